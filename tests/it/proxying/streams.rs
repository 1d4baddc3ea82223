//! Bodies that are long, large, slow or broken.

use std::{io, time::Duration};

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use http::Response;
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use hyper::body::Incoming;
use tokio::{io::AsyncReadExt, sync::mpsc};

use super::{Scripted, open_to};
use crate::harness::{Backend, Gateway, Raw, TestBody, channel_body, full, in_time, wait_until};

pub type Feed = mpsc::Sender<io::Result<Frame<Bytes>>>;

/// A backend that answers each request with a body which the test feeds.
pub async fn event_source() -> (Backend, mpsc::UnboundedReceiver<Feed>) {
    let (sender, feeds) = mpsc::unbounded_channel();
    let backend = Backend::serving(move |_| {
        let (feed, body) = channel_body();
        sender.send(feed).unwrap();
        async { Response::builder().header("content-type", "text/event-stream").body(body).unwrap() }
    });
    (backend.await, feeds)
}

pub async fn passes(feed: &Feed, body: &mut Incoming) {
    feed.send(Ok(Frame::data("data: 1\n\n".into()))).await.unwrap();
    assert_eq!(in_time("an event", body.frame()).await.unwrap().unwrap().into_data().unwrap(), "data: 1\n\n");
}

pub async fn breaks(body: Incoming) {
    assert!(in_time("the body to break", body.collect()).await.is_err(), "the body looks complete");
}

#[tokio::test]
async fn each_event_passes_at_once_and_only_silence_ends_the_stream() {
    let (backend, mut feeds) = event_source().await;
    let gateway = open_to(&backend.url(), "responseTimeout: 2s, idleTimeout: 2s").await;
    let mut body = gateway.get("/").open().await.into_body();
    let feed = feeds.recv().await.unwrap();
    // For longer than either timeout.
    for _ in 0..30 {
        passes(&feed, &mut body).await;
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    breaks(body).await;
    gateway.logged("kept silent").await;
}

#[tokio::test]
async fn a_stream_ends_with_its_session() {
    let (backend, mut feeds) = event_source().await;
    let gateway = Gateway::start(&format!("routes: [{{ upstream: {} }}]", backend.url())).await;
    for call in [gateway.get("/"), gateway.get("/").http2()] {
        let token = gateway.session_token("ann").await;
        let mut body = call.bearer(&token).open().await.into_body();
        let feed = feeds.recv().await.unwrap();
        passes(&feed, &mut body).await;
        gateway.post("/auth/logout").bearer(&token).await.expect(204);
        breaks(body).await;
        in_time("the backend to be let go", feed.closed()).await;
    }
}

#[tokio::test]
async fn a_backend_that_dies_mid_body_never_looks_complete() {
    let (backend, mut feeds) = event_source().await;
    for scheme in ["http", "h2c"] {
        let gateway = open_to(&format!("'{scheme}://{}'", backend.address), "").await;
        for call in [gateway.get("/"), gateway.get("/").http2()] {
            let mut body = call.open().await.into_body();
            let feed = feeds.recv().await.unwrap();
            passes(&feed, &mut body).await;
            feed.send(Err(io::Error::other("the backend dies"))).await.unwrap();
            breaks(body).await;
        }
        // HTTP/1.0 has no other end to a body than that of the connection.
        let mut client = Raw::sent(gateway.address, "GET / HTTP/1.0\n\n").await;
        let feed = feeds.recv().await.unwrap();
        assert_eq!(client.status().await, 200);
        feed.send(Err(io::Error::other("the backend dies"))).await.unwrap();
        assert!(in_time("the reset", client.0.read_to_end(&mut Vec::new())).await.is_err());
    }
}

#[tokio::test]
async fn what_came_just_before_a_break_still_reaches_the_client() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "").await;
    let mut client = Raw::sent(gateway.address, "POST / HTTP/1.1\nHost: a\nContent-Length: 0\n\n").await;
    let mut server = backend.accept().await;
    server.head().await;
    server.send("HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n4\npaid\nno chunk").await;
    assert_eq!((client.status().await, client.rest().await.as_str()), (200, "4\r\npaid\r\n"));
}

