//! The routes at which another proxy asks, under `auth.prefix`.

use super::{
    operation::{FORWARD_AUTH, Operation},
    shapes::text,
};

pub fn operations() -> Vec<Operation> {
    let verify = |path, id, summary, headers: &[&str]| {
        let operation = FORWARD_AUTH.operation("get", id, summary).below(path, "The client's path and query.");
        let of_request =
            |operation: Operation, name: &&str| operation.parameter("header", name, text("Of the client's request."));
        let operation = headers.iter().fold(operation, of_request);
        operation.gives_nothing(200, "The request may pass. The identity is in the headers.").refuses(&[401, 403])
    };
    let forwarded = ["X-Forwarded-Method", "X-Forwarded-Proto?", "X-Forwarded-Host", "X-Forwarded-Uri"];
    vec![
        verify("/verify", "verify", "Decide for Traefik or Caddy", &forwarded)
            .gives_nothing(302, "A browser is to sign in.")
            .refuses(&[400, 404, 429, 503]),
        verify("/verify/nginx", "verifyForNginx", "Decide for nginx", &["X-Original-Method", "X-Original-URL"]),
        verify(
            "/verify/envoy/{path}",
            "verifyForEnvoy",
            "Decide for Envoy, which sends the client's method and host",
            &[],
        )
        .gives_nothing(302, "A browser is to sign in.")
        .refuses(&[400, 404, 429, 503]),
    ]
}
