//! Signing out works with a token that is no longer good for anything else.

use super::*;
use crate::browsers::jar::set_cookies;

fn expired(token: &str) -> String {
    resigned(token, json!({"exp": number(token, "iat") - 1}))
}

#[tokio::test]
async fn a_logout_with_an_expired_token_ends_the_session_and_clears_the_cookie() {
    let gateway = start("auth: {refreshCookie: {name: refresh}}").await;
    let signed_in = try_login(&gateway, "ann", PASSWORD).await.expect(200);
    let (cookie, token) = (set_cookies(&signed_in).remove(0), signed_in.json()["accessToken"].take());
    let (token, log_out) = (expired(token.as_str().unwrap()), || gateway.post("/auth/logout"));
    log_out().bearer(&format!("{}.{}", token.rsplit_once('.').unwrap().0, "A".repeat(43))).await.expect(401);

    for _ in 0..3 {
        let cleared = set_cookies(&log_out().bearer(&token).await.expect(204)).remove(0);
        assert_eq!((cleared.name(), cleared.value(), cleared.path()), ("refresh", "", Some("/auth/refresh")));
    }
    gateway.post("/auth/refresh").header("cookie", cookie.stripped().to_string()).await.expect(401);
    assert_eq!(query(&gateway.folder, "SELECT scope FROM auth_revocations").await.len(), 1);
}

#[tokio::test]
async fn so_does_one_whose_roles_have_changed_and_each_logout_of_feathers() {
    let gateway = start("feathers: {enabled: true}").await;
    let pair = login(&gateway, "ann").await;
    gateway.folder.run(&["users", "roles", "ann", "other"]).await.ok();
    await_status(&gateway, &pair.access, 401).await;
    logout(&gateway, &pair).await.expect(204);
    assert_ended(&gateway, &pair).await;

    for (method, path) in [("DELETE", "/authentication"), ("PATCH", "/refresh-tokens")] {
        let local = json!({"strategy": "local", "email": "bob", "password": PASSWORD});
        let pair = Pair::from(gateway.post("/authentication").json(local).await);
        let body = json!({"_id": "u-bob", "refreshToken": pair.refresh});
        gateway.call(method, path).bearer(&expired(&pair.access)).json(body.clone()).await.expect(200);
        gateway.post("/refresh-tokens").json(body).await.expect(401);
    }
}
