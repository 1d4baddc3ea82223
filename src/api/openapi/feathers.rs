//! The Feathers routes.

use serde_json::json;

use super::{
    operation::{FEATHERS, Operation},
    shapes::*,
};
use crate::api::feathers::Endpoint;

pub fn operations(endpoint: Endpoint) -> Vec<Operation> {
    let strategy = one_of(&["local", "jwt", "oidc"]);
    let result = object(json!({
        "accessToken": text(""), "authentication": object(json!({ "strategy": strategy })),
        "user": with_more(object(json!({ "_id": text("The uid."), "email": text("") }))),
        "refreshToken?": text("Only where a session was opened."),
    }));
    let operation = |method, id: &str, summary| FEATHERS.operation(method, id, summary).refuses(&[400, 401, 503]);
    let renew = |id: &str| {
        operation("post", id, "Get a new access token")
            .takes(with_device(json!({ "_id": text("The uid."), "refreshToken": text("") })))
            .gives(201, "The token.", object(json!({ "accessToken": text("") })))
            .refuses(&[429])
    };
    let end = |method, id: &str| {
        operation(method, id, "End the caller's session that has this refresh token")
            .needs(&["sessionToken"])
            .gives(200, "It has ended.", object(json!({ "status": one_of(&["ended"]) })))
            .refuses(&[403, 404])
    };
    match endpoint {
        Endpoint::Authentication => vec![
            operation("post", "authenticate", "Sign in, or confirm an access token")
                .takes(with_device(json!({
                    "strategy": strategy, "email?": text("For `local`, with `password`."),
                    "login?": text("In place of `email`."),
                    "password?": password(), "otp?": code(), "accessToken?": text("For `jwt`."),
                })))
                .gives(201, "The tokens and the user.", result.clone())
                .refuses(&[429]),
            operation("delete", "unauthenticate", "End this session").needs(&["sessionToken"]).gives(
                200,
                "It has ended.",
                result,
            ),
        ],
        Endpoint::RefreshTokens => {
            let all = |suffix: &str| {
                [
                    renew(&format!("createAccessToken{suffix}")),
                    end("patch", &format!("patchRefreshToken{suffix}")).takes(json!({ "refreshToken": text("") })),
                    end("delete", &format!("removeRefreshToken{suffix}")).parameter(
                        "query",
                        "refreshToken",
                        text("The session's."),
                    ),
                ]
            };
            let with_id =
                all("WithId").map(|operation| operation.below("/{id}", "Feathers clients send one. It has no effect."));
            all("").into_iter().chain(with_id).collect()
        }
    }
}
