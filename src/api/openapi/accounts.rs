//! The `/auth` routes by which users look after their own account.

use serde_json::{Value, json};

use super::{
    operation::{ACCOUNT, Operation},
    shapes::*,
};
use crate::api::{auth::Endpoint, credentials};

pub fn operations(endpoint: Endpoint) -> Vec<Operation> {
    match endpoint {
        Endpoint::Register => vec![
            ACCOUNT
                .operation("post", "register", "Make an account, with the further fields of `auth.fields`, and sign in")
                .takes(with_device(json!({ "email": text(""), "password": password() })))
                .gives(201, "The tokens.", named("Pair"))
                .refuses(&[400, 403, 409, 429, 503]),
        ],
        Endpoint::Login => vec![
            ACCOUNT
                .operation("post", "login", "Sign in")
                .takes(with_device(json!({
                    "login?": text("This or `email` is required, with `password`."), "email?": text(""),
                    "password?": password(), "otp?": code(),
                    "strategy?": text("`oidc` trades a sign-in at an OpenID provider for tokens, with no other field."),
                })))
                .gives(200, "The tokens.", named("Pair"))
                .refuses(&[400, 401, 403, 429, 503]),
        ],
        Endpoint::Refresh => vec![
            ACCOUNT
                .operation("post", "refresh", "Trade the refresh token for new tokens")
                .takes(with_device(json!({ "refreshToken?": text("Required, unless it travels in a cookie.") })))
                .gives(200, "The new tokens.", named("Pair"))
                .refuses(&[400, 401, 403, 429, 503]),
        ],
        Endpoint::Logout => vec![
            own("post", "logout", "End this session, also with an expired token").gives_nothing(204, "It has ended."),
        ],
        Endpoint::Reauthenticate => vec![
            own("post", "reauthenticate", "Prove again who you are, for a session token with a new `auth_time`")
                .takes(json!({
                    "password?": password(), "otp?": code(),
                    "strategy?": text("`oidc` takes a return from an OpenID provider, with no other field."),
                }))
                .gives(
                    200,
                    "The session's later tokens have the old time again.",
                    object(json!({ "accessToken": text("") })),
                )
                .refuses(&[409, 429]),
        ],
        Endpoint::Me => vec![own("get", "getProfile", "Read the user").gives(200, "As of now.", named("Profile"))],
        Endpoint::Password => vec![
            own("post", "changePassword", "Change the password")
                .takes(json!({ "currentPassword": password(), "newPassword": password() }))
                .gives_nothing(204, "It is changed, and the other sessions have ended.")
                .refuses(&[409, 429]),
        ],
        Endpoint::Sessions => vec![
            own("get", "listOwnSessions", "List the signed-in devices").gives(
                200,
                "The latest used is first.",
                list(named("SessionRecord")),
            ),
            own("delete", "endOwnSessions", "End all sessions")
                .parameter("query", "others?", flag("Keep the one that asks."))
                .gives_nothing(204, "They have ended."),
            own("delete", "endOwnSession", "End one session")
                .below("/{id}", "As the list gives it.")
                .gives_nothing(204, "It has ended.")
                .refuses(&[404]),
        ],
    }
}

pub fn credentials(endpoint: credentials::Endpoint) -> Vec<Operation> {
    let with_password = |operation: Operation, mut fields: Value| {
        fields["password"] = password();
        operation.takes(fields).refuses(&[409, 429])
    };
    match endpoint {
        credentials::Endpoint::Factor => vec![
            own("get", "getSecondFactor", "See whether there is a second factor").gives(
                200,
                "Its state.",
                named("FactorStatus"),
            ),
            with_password(
                own("post", "addSecondFactor", "Add a second factor"),
                json!({ "secret": text(""), "otp": text("A code made from `secret`.") }),
            )
            .gives(201, "It is added, and the other sessions have ended.", named("RecoveryCodes")),
            with_password(own("delete", "removeSecondFactor", "Remove the second factor"), json!({}))
                .gives_nothing(204, "It is removed.")
                .refuses(&[404]),
        ],
        credentials::Endpoint::Secret => vec![
            own("post", "makeSecondFactorSecret", "Make a secret for an authenticator")
                .gives(200, "Nothing is stored yet.", named("Enrolment"))
                .refuses(&[409]),
        ],
        credentials::Endpoint::RecoveryCodes => vec![
            with_password(own("post", "renewRecoveryCodes", "Replace the recovery codes"), json!({}))
                .gives(200, "The new ones.", named("RecoveryCodes"))
                .refuses(&[404]),
        ],
        credentials::Endpoint::ApiKeys => vec![
            own("get", "listOwnApiKeys", "List the API keys").gives(
                200,
                "Those that have not expired.",
                list(named("ApiKeyRecord")),
            ),
            with_password(own("post", "createOwnApiKey", "Make an API key"), new_key()).gives(
                201,
                "The key, this once.",
                named("CreatedApiKey"),
            ),
            own("delete", "revokeOwnApiKey", "End an API key")
                .below("/{id}", "As the list gives it.")
                .gives_nothing(204, "It has ended.")
                .refuses(&[404]),
        ],
    }
}

pub fn new_key() -> Value {
    json!({
        "name": text("What the key is for."), "roles?": list(text("A role of its user's that it carries.")),
        "expiresIn?": { "type": ["integer", "string"], "description": "Seconds, or text such as 30d." },
    })
}

fn own(method: &'static str, id: &str, summary: &str) -> Operation {
    ACCOUNT.operation(method, id, summary).needs(&["sessionToken"]).refuses(if method == "get" {
        &[400, 401, 503]
    } else {
        &[400, 401, 403, 503]
    })
}
