//! A page that cancels many requests at once keeps its HTTP/2 connection.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use http::Response;
use rustix::process::Signal;
use serde_json::json;
use tokio::sync::Semaphore;

use super::{chromium::Chromium, folder};
use crate::harness::{Backend, full, wait_until};

/// Asks for 50 tiles, as a map does before it is dragged elsewhere.
const ASK: &str = "self.tiles = new AbortController();
for (let n = 0; n < 50; n++) fetch(`/public/held?${n}`, { signal: tiles.signal, cache: 'no-store' }).catch(() => {});
null";

/// The bytes that have arrived on the connections to `port`, and that the gateway has not read yet.
fn unread_bytes(port: u16) -> u64 {
    let sockets = std::fs::read_to_string("/proc/net/tcp").unwrap();
    let sockets = sockets.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
    let ours = sockets.filter(|fields| fields[1].ends_with(&format!(":{port:04X}")));
    ours.map(|fields| u64::from_str_radix(fields[4].split_once(':').unwrap().1, 16).unwrap()).sum()
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn a_pages_other_requests_succeed_when_it_cancels_fifty_at_once() {
    let gate = Arc::new(Semaphore::new(0));
    let posts = Arc::new(AtomicUsize::new(0));
    let (held, counted) = (gate.clone(), posts.clone());
    let backend = Backend::serving(move |request| {
        let held = held.clone();
        counted.fetch_add(usize::from(request.method() == "POST"), Relaxed);
        async move {
            if request.uri().path() == "/public/held" {
                let _ = held.acquire().await;
            }
            Response::builder().header("content-type", "text/html").body(full("done")).unwrap()
        }
    })
    .await;
    let folder = folder("tls: { port: 0, certificates: [{ cert: a.crt, key: a.key }] }", &backend);
    let issued = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    folder.write("a.crt", issued.cert.pem());
    folder.write("a.key", issued.signing_key.serialize_pem());
    let gateway = folder.start().await;
    let chromium = Chromium::start();
    let window = chromium.window_with("only", json!({ "ignoreHTTPSErrors": true })).await;
    window.open(&format!("https://{}/public/", gateway.https.unwrap())).await;
    assert_eq!(window.run("performance.getEntriesByType('navigation')[0].nextHopProtocol").await, "h2");

    window.run("void (self.kept = fetch('/public/held?kept', { method: 'POST' }).then((r) => r.text(), String))").await;
    wait_until("the request that stays has arrived", async || posts.load(Relaxed) > 0).await;
    // The gateway is paused, so that it reads the requests together with their cancellations, as a busy one does.
    let port = gateway.https.unwrap().port();
    for _ in 0..3 {
        gateway.signal(Signal::STOP);
        window.run(ASK).await;
        wait_until("the requests have left", async || unread_bytes(port) >= 50 * 30).await;
        let before = unread_bytes(port);
        window.run("tiles.abort()").await;
        // An RST_STREAM frame has 13 bytes.
        wait_until("the cancellations have left", async || unread_bytes(port) >= before + 50 * 13).await;
        gateway.signal(Signal::CONT);
        assert_eq!(window.ask(json!(["fetch", "/public/", {}])).await["status"], 200);
    }
    gate.close();
    assert_eq!(window.run("self.kept").await, "done");
    assert_eq!(posts.load(Relaxed), 1, "the connection broke, and Chromium sent the POST again on a new one");
}
