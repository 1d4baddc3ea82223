//! Open streams, uploads and WebSockets after a reload.

use doorkeeper::telemetry::clock::now;
use futures_util::StreamExt;
use http_body::Frame;
use hyper::body::Incoming;
use serde_json::json;
use tokio::{net::TcpStream, sync::mpsc::UnboundedReceiver};
use tokio_tungstenite::client_async;

use super::{
    streams::{Feed, breaks, event_source, passes},
    websockets::{echo_server, echoes, is_closed},
};
use crate::{
    browsers::Jar,
    harness::{Backend, Call, Folder, Gateway, PASSWORD, channel_body, in_time, wait_until},
    providers::{issuers::Key, service::Service},
};

struct Stream(Feed, Incoming);

async fn open(call: Call, feeds: &mut UnboundedReceiver<Feed>) -> Stream {
    let response = call.open().await;
    assert_eq!(response.status(), 200);
    let mut stream = Stream(feeds.recv().await.unwrap(), response.into_body());
    passes(&stream.0, &mut stream.1).await;
    stream
}

async fn assert_only_these_break(broken: Vec<Stream>, kept: Vec<Stream>) {
    for Stream(_feed, body) in broken {
        breaks(body).await;
    }
    for Stream(feed, mut body) in kept {
        passes(&feed, &mut body).await;
    }
}

/// With one worker, all streams are judged at the same moment.
async fn start(settings: &str) -> Gateway {
    Folder::with(settings).env("DOORKEEPER__WORKERS", "1").start().await
}

async fn api_key(gateway: &Gateway, roles: &[&str]) -> String {
    let call = gateway.post("/auth/api-keys").bearer(&gateway.session_token("ann").await);
    let made = call.json(json!({"password": PASSWORD, "name": "a", "roles": roles})).await.expect(201);
    made.json()["key"].as_str().unwrap().into()
}

#[tokio::test]
async fn keys_retire_closes_the_streams_of_the_old_key_and_no_others() {
    let (backend, mut feeds) = event_source().await;
    let routes = "routes: [{ upstream: URL }, { path: /open, access: public, upstream: URL }, { path: /ws, upstream: ECHO, tokenFrom: { query: t } }]";
    let gateway = start(&routes.replace("URL", &backend.url()).replace("ECHO", &echo_server().await)).await;
    let (old, key) = (gateway.session_token("ann").await, api_key(&gateway, &[]).await);
    let connection = TcpStream::connect(gateway.address).await.unwrap();
    let (mut socket, _) = client_async(format!("ws://{}/ws?t={old}", gateway.address), connection).await.unwrap();
    socket.next().await.unwrap().unwrap();
    let mut broken = Vec::new();
    for call in [gateway.get("/"), gateway.get("/").http2()] {
        broken.push(open(call.bearer(&old), &mut feeds).await);
    }
    let mut kept =
        vec![open(gateway.get("/").bearer(&key), &mut feeds).await, open(gateway.get("/open"), &mut feeds).await];

    gateway.folder.run(&["keys", "rotate", "--algorithm", "EdDSA"]).await.ok();
    let algorithm = async || jsonwebtoken::decode_header(gateway.session_token("ann").await).unwrap().alg;
    wait_until("the new key signs", async || algorithm().await == jsonwebtoken::Algorithm::EdDSA).await;
    kept.push(open(gateway.get("/").bearer(&gateway.session_token("ann").await), &mut feeds).await);
    // Without its session cookie, a browser gets a new token on its way in.
    let mut jar = Jar::signed_in(&gateway, "ann").await;
    jar.lose_session_token();
    kept.push(open(jar.fetch("GET", "/"), &mut feeds).await);
    for Stream(feed, body) in &mut broken {
        passes(feed, body).await;
    }
    echoes(&mut socket, "a rotation closes nothing".into()).await;

    gateway.folder.run(&["keys", "retire"]).await.ok();
    is_closed(&mut socket).await;
    assert_only_these_break(broken, kept).await;
    assert_eq!(gateway.logged("closed after a reload").await["uid"], "u-ann");
}

