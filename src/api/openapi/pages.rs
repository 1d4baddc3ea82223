//! The pages for browsers, under `auth.prefix`.

use serde_json::json;

use super::{
    operation::{Operation, PAGES},
    shapes::*,
};

const HTML: &str = "text/html";
const LEADS_ON: &str = "Done, or else not signed in. `Location` leads on.";

pub fn operations() -> Vec<Operation> {
    let next = || text("Where to go afterwards.");
    let page = |method, path, id, summary| {
        PAGES.operation(method, id, summary).below(path, "The provider's name.").refuses(&[400, 403, 503])
    };
    let show = |path, id, summary| {
        page("get", path, id, summary).parameter("query", "next?", next()).gives_text(200, "The page.", HTML)
    };
    let form = |path, id, summary| page("post", path, id, summary).gives_nothing(303, LEADS_ON);
    let actions =
        ["end-session", "end-others", "password", "remove-factor", "recovery-codes", "create-key", "revoke-key"];
    vec![
        show("/signin", "showSignIn", "The sign-in page")
            .gives_nothing(302, "Signed in already, or to be signed in elsewhere."),
        form("/signin", "submitSignIn", "Sign in")
            .takes(json!({
                "login?": text(""), "password?": password(), "otp?": code(), "next?": next(),
                "ticket?": text("From the page that asks for the code, in place of login and password."),
            }))
            .gives_text(200, "The page that asks for the code.", HTML)
            .refuses(&[401, 429]),
        show("/signup", "showSignUp", "The registration page"),
        form("/signup", "submitSignUp", "Make an account, with the further fields of `auth.fields`")
            .takes(json!({ "email": text(""), "password": password(), "next?": next() }))
            .refuses(&[409, 429]),
        show("/signout", "showSignOut", "The page that asks whether to sign out"),
        form("/signout", "submitSignOut", "Sign out").takes(json!({ "next?": next() })),
        show("/account", "showAccount", "The account page").gives_nothing(302, "To the sign-in page."),
        form("/account", "submitAccount", "One of the account page's forms, with the fields that it shows")
            .takes(json!({ "action": one_of(&actions) }))
            .gives_text(200, "Recovery codes or an API key, this once.", HTML)
            .refuses(&[401, 404, 409, 429]),
        show("/account/second-factor", "showEnrolment", "The page that adds a second factor")
            .gives_nothing(302, "To the sign-in page.")
            .gives_nothing(303, "There is one already.")
            .refuses(&[409]),
        form("/account/second-factor", "submitEnrolment", "Add a second factor")
            .takes(json!({ "secret": text(""), "password": password(), "otp": text("A code made from `secret`.") }))
            .gives_text(200, "The recovery codes, this once.", HTML)
            .refuses(&[401, 409, 429]),
        show(
            "/account/reauthenticate",
            "showReauthentication",
            "The page on which a browser's user proves again who they are",
        )
        .gives_nothing(302, "To the sign-in page, or to the user's OpenID provider."),
        page("get", "/denied", "showDenied", "The page for someone who lacks a role, for nginx to lead to")
            .parameter("query", "next?", next())
            .gives_nothing(302, "To the sign-in page."),
        page("get", "/oidc/{provider}", "leaveForProvider", "Sign in at an OpenID provider")
            .parameter("query", "next?", next())
            .parameter(
                "query",
                "for?",
                text("`tokens` ends in a handoff to a script, instead of a session in cookies."),
            )
            .parameter(
                "query",
                "reauthenticate?",
                flag("Asks the provider for a fresh sign-in, of the session's user."),
            )
            .gives_nothing(302, "To the provider."),
        page("get", "/oidc/{provider}/callback", "returnFromProvider", "Where the provider sends the browser back")
            .parameter("query", "state", text("As it was sent."))
            .parameter("query", "code?", text("Unless the provider declined."))
            .gives_nothing(303, "Signed in."),
        page("post", "/oidc/{provider}/logout", "backChannelLogout", "End the sessions that the provider names")
            .takes(json!({ "logout_token": text("") }))
            .gives_text(200, "They have ended.", "text/plain")
            .gives_text(400, "The token is refused.", "text/plain")
            .gives_text(503, "The store or the provider is away.", "text/plain"),
    ]
}
