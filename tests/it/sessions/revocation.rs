//! What ends tokens, sessions and open streams on one gateway.

use std::sync::{Arc, Mutex};

use http::Response;
use http_body_util::BodyExt;
use hyper::body::Incoming;

use super::*;
use crate::harness::{Backend, channel_body, claims, in_time, sha256_hash};

#[tokio::test]
async fn a_logout_ends_that_session_at_once_and_a_restart_forgets_nothing() {
    let gateway = start("").await;
    let (ended, other) = (login(&gateway, "ann").await, login(&gateway, "ann").await);
    assert_eq!(status(&gateway, &ended.access).await, 200);
    logout(&gateway, &ended).await.expect(204);
    assert_ended(&gateway, &ended).await;
    gateway.get("/auth/me").bearer(&ended.access).await.expect(401);
    assert_eq!(gateway.logged("signed_out").await["sid"], claims(&ended.access)["sid"]);

    let gateway = gateway.kill().await.start().await;
    assert_ended(&gateway, &ended).await;
    assert_eq!(status(&gateway, &other.access).await, 200);
}

#[tokio::test]
async fn a_restart_of_the_in_memory_store_brings_no_token_back_to_life() {
    let gateway = start("tokenStore: in-memory").await;
    let ended = login(&gateway, "ann").await;
    logout(&gateway, &ended).await.expect(204);

    let gateway = gateway.kill().await.start().await;
    assert_ended(&gateway, &ended).await;
    assert_eq!(status(&gateway, &login(&gateway, "ann").await.access).await, 200);
    let of_node = json!({"iss": "doorkeeper", "toktyp": "session", "sub": "ann", "uid": "u-ann", "displayName": "Ann", "iat": 1, "exp": u32::MAX});
    let key = jsonwebtoken::EncodingKey::from_secret(b"a secret that is at least thirty-two bytes long").unwrap();
    assert_eq!(status(&gateway, &jsonwebtoken::encode(&Default::default(), &of_node, &key).unwrap()).await, 200);
}

#[tokio::test]
async fn an_edit_of_the_users_file_counts_whether_the_gateway_runs_or_not() {
    type Edit = fn(&mut Value);
    let edits: [(Edit, u16, u16); 5] = [
        (|users| drop(users.as_object_mut().unwrap().remove("ann")), 401, 401),
        (|users| users["ann"]["disabled"] = true.into(), 401, 401),
        (|users| users["ann"]["secret"] = sha256_hash("another password").into(), 401, 401),
        (|users| users["ann"]["roles"] = json!(["sales"]), 401, 200),
        (|users| users["ann"]["displayName"] = "Anne".into(), 200, 200),
    ];
    for (is_running, (edit, token_status, refresh_status)) in
        [true, false].into_iter().flat_map(|is| edits.map(|edit| (is, edit)))
    {
        let mut gateway = start("").await;
        let (ann, bob) = (login(&gateway, "ann").await, login(&gateway, "bob").await);
        if is_running {
            gateway.reloaded_after(|folder| edit_users(folder, edit)).await;
        } else {
            let folder = gateway.kill().await;
            edit_users(&folder, edit);
            gateway = folder.start().await;
        }
        assert_eq!((status(&gateway, &ann.access).await, status(&gateway, &bob.access).await), (token_status, 200));
        let renewed = refresh(&gateway, &ann.refresh).await.expect(refresh_status);
        if (token_status, refresh_status) == (401, 200) {
            let token = Pair::from(renewed).access;
            let gateway = gateway.kill().await.start().await;
            assert_eq!(seen(&gateway, &token).await["x-user-roles"], "sales", "a restart does not act on it again");
        }
    }
}

