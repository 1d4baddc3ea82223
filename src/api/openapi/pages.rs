//! The pages for browsers, under `auth.prefix`.

use super::operation::{Operation, PAGES};
use crate::pages::forms::*;

const HTML: &str = "text/html";
const LEADS_ON: &str = "Done, or else not signed in. `Location` leads on.";

pub fn operations() -> Vec<Operation> {
    let page = |method, path, id, summary| {
        PAGES.operation(method, id, summary).below(path, "The provider's name.").refuses(&[400, 403, 503])
    };
    let show =
        |path, id, summary| page("get", path, id, summary).query::<NextField>().gives_text(200, "The page.", HTML);
    let form = |path, id, summary| page("post", path, id, summary).gives_nothing(303, LEADS_ON);
    vec![
        show("/signin", "showSignIn", "The sign-in page")
            .gives_nothing(302, "Signed in already, or to be signed in elsewhere, such as at the only provider."),
        form("/signin", "submitSignIn", "Sign in")
            .takes::<SignInForm>()
            .gives_text(200, "The page that asks for the code.", HTML)
            .refuses(&[401, 429]),
        show("/signup", "showSignUp", "The registration page"),
        form("/signup", "submitSignUp", "Create an account, with the further fields of `auth.fields`")
            .takes::<SignUpForm>()
            .refuses(&[409, 429]),
        show("/signout", "showSignOut", "The page that asks whether to sign out"),
        form("/signout", "submitSignOut", "Sign out").takes::<NextField>(),
        page(
            "get",
            "/signin/signed-out",
            "returnFromSignOut",
            "Where a provider sends the browser after signing it out",
        )
        .query::<SignedOutQuery>()
        .gives_nothing(302, "To the sign-in page."),
        show("/account", "showAccount", "The account page").gives_nothing(302, "To the sign-in page."),
        form("/account", "submitAccount", "One of the account page's forms, with the fields that it shows")
            .takes::<AccountForm>()
            .gives_text(200, "Recovery codes or an API key, this once.", HTML)
            .refuses(&[401, 404, 409, 429]),
        show("/account/second-factor", "showEnrolment", "The page that adds a second factor")
            .gives_nothing(302, "To the sign-in page.")
            .gives_nothing(303, "There is one already.")
            .refuses(&[409]),
        form("/account/second-factor", "submitEnrolment", "Add a second factor")
            .takes::<EnrolForm>()
            .gives_text(200, "The recovery codes, this once.", HTML)
            .refuses(&[401, 409, 429]),
        show(
            "/account/reauthenticate",
            "showReauthentication",
            "The page on which a browser's user proves again who they are",
        )
        .gives_nothing(302, "To the sign-in page, or to the user's OpenID provider."),
        page("get", "/denied", "showDenied", "The page for someone whom a route refuses, for nginx to lead to")
            .query::<NextField>()
            .gives_nothing(302, "To the sign-in page."),
        page("get", "/oidc/{provider}", "leaveForProvider", "Sign in at an OpenID provider or at GitHub")
            .query::<OidcStartQuery>()
            .gives_nothing(302, "To the provider."),
        page("get", "/oidc/{provider}/callback", "returnFromProvider", "Where the provider sends the browser back")
            .query::<OidcCallbackQuery>()
            .gives_nothing(
                302,
                "To the provider again, because later attempts have displaced this one or it has no account chooser.",
            )
            .gives_nothing(303, "Signed in, now or before."),
        page("post", "/oidc/{provider}/logout", "backChannelLogout", "End the sessions that the provider names")
            .takes::<BackChannelLogoutForm>()
            .gives_text(200, "They have ended.", "text/plain")
            .gives_text(400, "The token is refused.", "text/plain")
            .gives_text(503, "The store or the provider is unreachable.", "text/plain"),
    ]
}
