//! The list of a user's devices.

use super::*;
use crate::harness::claims;

async fn list(gateway: &Gateway, pair: &Pair) -> Vec<Value> {
    serde_json::from_value(gateway.get("/auth/sessions").bearer(&pair.access).await.expect(200).json()).unwrap()
}

fn on_device(gateway: &Gateway, login: &str, device_id: &str) -> Call {
    let body = json!({"login": login, "password": PASSWORD, "deviceId": device_id, "location": {"city": "Köln"}});
    gateway.post("/auth/login").json(body)
}

#[tokio::test]
async fn a_session_records_its_device_and_each_renewal_updates_it() {
    let gateway = start("").await;
    let call = on_device(&gateway, "ann", "phone")
        .header(
            "user-agent",
            "Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 Chrome/130.0.0.0 Mobile Safari/537.36",
        )
        .header("sec-ch-ua-platform", "\"Android\"")
        .header("sec-ch-ua-platform-version", "\"14.0.0\"")
        .header("sec-ch-ua-model", "\"Pixel 8\"")
        .header("x-forwarded-for", "192.0.2.1");
    let pair = Pair::from(call.await.expect(200));
    let mut device = list(&gateway, &pair).await.remove(0);
    let mut take = |name| device.as_object_mut().unwrap().remove(name).unwrap().as_str().unwrap().to_owned();
    let [created, used, ends] =
        ["createdAt", "lastUsedAt", "expiresAt"].map(|name| humantime::parse_rfc3339(&take(name)).unwrap());
    assert_eq!((used, ends.duration_since(created).unwrap().as_secs()), (created, 30 * 86_400));
    assert!(take("userAgent").contains("Android 10"));
    let expected = json!({
        "id": claims(&pair.access)["sid"], "uid": "u-ann", "login": "ann", "provider": "file", "openedWith": "auth",
        "deviceId": "phone", "location": {"city": "Köln"}, "address": "127.0.0.1", "deviceType": "mobile",
        "deviceName": "Pixel 8", "browser": "Chrome", "system": "Android", "systemVersion": "14.0.0", "current": true,
    });
    assert_eq!(device, expected);

    refresh(&gateway, &pair.refresh).from("127.0.0.2").header("user-agent", "curl/8.5.0").await.expect(200);
    let device = list(&gateway, &pair).await.remove(0);
    assert_eq!(
        json!([device["address"], device["browser"], device["deviceId"]]),
        json!(["127.0.0.2", "curl", "phone"])
    );
}

#[tokio::test]
async fn a_new_login_on_a_device_replaces_that_users_session_there() {
    let gateway = start("").await;
    let mut pairs = Vec::new();
    for (login, device) in [("ann", "phone"), ("ann", "laptop"), ("bob", "phone"), ("ann", "phone")] {
        pairs.push(Pair::from(on_device(&gateway, login, device).await.expect(200)));
    }
    assert_ended(&gateway, &pairs[0]).await;
    assert_eq!((list(&gateway, &pairs[1]).await.len(), list(&gateway, &pairs[2]).await.len()), (2, 1));
}

#[tokio::test]
async fn users_end_one_the_others_or_all_of_their_own_sessions() {
    let gateway = start("").await;
    let [own, second, third] =
        [login(&gateway, "ann").await, login(&gateway, "ann").await, login(&gateway, "ann").await];
    let bob = login(&gateway, "bob").await;
    let end = |rest: &str| gateway.delete(&format!("/auth/sessions{rest}")).bearer(&own.access);
    let id = |pair: &Pair| format!("/{}", claims(&pair.access)["sid"].as_str().unwrap());

    end(&id(&bob)).await.expect(404);
    end("/nonsense").await.expect(404);
    end(&id(&second)).await.expect(204);
    assert_ended(&gateway, &second).await;
    assert_eq!(status(&gateway, &third.access).await, 200);
    end("?others=true").await.expect(204);
    assert_ended(&gateway, &third).await;
    end("").await.expect(204);
    assert_ended(&gateway, &own).await;
    assert_eq!(status(&gateway, &bob.access).await, 200);
}
