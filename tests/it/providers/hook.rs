//! The HTTP hook, through the gateway's own routes.

use http::Request;
use serde_json::{Value, json};

use super::{
    assert_code_is_demanded,
    authority::Authority,
    service::{Reply, Service},
    sign_in,
};
use crate::harness::{Folder, Gateway, PASSWORD, claims, sha256_hash, wait_until};

/// An operator's user database. Its `cy` has the uid of a user in the file, and claims the role `admin`.
fn shop(request: &Request<String>) -> Reply {
    let posted: Value = serde_json::from_str(request.body()).unwrap();
    let cy = json!({
        "uid": "u-root", "displayName": "Cy", "email": "cy@shop.test", "groups": ["admin", "employees"], "roles": ["admin"],
    });
    Some(match (posted["login"].as_str().unwrap(), posted["password"] == PASSWORD) {
        ("cy" | "cy@shop.test", true) => (200, cy.to_string()),
        ("cy" | "cy@shop.test", false) => (401, String::new()),
        ("locked", _) => (403, String::new()),
        _ => (404, String::new()),
    })
}

#[tokio::test]
async fn a_user_of_the_hook_gets_a_prefixed_uid_and_only_the_mapped_roles() {
    let authority = Authority::new();
    let service = Service::start(Some(&authority), shop).await;
    let folder = Folder::with(&format!(
        "providers:
           - {{name: shop, hook: {{url: '{}/check', secretFile: secret}}, ca: {}, timeout: 30s, groupRoles: {{employees: staff}}}}\n\
         routes: [{{upstream: whoami, roles: staff}}, {{path: /admin, upstream: whoami, roles: admin}}]",
        service.url,
        authority.file("ca")
    ));
    folder.write("secret", "between-us\r\n");
    let gateway = folder.start().await;

    let token = gateway.session_token(" cy ").await;
    let cy = claims(&token);
    assert_eq!((&cy["uid"], &cy["roles"], &cy["email"]), (&json!("shop:u-root"), &json!(["staff"]), &Value::Null));
    assert!(gateway.get("/").bearer(&token).await.expect(200).text().contains("shop:u-root"));
    gateway.get("/admin").bearer(&token).await.expect(403);
    let asked = &service.requests()[0];
    assert!(
        asked.method() == "POST" && asked.uri() == "/check" && asked.headers()["authorization"] == "Bearer between-us"
    );

    assert_eq!(sign_in(&gateway, "cy", PASSWORD).await, [200, 200]);
    for (login, password) in
        [("cy", "wrong"), ("locked", PASSWORD), ("nobody", PASSWORD), ("cy\", \"a\": \"", PASSWORD)]
    {
        assert_eq!(sign_in(&gateway, login, password).await, [400, 401], "{login}");
    }
    // The password of a user in the file, right or wrong, never leaves the gateway.
    let before = service.requests().len();
    assert_eq!(
        [sign_in(&gateway, "ann", PASSWORD).await, sign_in(&gateway, "ann", "x").await],
        [[200, 200], [400, 401]]
    );
    assert_eq!(service.requests().len(), before);
}

#[tokio::test]
async fn its_logins_and_uids_are_nobody_elses_and_its_sessions_end_at_their_age() {
    let service = Service::start(None, shop).await;
    let provider = format!("{{name: shop, hook: {{url: '{}'}}, timeout: 30s, maxSessionAge: 2s}}", service.url);
    let gateway = Gateway::start(&format!("providers: [{provider}]\nauth: {{registration: open}}")).await;
    for (email, status) in [("cy@shop.test", 409), ("new@shop.test", 201)] {
        gateway.post("/auth/register").json(json!({"email": email, "password": PASSWORD})).await.expect(status);
    }
    let login_token = gateway.login_token("cy").await;
    wait_until("the session ends", async || gateway.renew(&login_token).await.status == 400).await;

    let folder = gateway.stop().await;
    folder.write("config/users.json", json!({"eve": {"secret": sha256_hash(PASSWORD), "uid": "Shop:1"}}).to_string());
    assert!(folder.refusal_to_start().await.contains("begins like the uids of \"shop\""));
}

#[tokio::test]
async fn a_hook_that_fails_in_any_way_gives_503_and_the_providers_after_it_still_work() {
    let working = Service::start(None, shop).await;
    let (authority, user) = (Authority::new(), json!({"uid": 1}).to_string());
    let answering = |reply: Reply| Service::start(None, move |_| reply.clone());
    let broken = [
        (answering(None).await, "no answer within 1s"),
        (answering(Some((500, user.clone()))).await, "status 500"),
        (answering(Some((307, user.clone()))).await, "status 307"),
        (answering(Some((200, "<html>".into()))).await, "not the JSON"),
        (answering(Some((200, r#"{"ok": false}"#.into()))).await, "no usable `uid`"),
        (answering(Some((200, user + &" ".repeat(1 << 20)))).await, "larger than 1 MiB"),
        (Service::start(Some(&authority), shop).await, "invalid peer certificate"),
    ];
    // Bound but not listening, so it refuses connections and nobody else can take the port.
    let closed = tokio::net::TcpSocket::new_v4().unwrap();
    closed.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let down = (format!("http://{}", closed.local_addr().unwrap()), "Connection refused");
    for (url, reason) in broken.iter().map(|(service, reason)| (service.url.clone(), *reason)).chain([down]) {
        let timeout = if reason.starts_with("no answer") { "1s" } else { "30s" };
        let first = format!("{{name: first, hook: {{url: '{url}'}}, timeout: {timeout}}}");
        let second = format!("{{name: shop, hook: {{url: '{}'}}, timeout: 30s}}", working.url);
        let folder = Folder::with(&format!("providers: [{first}, {second}]"));
        let gateway = folder.env("DOORKEEPER__JWT__ALGORITHM", "EdDSA").start().await;
        assert_eq!(sign_in(&gateway, "dee", PASSWORD).await, [503, 503], "{reason}");
        gateway.logged(reason).await;
        assert_eq!(claims(&gateway.login_token("cy").await)["uid"], "shop:u-root");
        assert!(!gateway.log().contains(PASSWORD));
    }
}

#[tokio::test]
async fn its_users_can_have_a_second_factor_but_no_key_that_could_outlive_them() {
    let service = Service::start(None, shop).await;
    let provider = format!("{{name: shop, hook: {{url: '{}'}}, timeout: 30s}}", service.url);
    let gateway = Gateway::start(&format!("providers: [{provider}]\nfeathers: {{enabled: true}}")).await;
    let token = assert_code_is_demanded(&gateway, "cy", PASSWORD).await;
    assert_eq!(sign_in(&gateway, "cy@shop.test", PASSWORD).await, [400, 401]);
    gateway.post("/auth/api-keys").bearer(&token).json(json!({"name": "a", "password": PASSWORD})).await.expect(409);
    gateway.folder.run(&["users", "reset-second-factor", "shop:u-root"]).await.ok();
    assert_eq!(sign_in(&gateway, "cy", PASSWORD).await, [200, 200]);
}
