//! The guards against HTTP/2 floods let ordinary traffic pass, and say so when they fire.

use super::{frames::*, open_to};
use crate::harness::{Backend, wait_until};

const FLOODS: &str = r#"doorkeeper_refusals_total{reason="http2_flood"}"#;

fn cancelled(count: u32) -> Vec<u8> {
    streams(count).flat_map(|id| [request(id, "GET", END_STREAM), cancel(id)].concat()).collect()
}

/// Uploads that end before their announced length, as curl's do after an error status.
fn cut_short(count: u32) -> Vec<u8> {
    let head = [&[0x83, 0x86, 0x84][..], &field(":authority", "a"), &field("content-length", "9")].concat();
    let upload = |id| [frame(HEADERS, END_HEADERS, id, &head), frame(DATA, END_STREAM, id, b"")].concat();
    streams(count).flat_map(upload).collect()
}

#[tokio::test]
async fn a_connection_outlives_many_cancelled_refused_or_broken_requests() {
    let backend = Backend::start().await;
    let gateway = open_to(&backend.url(), "").await;
    let mut over_the_limit: Vec<_> = streams(1500).flat_map(|id| request(id, "POST", 0)).collect();
    over_the_limit.extend(streams(256).flat_map(cancel));
    for burst in [cancelled(21), cancelled(600), over_the_limit, cut_short(1500)] {
        let mut client = FrameClient::connect(&gateway).await;
        client.send(&burst).await;
        // A request is refused for as long as the burst's streams fill the connection.
        let mut id = 9999;
        wait_until("a request is answered", async || {
            id += 2;
            client.send(&request(id, "GET", END_STREAM)).await;
            client.until(|frame| frame.stream == id).await.expect("the connection died").kind == HEADERS
        })
        .await;
    }
    assert_eq!(gateway.metric(FLOODS).await, 0.0);
}

#[tokio::test]
async fn an_upload_in_thousands_of_small_frames_passes() {
    let backend = Backend::start().await;
    let gateway = open_to(&backend.url(), "").await;
    let mut client = FrameClient::connect(&gateway).await;
    let pieces = [frame(DATA, 0, 1, b"piece"), frame(DATA, 0, 1, b"")].concat().repeat(10_000);
    client.send(&[request(1, "POST", 0), pieces, frame(DATA, END_STREAM, 1, b"")].concat()).await;
    assert!(client.is_answered(1).await);
}

#[tokio::test]
async fn each_flood_ends_its_connection_and_is_logged_and_counted() {
    let backend = Backend::serving(|_| std::future::pending()).await;
    let gateway = open_to(&backend.url(), "").await;
    let floods = [
        ("too_many_resets", cancelled(20_000)),
        ("too_many_internal_resets", cut_short(6000)),
        ("too_many_data_frames", [request(1, "POST", 0), frame(DATA, 0, 1, b"").repeat(200)].concat()),
        ("too_many_continuations", [frame(HEADERS, 0, 1, &[0x82]), frame(CONTINUATION, 0, 1, b"").repeat(99)].concat()),
    ];
    for (count, (name, flood)) in (1..).zip(floods) {
        let mut client = FrameClient::connect(&gateway).await;
        client.send(&flood).await;
        if let Some(farewell) = client.until(|frame| frame.kind == GOAWAY).await {
            assert_eq!(String::from_utf8_lossy(&farewell.payload[8..]), name);
        }
        wait_until(name, async || gateway.metric(FLOODS).await == f64::from(count)).await;
    }
    assert_eq!(gateway.logged("HTTP/2 flood").await["message"], "connection closed");
}

#[tokio::test]
async fn a_connection_that_breaks_the_protocol_is_logged() {
    let backend = Backend::start().await;
    let gateway = open_to(&backend.url(), "").await;
    let mut client = FrameClient::connect(&gateway).await;
    client.send(&request(2, "GET", END_STREAM)).await;
    gateway.logged("invalid HTTP/2").await;
    assert_eq!(backend.count(), 0);
}
