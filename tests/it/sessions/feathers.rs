//! The Feathers routes.

use super::*;
use crate::harness::{Output, claims};

const FEATHERS: &str = "feathers: {enabled: true}\n";

async fn authenticate(gateway: &Gateway, email: &str) -> Pair {
    let body = json!({"strategy": "local", "email": email, "password": PASSWORD});
    gateway.post("/authentication").json(body).await.expect(201).into()
}

fn renew(gateway: &Gateway, uid: &str, token: &str) -> Call {
    gateway.post("/refresh-tokens").json(json!({"_id": uid, "refreshToken": token}))
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn the_real_client_signs_in_calls_a_service_renews_and_signs_out() {
    let gateway = start(&format!("{FEATHERS}{OPEN}")).await;
    let uid = claims(&register(&gateway, "cy@example.test").await.access)["uid"].take();
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/node/feathers-client.js");
    let mut node = gateway.folder.program("node");
    let printed = Output::of(node.args([script, &gateway.url(""), "cy@example.test", PASSWORD]), "").await.ok();
    assert_eq!(
        serde_json::from_str::<Value>(&printed).unwrap(),
        json!({
            "wrongPassword": "NotAuthenticated 401", "signedIn": [uid, "cy@example.test", "local"], "backendSaw": uid,
            "afterReload": [uid, "jwt", true, false], "renewedBackendSaw": uid,
            "afterLogout": ["NotAuthenticated 401", "NotAuthenticated 401"], "afterPatch": "NotAuthenticated 401",
            "afterRemove": "NotAuthenticated 401",
        })
    );
}

#[tokio::test]
async fn a_refresh_token_is_a_jwt_that_renews_only_here_and_only_for_its_user() {
    let gateway = start(FEATHERS).await;
    let pair = authenticate(&gateway, "ann").await;
    assert_eq!(jsonwebtoken::decode_header(&pair.refresh).unwrap().typ.as_deref(), Some("refresh"));
    assert_eq!(
        claims(&pair.refresh)["exp"].as_u64().unwrap() - claims(&pair.refresh)["iat"].as_u64().unwrap(),
        360 * 86_400
    );
    for _ in 0..2 {
        let renewed = renew(&gateway, "u-ann", &pair.refresh).await.expect(201).json();
        assert_eq!(status(&gateway, renewed["accessToken"].as_str().unwrap()).await, 200);
    }
    assert_eq!(
        renew(&gateway, "u-bob", &pair.refresh).await.expect(401).json(),
        json!({"name": "NotAuthenticated", "message": "the credentials are not valid", "code": 401, "className": "not-authenticated"})
    );
    renew(&gateway, "u-ann", &gateway.login_token("ann").await).await.expect(401);
    gateway.renew(&pair.refresh).await.expect(400);
    gateway.post("/authentication").json(json!({"strategy": "jwt", "accessToken": pair.refresh})).await.expect(401);
    assert_eq!(status(&gateway, &pair.refresh).await, 401);
    let incomplete = gateway.post("/refresh-tokens").json(json!({"_id": "u-ann"})).await.expect(400).json();
    assert_eq!(
        json!([incomplete["name"], incomplete["errors"]]),
        json!(["BadRequest", {"refreshToken": "refreshToken is required"}])
    );
}

#[tokio::test]
async fn a_session_is_ended_only_by_its_own_user_with_or_without_bearer() {
    let gateway = start(FEATHERS).await;
    let [ann, other, bob] =
        [authenticate(&gateway, "ann").await, authenticate(&gateway, "ann").await, authenticate(&gateway, "bob").await];
    let end = |caller: &Pair| {
        gateway
            .delete(&format!("/refresh-tokens?refreshToken={}", other.refresh))
            .header("authorization", &caller.access)
    };
    end(&bob).await.expect(401);
    assert_eq!(status(&gateway, &other.access).await, 200);
    end(&ann).await.expect(200);
    assert_eq!((status(&gateway, &other.access).await, status(&gateway, &ann.access).await), (401, 200));
    gateway.logged("session_ended").await;
    assert!(!gateway.log().contains(&other.refresh));
}