#[tokio::test]
async fn a_revocation_outlives_tokens_that_were_made_under_a_longer_lifetime() {
    let gateway = start("token: {session: {expiresIn: 2 days}}").await;
    let token = gateway.session_token("ann").await;
    let folder = gateway.kill().await;
    folder.write("config/default.yml", BASE);
    folder.start().await.post("/auth/logout").bearer(&token).await.expect(204);
    let until = query(&folder, "SELECT CAST(keep_until AS TEXT) FROM auth_revocations").await;
    assert!(until[0].parse::<u64>().unwrap() >= claims(&token)["exp"].as_u64().unwrap());
}

#[tokio::test]
async fn a_revocation_that_a_gateway_with_a_faster_clock_has_swept_is_not_published_again() {
    let gateway = start("").await;
    let (folder, pair) = (&gateway.folder, login(&gateway, "ann").await);
    let swept = "INSERT INTO auth_revocations SELECT counter + 1, counter + 1, unixepoch() + 50, '', \
                 '{\"ends\":\"userTokens\",\"uid\":\"u-ann\"}' FROM auth_state RETURNING scope";
    query(folder, swept).await;
    await_status(&gateway, &pair.access, 401).await;
    query(folder, "DELETE FROM auth_revocations RETURNING scope").await;

    // By the time a later entry is followed, the gap has been seen.
    for login_name in ["bob", "root"] {
        let later = login(&gateway, login_name).await;
        folder.run(&["sessions", "revoke", "--user", login_name]).await.ok();
        await_status(&gateway, &later.access, 401).await;
    }
    assert!(query(folder, "SELECT scope FROM auth_revocations WHERE scope LIKE '%u-ann%'").await.is_empty());
}

/// A gateway in front of responses that never end.
async fn with_streams(settings: &str) -> (Gateway, Backend) {
    let senders = Arc::new(Mutex::new(Vec::new()));
    let backend = Backend::serving(move |_| {
        let (sender, body) = channel_body();
        senders.lock().unwrap().push(sender);
        async { Response::builder().header("content-type", "text/event-stream").body(body).unwrap() }
    })
    .await;
    let routes = format!("{{upstream: whoami}}, {{path: /events, upstream: '{}'}}", backend.url());
    (Folder::with(&(BASE.replace("{upstream: whoami}", &routes) + settings)).start().await, backend)
}

async fn stream(gateway: &Gateway, pair: &Pair) -> Incoming {
    let response = gateway.get("/events").bearer(&pair.access).open().await;
    assert_eq!(response.status(), 200);
    response.into_body()
}

async fn is_open(stream: &mut Incoming) -> bool {
    tokio::time::timeout(std::time::Duration::from_millis(200), stream.frame()).await.is_err()
}

#[tokio::test]
async fn a_logout_or_a_change_of_roles_closes_just_those_streams() {
    let (gateway, _backend) = with_streams("").await;
    let [first, second, bob] =
        [login(&gateway, "ann").await, login(&gateway, "ann").await, login(&gateway, "bob").await];
    let [of_first, mut of_second, mut of_bob] =
        [stream(&gateway, &first).await, stream(&gateway, &second).await, stream(&gateway, &bob).await];
    logout(&gateway, &first).await.expect(204);
    drop(in_time("the stream to close", of_first.collect()).await);
    assert!(is_open(&mut of_second).await);
    gateway.folder.run(&["users", "roles", "ann", "sales"]).await.ok();
    drop(in_time("the stream to close", of_second.collect()).await);
    assert!(is_open(&mut of_bob).await);
}

#[tokio::test]
async fn a_stream_outlives_its_token_and_closes_when_its_session_runs_out() {
    let (gateway, _backend) = with_streams("auth: {accessTokenTtl: 3s, refreshTokenTtl: 9s}").await;
    let pair = login(&gateway, "ann").await;
    let mut events = stream(&gateway, &pair).await;
    await_status(&gateway, &pair.access, 401).await;
    assert!(is_open(&mut events).await);
    drop(in_time("the stream to close", events.collect()).await);
    assert!(doorkeeper::telemetry::clock::now() >= claims(&pair.access)["iat"].as_u64().unwrap() + 9);
}
