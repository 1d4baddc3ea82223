//! The `/auth/admin` routes.

use super::*;
use crate::harness::claims;

async fn all_pages(gateway: &Gateway, token: &str, target: &str, field: &str) -> Vec<String> {
    let (mut values, mut after) = (Vec::new(), Some(String::new()));
    while let Some(cursor) = after {
        let query = form_urlencoded::Serializer::new(String::new()).append_pair("after", &cursor).finish();
        let page = gateway.get(&format!("{target}&{query}")).bearer(token).await.expect(200).json();
        values.extend(page["items"].as_array().unwrap().iter().map(|item| item[field].as_str().unwrap().to_owned()));
        after = page["next"].as_str().map(str::to_owned);
    }
    values
}

#[tokio::test]
async fn only_an_admin_may_call_them() {
    let gateway = start("").await;
    let token = gateway.session_token("ann").await;
    for path in ["users", "users/ann", "sessions", "sessions/1", "sessions?all=true"] {
        for method in ["GET", "POST", "PATCH", "DELETE"] {
            let call = || gateway.call(method, &format!("/auth/admin/{path}"));
            assert_eq!((call().await.status, call().bearer(&token).await.status), (401, 403));
        }
    }
}

#[tokio::test]
async fn an_admin_manages_users_in_the_store_and_in_the_file() {
    let gateway = start("").await;
    let root = gateway.session_token("root").await;
    for (source, name) in [("store", "cy@example.test"), ("file", "di")] {
        let new = json!({"login": name, "password": PASSWORD, "roles": ["staff"], "source": source});
        let added = gateway.post("/auth/admin/users").bearer(&root).json(new.clone()).await.expect(201).json();
        gateway.post("/auth/admin/users").bearer(&root).json(new).await.expect(409);
        let path = format!("/auth/admin/users/{}", added["uid"].as_str().unwrap());
        let by_login =
            gateway.get(&format!("/auth/admin/users/{}", name.replace('@', "%40"))).bearer(&root).await.expect(200);
        assert!(by_login.json() == added && added["source"] == source && !by_login.text().contains("argon2"));
        let patch = |body| gateway.call("PATCH", &path).bearer(&root).json(body);

        let pair = login(&gateway, name).await;
        assert_eq!(patch(json!({"roles": ["x"], "password": "short"})).await.expect(400).json()["field"], "password");
        assert_eq!(patch(json!({"disabled": true})).await.expect(400).json()["field"], "disabled");
        assert_eq!(status(&gateway, &pair.access).await, 200);
        patch(json!({"roles": ["sales"]})).await.expect(200);
        assert_eq!(status(&gateway, &pair.access).await, 401);
        let pair = Pair::from(refresh(&gateway, &pair.refresh).await.expect(200));
        assert_eq!(seen(&gateway, &pair.access).await["x-user-roles"], "sales");

        assert_eq!(patch(json!({"active": false})).await.expect(200).json()["active"], false);
        try_login(&gateway, name, PASSWORD).await.expect(401);
        patch(json!({"active": true})).await.expect(200);
        assert_ended(&gateway, &pair).await;

        let pair = login(&gateway, name).await;
        gateway.delete(&path).bearer(&root).await.expect(204);
        assert_ended(&gateway, &pair).await;
        gateway.get(&path).bearer(&root).await.expect(404);
    }
    assert_eq!(gateway.logged(r#""event":"user_added""#).await["by"], "root");
}

#[tokio::test]
async fn lists_come_in_pages_and_sessions_end_singly_by_user_or_all() {
    let gateway = start(OPEN).await;
    let root = gateway.session_token("root").await;
    let [cy, _] = [register(&gateway, "cy@example.test").await, register(&gateway, "al@example.test").await];
    let [first, second] = [login(&gateway, "ann").await, login(&gateway, "ann").await];
    for limit in 1..=6 {
        let logins = all_pages(&gateway, &root, &format!("/auth/admin/users?limit={limit}"), "login").await;
        assert_eq!(logins, ["ann", "bob", "root", "al@example.test", "cy@example.test"]);
    }
    assert_eq!(all_pages(&gateway, &root, "/auth/admin/sessions?limit=2", "id").await.len(), 5);
    assert_eq!(all_pages(&gateway, &root, "/auth/admin/sessions?limit=1&user=ann", "uid").await, ["u-ann"; 2]);
    assert_eq!(gateway.get("/auth/admin/users?limit=0").bearer(&root).await.expect(400).json()["field"], "limit");

    let end = |rest: &str| gateway.delete(&format!("/auth/admin/sessions{rest}")).bearer(&root);
    end("").await.expect(400);
    end("?user=nobody").await.expect(404);
    end(&format!("/{}", claims(&first.access)["sid"].as_str().unwrap())).await.expect(204);
    assert_eq!((status(&gateway, &first.access).await, status(&gateway, &second.access).await), (401, 200));
    end("?user=ann").await.expect(204);
    assert_eq!((status(&gateway, &second.access).await, status(&gateway, &cy.access).await), (401, 200));
    end("?all=true").await.expect(204);
    assert_ended(&gateway, &cy).await;
}
