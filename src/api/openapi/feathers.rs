//! The Feathers routes.

use serde_json::json;

use super::{
    operation::{FEATHERS, Operation},
    shapes::*,
};
use crate::api::{endpoints::FeathersEndpoint, requests::*};

pub fn operations(endpoint: FeathersEndpoint) -> Vec<Operation> {
    let strategy = one_of(&["local", "jwt", "oidc"]);
    let result = object(json!({
        "accessToken": text(""), "authentication": object(json!({ "strategy": strategy })),
        "user": with_more(object(json!({ "_id": text("The uid."), "email": text("") }))),
        "refreshToken?": text("Only where a session was opened."),
    }));
    let operation = |method, id: &str, summary| FEATHERS.operation(method, id, summary).refuses(&[400, 401, 503]);
    let renew = |id: &str| {
        operation("post", id, "Get a new access token")
            .takes::<FeathersRefresh>()
            .takes::<DeviceFields>()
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
        FeathersEndpoint::Authentication => vec![
            operation("post", "authenticate", "Sign in, or confirm an access token")
                .takes::<FeathersStrategy>()
                .may_take::<LoginName>()
                .may_take::<EmailAsLogin>()
                .may_take::<PasswordAndCode>()
                .takes::<FeathersAccessToken>()
                .takes::<DeviceFields>()
                .gives(201, "The tokens and the user.", result.clone())
                .refuses(&[429]),
            operation("delete", "unauthenticate", "End this session").needs(&["sessionToken"]).gives(
                200,
                "It has ended.",
                result,
            ),
        ],
        FeathersEndpoint::RefreshTokens => {
            let all = |suffix: &str| {
                [
                    renew(&format!("createAccessToken{suffix}")),
                    end("patch", &format!("patchRefreshToken{suffix}")).takes::<FeathersLogout>(),
                    end("delete", &format!("removeRefreshToken{suffix}")).query::<FeathersLogout>(),
                ]
            };
            let with_id =
                all("WithId").map(|operation| operation.below("/{id}", "Feathers clients send one. It has no effect."));
            all("").into_iter().chain(with_id).collect()
        }
    }
}
