//! The `/auth` routes by which users look after their own account.

use serde_json::json;

use super::{
    operation::{ACCOUNT, Operation},
    shapes::*,
};
use crate::api::{
    endpoints::{AuthEndpoint, CredentialEndpoint},
    requests::*,
};

pub fn operations(endpoint: AuthEndpoint) -> Vec<Operation> {
    match endpoint {
        AuthEndpoint::Register => vec![
            ACCOUNT
                .operation(
                    "post",
                    "register",
                    "Create an account, with the further fields of `auth.fields`, and sign in",
                )
                .takes::<RegisterRequest>()
                .takes::<DeviceFields>()
                .gives(201, "The tokens.", named("Pair"))
                .gives(
                    202,
                    "With `auth.verifyEmail`, a link is mailed. Following it makes the account, and sets its password anew.",
                    object(json!({ "verificationRequired": flag("Always true.") })),
                )
                .refuses(&[400, 403, 409, 429, 503]),
        ],
        AuthEndpoint::Login => vec![
            ACCOUNT
                .operation("post", "login", "Sign in")
                .may_take::<LoginName>()
                .may_take::<EmailAsLogin>()
                .may_take::<PasswordAndCode>()
                .takes::<AuthStrategy>()
                .takes::<DeviceFields>()
                .gives(200, "The tokens.", named("Pair"))
                .refuses(&[400, 401, 403, 429, 503]),
        ],
        AuthEndpoint::Refresh => vec![
            ACCOUNT
                .operation("post", "refresh", "Trade the refresh token for new tokens")
                .takes::<RefreshRequest>()
                .takes::<DeviceFields>()
                .gives(200, "The new tokens.", named("Pair"))
                .refuses(&[400, 401, 403, 429, 503]),
        ],
        AuthEndpoint::Logout => vec![
            own("post", "logout", "End this session, also with an expired token").gives_nothing(204, "It has ended."),
        ],
        AuthEndpoint::Reauthenticate => vec![
            own("post", "reauthenticate", "Prove again who you are, for a session token with a new `auth_time`")
                .may_take::<PasswordAndCode>()
                .takes::<AuthStrategy>()
                .gives(
                    200,
                    "The session's later tokens have the old time again.",
                    object(json!({ "accessToken": text("") })),
                )
                .refuses(&[409, 429]),
        ],
        AuthEndpoint::Me => vec![own("get", "getProfile", "Read the user").gives(200, "As of now.", named("Profile"))],
        AuthEndpoint::Password => vec![
            own("post", "changePassword", "Change the password")
                .takes::<ChangePasswordRequest>()
                .gives_nothing(204, "It is changed, and the other sessions have ended.")
                .refuses(&[409, 429]),
        ],
        AuthEndpoint::Sessions => vec![
            own("get", "listOwnSessions", "List the signed-in devices").gives(
                200,
                "The latest used is first.",
                list(named("SessionRecord")),
            ),
            own("delete", "endOwnSessions", "End all sessions")
                .query::<EndOwnSessionsQuery>()
                .gives_nothing(204, "They have ended."),
            own("delete", "endOwnSession", "End one session")
                .below("/{id}", "As the list gives it.")
                .gives_nothing(204, "It has ended.")
                .refuses(&[404]),
        ],
    }
}

pub fn credentials(endpoint: CredentialEndpoint) -> Vec<Operation> {
    let sensitive = |method, id, summary| own(method, id, summary).refuses(&[409, 429]);
    match endpoint {
        CredentialEndpoint::Factor => vec![
            own("get", "getSecondFactor", "See whether there is a second factor").gives(
                200,
                "Its state.",
                named("FactorStatus"),
            ),
            sensitive("post", "addSecondFactor", "Add a second factor").takes::<AddFactorRequest>().gives(
                201,
                "It is added, and the other sessions have ended.",
                named("RecoveryCodes"),
            ),
            sensitive("delete", "removeSecondFactor", "Remove the second factor")
                .takes::<PasswordOnly>()
                .gives_nothing(204, "It is removed.")
                .refuses(&[404]),
        ],
        CredentialEndpoint::Secret => vec![
            own("post", "makeSecondFactorSecret", "Make a secret for an authenticator")
                .gives(200, "Nothing is stored yet.", named("Enrolment"))
                .refuses(&[409]),
        ],
        CredentialEndpoint::RecoveryCodes => vec![
            sensitive("post", "renewRecoveryCodes", "Replace the recovery codes")
                .takes::<PasswordOnly>()
                .gives(200, "The new ones.", named("RecoveryCodes"))
                .refuses(&[404]),
        ],
        CredentialEndpoint::ApiKeys => vec![
            own("get", "listOwnApiKeys", "List the API keys").gives(
                200,
                "Those that have not expired.",
                list(named("ApiKeyRecord")),
            ),
            sensitive("post", "createOwnApiKey", "Create an API key").takes::<CreateOwnKeyRequest>().gives(
                201,
                "The key, this once.",
                named("CreatedApiKey"),
            ),
            own("delete", "revokeOwnApiKey", "Revoke an API key")
                .below("/{id}", "As the list gives it.")
                .gives_nothing(204, "It has ended.")
                .refuses(&[404]),
        ],
    }
}

fn own(method: &'static str, id: &str, summary: &str) -> Operation {
    ACCOUNT.operation(method, id, summary).needs(&["sessionToken"]).refuses(if method == "get" {
        &[400, 401, 503]
    } else {
        &[400, 401, 403, 503]
    })
}