#[tokio::test]
async fn a_client_that_leaves_cancels_its_request() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "").await;
    for response in ["", "HTTP/1.1 200 OK\nContent-Length: 100\n\nthe start"] {
        for call in [gateway.get("/"), gateway.get("/").http2()] {
            let client = tokio::spawn(call.try_send());
            let mut server = backend.accept().await;
            server.head().await;
            server.send(response).await;
            client.abort();
            assert_eq!(server.rest().await, "");
        }
    }
}

#[tokio::test]
async fn an_upload_that_breaks_off_never_looks_complete_to_the_backend() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "").await;
    for call in [gateway.post("/"), gateway.post("/").http2()] {
        let (feed, body) = channel_body();
        let client = tokio::spawn(call.stream(body).try_send());
        feed.send(Ok(Frame::data("the start".into()))).await.unwrap();
        let mut server = backend.accept().await;
        server.read_until("the start\r\n").await;
        feed.send(Err(io::Error::other("the client dies"))).await.unwrap();
        assert_eq!(server.rest().await, "");
        assert!(client.await.unwrap().is_err());
    }
}

#[tokio::test]
async fn an_answer_that_comes_before_the_end_of_the_upload_gets_through() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "").await;
    let mut client = Raw::sent(gateway.address, "POST / HTTP/1.1\nHost: a\nContent-Length: 10\n\nfirst").await;
    let mut server = backend.accept().await;
    server.read_until("first").await;
    server.send("HTTP/1.1 202 Accepted\nContent-Length: 0\n\n").await;
    assert_eq!(client.status().await, 202);
    client.send("later").await;
    assert_eq!(server.read_until("later").await, "later");
}

const GIB: usize = 1 << 30;

fn gibibyte() -> TestBody {
    let chunk = Bytes::from(vec![7; 1 << 16]);
    StreamBody::new(stream::repeat(chunk).take(GIB >> 16).map(|chunk| Ok(Frame::data(chunk)))).boxed_unsync()
}

/// Stands still now and then, so that every buffer on the way fills.
async fn read_slowly(mut body: Incoming) -> usize {
    let (mut total, mut next_pause) = (0, 0);
    while let Some(frame) = body.frame().await {
        total += frame.unwrap().data_ref().unwrap().len();
        if total >= next_pause {
            next_pause += GIB / 4;
            tokio::time::sleep(Duration::from_millis(300)).await;
        }
    }
    total
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_gibibyte_each_way_to_a_slow_reader_adds_under_20_mb() {
    let backend = Backend::serving(async |request| match request.uri().path() {
        "/down" => Response::new(gibibyte()),
        _ => Response::new(full(read_slowly(request.into_body()).await.to_string())),
    })
    .await;
    let gateway = open_to(&backend.url(), "").await;
    let kilobytes = |field: &str| {
        let status = std::fs::read_to_string(format!("/proc/{}/status", gateway.pid())).unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
        line.trim().trim_end_matches(" kB").parse::<usize>().unwrap()
    };
    gateway.get("/").await.expect(200);
    wait_until("the gateway is ready", async || gateway.is_ready().await).await;
    // Starts the peak anew from here.
    std::fs::write(format!("/proc/{}/clear_refs", gateway.pid()), "5").unwrap();
    let before = kilobytes("VmRSS:");

    assert_eq!(read_slowly(gateway.get("/down").open().await.into_body()).await, GIB);
    assert_eq!(gateway.call("PUT", "/up").stream(gibibyte()).try_send().await.unwrap().text(), GIB.to_string());
    let added = kilobytes("VmHWM:").saturating_sub(before);
    println!("added {added} kB");
    assert!(added < 20_000, "{added} kB");
}