#[tokio::test]
async fn a_reload_closes_what_its_routes_would_refuse_and_keeps_what_they_would_pass() {
    let ((backend, mut feeds), their_key) = (event_source().await, Key::new());
    let published = their_key.published();
    let keys = Service::start(None, move |_| published.clone()).await;
    // Each path's route before and after. `None` removes it.
    let changes = [
        ("/closed", "access: public", Some("access: session")),
        ("/optional", "access: optional", Some("access: session")),
        ("/role", "access: session", Some("roles: staff")),
        ("/factor", "access: session", Some("secondFactor: true")),
        ("/gone", "access: public", None),
        ("/host", "access: public", Some("access: public, host: a.test")),
        ("/dropped", "issuers: ci", Some("access: session")),
        ("/named", "issuers: ci", Some("issuers: ci, bodyLimit: 1")),
        ("/query", "tokenFrom: { query: t }", Some("access: session")),
        (
            "/origin",
            "tokenFrom: { cookie: t }, cors: { origins: 'https://a.test', credentials: true }",
            Some("tokenFrom: { cookie: t }"),
        ),
        ("/opened", "roles: staff", Some("access: public")),
    ];
    let settings = |is_after: bool| {
        let route = |(path, before, after): &(&str, &str, Option<&str>)| {
            Some(format!(
                "  - {{ path: {path}, upstream: '{}', {} }}\n",
                backend.url(),
                if is_after { (*after)? } else { before }
            ))
        };
        let routes: String = changes.iter().filter_map(route).collect();
        format!(
            "issuers: {{ ci: {{ issuer: them, audience: api, jwksUrl: '{}', timeout: 30s }} }}\nroutes:\n{routes}",
            keys.url
        )
    };
    let gateway = start(&settings(false)).await;
    let (ann, bob) = (gateway.session_token("ann").await, gateway.session_token("bob").await);
    let (plain_key, staff_key) = (api_key(&gateway, &[]).await, api_key(&gateway, &["staff"]).await);
    let theirs = their_key.sign(json!({"iss": "them", "aud": "api", "sub": "7", "exp": now() + 3600}), json!({}));
    let with_cookie =
        |origin: &str| gateway.post("/origin").header("cookie", format!("t={ann}")).header("origin", origin);
    let (mut broken, mut kept) = (Vec::new(), Vec::new());
    for (call, stays) in [
        (gateway.get("/closed"), false),
        (gateway.get("/closed").http2(), false),
        (gateway.get("/optional"), false),
        (gateway.get("/optional").bearer(&bob), true),
        (gateway.get("/role").bearer(&bob), false),
        (gateway.get("/role").bearer(&ann), true),
        (gateway.get("/role").bearer(&plain_key), false),
        (gateway.get("/role").bearer(&staff_key), true),
        (gateway.get("/factor").bearer(&ann), false),
        (gateway.get("/gone"), false),
        (gateway.get("/host").header("host", "b.test"), false),
        (gateway.get("/host").header("host", "a.test"), true),
        (gateway.get("/dropped").bearer(&theirs), false),
        (gateway.get("/named").bearer(&theirs), true),
        (gateway.get(&format!("/query?t={ann}")), false),
        (gateway.get("/query").bearer(&ann), true),
        (with_cookie("https://a.test"), false),
        (with_cookie(&gateway.url("")), true),
        (gateway.get("/opened").bearer(&ann), true),
    ] {
        if stays { &mut kept } else { &mut broken }.push(open(call, &mut feeds).await);
    }
    gateway.folder.write("config/default.yml", settings(true));
    assert_only_these_break(broken, kept).await;
}

#[tokio::test]
async fn an_anonymous_upload_and_websocket_end_when_their_route_is_no_longer_public() {
    let (backend, echo) = (Backend::start().await, echo_server().await);
    let routes = |access: &str| {
        format!(
            "routes: [{{ access: {access}, upstream: '{}' }}, {{ path: /ws, access: {access}, upstream: '{echo}' }}]",
            backend.url()
        )
    };
    let gateway = Gateway::start(&routes("public")).await;
    let connection = TcpStream::connect(gateway.address).await.unwrap();
    let (mut socket, _) = client_async(format!("ws://{}/ws", gateway.address), connection).await.unwrap();
    socket.next().await.unwrap().unwrap();
    let (feed, body) = channel_body();
    let upload = tokio::spawn(gateway.post("/").stream(body).try_send());
    feed.send(Ok(Frame::data("a first piece".into()))).await.unwrap();
    wait_until("the upload has begun", async || backend.count() == 1).await;

    gateway.folder.write("config/default.yml", routes("session"));
    is_closed(&mut socket).await;
    in_time("the upload to end", upload).await.unwrap().unwrap().expect(401);
}

#[tokio::test]
async fn a_reload_applies_allow_and_patterns_and_counts_max_age_to_when_a_stream_began() {
    let (backend, mut feeds) = event_source().await;
    let settings = |more: &str| {
        format!("routes: [{{ upstream: URL }}, {{ path: /recent, maxAge: 3s, upstream: URL }}, {more}]")
            .replace("URL", &backend.url())
    };
    let gateway = start(&settings("")).await;
    let ann = gateway.session_token("ann").await;
    let mut kept = Vec::new();
    for path in ["/recent", "/teams/a", "/one/more"] {
        kept.push(open(gateway.get(path).bearer(&ann), &mut feeds).await);
    }
    let signed_in = crate::harness::claims(&ann)["auth_time"].as_u64().unwrap();
    wait_until("the sign-in is too old", async || now() > signed_in + 3).await;
    let mut broken = Vec::new();
    for path in ["/later", "/teams/a/events", "/one"] {
        broken.push(open(gateway.get(path).bearer(&ann), &mut feeds).await);
    }

    let stricter = settings(
        "{ path: /later, maxAge: 3s, upstream: URL }, { path: /one, exact: true, roles: admin, upstream: URL },
  { pattern: /teams/*/events, allow: { uids: u-bob }, upstream: URL }",
    );
    gateway.reloaded_after(|folder| folder.write("config/default.yml", stricter)).await;
    assert_only_these_break(broken, kept).await;
}
