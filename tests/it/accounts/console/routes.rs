//! The console's routes, and its form that explains a request.

use http::Response;

use super::*;
use crate::harness::{Backend, full, wait_until};

#[tokio::test]
async fn each_target_shows_its_health_and_the_routes_follow_a_reload() {
    let sick = Backend::serving(async |_| Response::builder().status(500).body(full("")).unwrap()).await;
    let well = Backend::start().await;
    let (gateway, mut root) = start_in(&Folder::with(&format!(
        "upstreams: {{pool: {{targets: ['{}', '{}'], healthCheck: {{path: /, interval: 50ms, timeout: 30s}}}}}}
routes: [{{name: billing, path: /billing, roles: sales, upstream: pool}}]",
        well.url(),
        sick.url()
    )))
    .await;
    wait_until("a target is unhealthy", async || root.rows("/routes").await[0].contains("Unhealthy")).await;
    let row = root.rows("/routes").await.concat().replace("/ ", " ");
    for part in ["billing", "sales", &format!("{} Healthy", well.address), &format!("{} Unhealthy", sick.address)] {
        assert!(row.contains(part), "{part}: {row}");
    }

    let names: Vec<_> = (0..60).map(|number| format!("r{number}")).collect();
    let routes: Vec<_> =
        names.iter().map(|name| json!({"name": name, "path": format!("/{name}"), "upstream": "whoami"})).collect();
    gateway.reloaded_after(|folder| folder.write("config/default.yml", json!({"routes": routes}).to_string())).await;
    assert_eq!(root.names("/routes").await, names);
}

#[tokio::test]
async fn explain_agrees_with_real_requests_and_neither_sends_nor_counts_nor_reveals_anything() {
    let backend = Backend::start().await;
    let (gateway, mut root) = start_in(&Folder::with(&format!(
        "x-to: &to {{upstream: '{}'}}\nroutes:
  - {{<<: *to, path: /staff, roles: staff, forwardToken: true, requestHeaders: {{X-Backend-Key: hunter2}}}}
  - {{<<: *to, path: /vault, secondFactor: true}}
  - {{<<: *to, path: /bobs, allow: {{uids: [u-bob]}}}}
  - {{<<: *to, path: /read, methods: [GET], access: public}}
  - {{<<: *to, path: /scarce, access: public, rateLimit: {{requests: 1, per: 1h}}}}",
        backend.url()
    )))
    .await;
    for user in ["", "ann", "bob"] {
        let token = if user.is_empty() { None } else { Some(gateway.session_token(user).await) };
        for line in
            ["GET /staff", "GET /vault", "GET /bobs", "GET /read", "POST /read", "GET /read/../staff", "GET /no"]
        {
            let ((method, url), sent) = (line.split_once(' ').unwrap(), backend.count());
            let page = root.open(&format!("/routes?method={method}&url={url}&user={user}")).await.expect(200);
            assert_eq!(backend.count(), sent);
            assert!(!page.text().contains("eyJ") && !page.text().contains("hunter2"), "{}", text_of(&page.text()));
            match token.iter().fold(gateway.call(method, url), |call, token| call.bearer(token)).await.status {
                200 => assert_says(&page, "The request would pass"),
                status => assert_says(&page, &format!("refused, with {status}")),
            }
        }
    }
    assert_says(&root.open("/routes?url=/vault&user=ann&secondFactor=true").await, "The request would pass");
    assert_says(&root.open("/routes?method=POST&url=/auth/logout&user=ann").await, "answer the request itself");

    for _ in 0..2 {
        assert_says(&root.open("/routes?url=/scarce").await, "The request would pass");
    }
    gateway.get("/scarce").await.expect(200);
    gateway.get("/scarce").await.expect(429);
    assert_eq!(root.names("/sessions?user=ann").await.len(), 1);
    assert_eq!(root.events("ann").await.len(), 1);
}

#[tokio::test]
async fn explain_knows_stored_and_disabled_users_and_names_the_field_that_is_wrong() {
    let (gateway, mut root) = start("").await;
    let uid = add_to_store(&gateway, "sam@example.test", &[]).await;
    assert_says(&root.open("/routes?url=/&user=sam@example.test").await, "The request would pass");
    root.act("disable", &uid).await.expect(303);
    assert_says(&root.open("/routes?url=/&user=sam@example.test").await, "The request would be refused");
    for (query, typed, message) in [
        ("url=/&method=G+T", "G T", "That is no HTTP method"),
        ("url=ftp://site.test", "ftp://site.test", "Write a URL like"),
        ("url=/a+b", "/a b", "Write a URL like"),
        ("url=/&user=nobody", "nobody", "No user with that login"),
    ] {
        let page = root.open(&format!("/routes?{query}")).await.expect(400);
        assert_says(&page, message);
        assert!(page.text().contains(&format!(r#"value="{typed}""#)));
    }
}
