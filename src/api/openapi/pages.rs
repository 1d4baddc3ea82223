//! The pages for browsers, under `auth.prefix`.

use super::{
    operation::{Operation, PAGES},
    shapes::named,
};
use crate::pages::{console::forms::*, forms::*};

const HTML: &str = "text/html";
const LEADS_ON: &str = "Done, or else not signed in. `Location` leads on.";

pub fn operations() -> Vec<Operation> {
    let page = |method, path, id, summary| {
        PAGES.operation(method, id, summary).below(path, "The provider's name.").refuses(&[400, 403, 503])
    };
    let show =
        |path, id, summary| page("get", path, id, summary).query::<NextField>().gives_text(200, "The page.", HTML);
    let form = |path, id, summary| page("post", path, id, summary).gives_nothing(303, LEADS_ON);
    let console = |(path, name, summary): (&'static str, &str, &str)| {
        let page = |method, id: String| {
            let operation = PAGES.operation(method, &id, summary).below(path, "").query::<ConsoleQuery>();
            operation.gives_text(200, "The page.", HTML).refuses(&[400, 403, 404, 503])
        };
        [
            page("get", format!("showConsole{name}")).gives_nothing(302, "To the sign-in page."),
            page("post", format!("submitConsole{name}"))
                .takes::<ConsoleForm>()
                .gives_nothing(303, LEADS_ON)
                .refuses(&[401, 409]),
        ]
    };
    let consoles = [
        ("/admin/console", "Users", "The admin console's list of users"),
        ("/admin/console/user", "User", "One user in the admin console"),
        ("/admin/console/invitations", "Invitations", "The admin console's invitations"),
        ("/admin/console/sessions", "Sessions", "The admin console's sessions"),
        ("/admin/console/api-keys", "ApiKeys", "The admin console's API keys"),
        ("/admin/console/routes", "Routes", "The admin console's routes, their health, and what becomes of a request"),
        ("/admin/console/audit", "Audit", "The admin console's audit log"),
    ];
    let pages = [
        show("/signin", "showSignIn", "The sign-in page")
            .gives_nothing(302, "Signed in already, or to be signed in elsewhere, such as at the only provider."),
        form("/signin", "submitSignIn", "Sign in")
            .takes::<SignInForm>()
            .gives_text(200, "The page that asks for the code.", HTML)
            .refuses(&[401, 429]),
        page(
            "post",
            "/signin/passkey",
            "beginPasskey",
            "Begin a ceremony, to sign in or to accept an invitation with a passkey",
        )
        .takes::<PasskeyOptionsForm>()
        .gives(200, "What the browser asks its authenticator.", named("CeremonyOptions"))
        .refuses(&[401, 404, 409]),
        show("/signin/forgot", "showForgot", "The page that asks whose password to reset").refuses(&[404]),
        page("post", "/signin/forgot", "submitForgot", "Ask for a reset link by mail")
            .takes::<ForgotForm>()
            .gives_text(200, "The same page, whether or not there is such a user.", HTML)
            .refuses(&[404, 429]),
        page(
            "get",
            "/signin/link",
            "showLink",
            "The page of an invitation, a reset or a verification. It uses nothing up",
        )
        .query::<LinkQuery>()
        .gives_text(200, "The page.", HTML)
        .gives_text(410, "The link is not known, was used, or has expired.", HTML),
        form("/signin/link", "submitLink", "Use a link up, with a new password, or for an invitation with a passkey")
            .query::<LinkQuery>()
            .takes::<LinkForm>()
            .gives_text(410, "The link is not known, was used, or has expired.", HTML)
            .refuses(&[401, 409, 429]),
        show("/signup", "showSignUp", "The registration page"),
        form("/signup", "submitSignUp", "Create an account, with the further fields of `auth.fields`")
            .takes::<SignUpForm>()
            .gives_text(200, "With `auth.verifyEmail`, the page that says that a link is mailed.", HTML)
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
        show("/account/apps", "showApps", "The applications that the user may open")
            .gives_nothing(302, "To the sign-in page."),
        page("get", "/account/passkeys", "showPasskeyChange", "The page that confirms a change of passkeys")
            .query::<PasskeyChangeQuery>()
            .gives_text(200, "The page.", HTML)
            .gives_nothing(302, "To the sign-in page, or to the origin that passkeys are for.")
            .refuses(&[404]),
        form("/account/passkeys", "submitPasskeyChange", "Re-authenticate, and add, rename or remove a passkey")
            .query::<PasskeyChangeQuery>()
            .takes::<PasskeyChangeForm>()
            .gives_text(200, "The page whose script makes the passkey.", HTML)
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
    ];
    pages.into_iter().chain(consoles.into_iter().flat_map(console)).collect()
}
