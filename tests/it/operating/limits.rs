//! What one client may take of the gateway.

use std::time::Duration;

use http::{Request, Response};
use http_body::Frame;
use tokio::{io::AsyncWriteExt, net::TcpStream};

use crate::{
    harness::{Backend, Folder, Gateway, Raw, channel_body, in_time, wait_until},
    routing::in_front,
};

const OPEN: &str = "routes: [{ access: public, upstream: BACKEND }]";
const GET: &str = "GET / HTTP/1.1\nHost: a\n\n";

#[tokio::test]
async fn headers_that_trickle_in_get_408() {
    let (gateway, backend) = in_front(&format!("limits: {{ headerTimeout: 500ms }}\n{OPEN}")).await;
    assert_eq!(Raw::connect(gateway.address).await.rest().await, "");
    for earlier_requests in [0, 1] {
        let mut client = Raw::connect(gateway.address).await;
        for _ in 0..earlier_requests {
            client.send(GET).await;
            assert_eq!(client.status().await, 200);
        }
        client.send("GET / HTTP/1.1\nX: ").await;
        let (mut from_gateway, mut to_gateway) = client.0.into_split();
        tokio::spawn(async move {
            while to_gateway.write_all(b"a").await.is_ok() {
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
        });
        let mut answer = String::new();
        in_time("the refusal", tokio::io::AsyncReadExt::read_to_string(&mut from_gateway, &mut answer)).await.unwrap();
        assert!(answer.starts_with("HTTP/1.1 408") && answer.ends_with(r#"{"error":"request_timeout"}"#), "{answer}");
    }
    assert_eq!(backend.count(), 1);
    gateway.logged("limits.headerTimeout").await;
    let stalled_login = "POST /token/login HTTP/1.1\nHost: a\nContent-Length: 9\n\nlogin";
    assert_eq!(Raw::sent(gateway.address, stalled_login).await.status().await, 408);
}

#[tokio::test]
async fn an_idle_connection_is_closed_but_one_that_waits_for_a_backend_is_not() {
    let backend = Backend::serving(async |_| {
        tokio::time::sleep(Duration::from_secs(1)).await;
        Response::new(crate::harness::full(""))
    })
    .await;
    let gateway =
        Gateway::start(&format!("limits: {{ idleTimeout: 200ms }}\n{}", OPEN.replace("BACKEND", &backend.url()))).await;
    let mut client = Raw::sent(gateway.address, GET).await;
    assert_eq!((client.status().await, client.rest().await.as_str()), (200, ""));

    let (_sender, connection) =
        h2::client::handshake(TcpStream::connect(gateway.address).await.unwrap()).await.unwrap();
    let _ = in_time("the HTTP/2 connection to close", connection).await;
    wait_until("no connection is open", async || gateway.metric("doorkeeper_open_connections").await == 0.0).await;
}

#[tokio::test]
async fn a_client_that_takes_nothing_is_dropped_and_its_backend_let_go() {
    let (ended, mut endings) = tokio::sync::mpsc::unbounded_channel();
    let backend = Backend::serving(move |_| {
        let ((feed, body), ended) = (channel_body(), ended.clone());
        tokio::spawn(async move {
            while feed.send(Ok(Frame::data(vec![7; 1 << 16].into()))).await.is_ok() {}
            ended.send(())
        });
        async { Response::new(body) }
    })
    .await;
    let gateway =
        Gateway::start(&format!("limits: {{ idleTimeout: 500ms }}\n{}", OPEN.replace("BACKEND", &backend.url()))).await;
    for call in [gateway.get("/"), gateway.get("/").http2()] {
        let _unread = call.open().await;
        in_time("the backend to be let go", endings.recv()).await;
    }
}

#[tokio::test]
async fn a_connection_past_the_limit_gets_503_until_there_is_room() {
    let (gateway, _backend) = in_front(&format!("limits: {{ connections: 2 }}\n{OPEN}")).await;
    let mut held = vec![Raw::connect(gateway.address).await, Raw::connect(gateway.address).await];
    let answer = Raw::sent(gateway.address, GET).await.rest().await;
    assert!(answer.starts_with("HTTP/1.1 503") && answer.ends_with(r#"{"error":"too_many_connections"}"#), "{answer}");
    held[0].send(GET).await;
    assert_eq!(held[0].status().await, 200);
    held.pop();
    wait_until("there is room", async || Raw::sent(gateway.address, GET).await.status().await == 200).await;
}

#[tokio::test]
async fn streams_past_the_http2_limit_are_refused() {
    let backend = Backend::serving(|_| std::future::pending()).await;
    let gateway =
        Gateway::start(&format!("limits: {{ http2Streams: 2 }}\n{}", OPEN.replace("BACKEND", &backend.url()))).await;
    // All three leave before the gateway's settings arrive.
    let (mut sender, connection) =
        h2::client::handshake(TcpStream::connect(gateway.address).await.unwrap()).await.unwrap();
    let request = || Request::get("http://a/").body(()).unwrap();
    let [_first, _second, third] = [(); 3].map(|()| sender.send_request(request(), true).unwrap().0);
    tokio::spawn(connection);
    assert_eq!(in_time("the refusal", third).await.unwrap_err().reason(), Some(h2::Reason::REFUSED_STREAM));
    assert_eq!(sender.current_max_send_streams(), 2);
}

#[tokio::test]
async fn running_out_of_file_descriptors_slows_accepting_and_ends_nothing() {
    let folder = Folder::with("routes: [{ access: public, upstream: whoami }]");
    let mut command = folder.program("sh");
    command.args(["-c", "ulimit -n 96 && exec \"$0\"", env!("CARGO_BIN_EXE_doorkeeper")]);
    let gateway = Gateway::launch(folder, command).await;
    let mut held = Vec::new();
    for _ in 0..120 {
        held.push(Raw::connect(gateway.address).await);
    }
    gateway.logged("cannot accept").await;
    drop(held);
    wait_until("it serves again", async || gateway.get("/").await.status == 200).await;
}
