//! SIGTERM.

use std::sync::Arc;

use rustix::process::Signal;
use tokio::{net::TcpStream, sync::Semaphore};

use crate::harness::{Backend, Gateway, Raw, full, wait_until};

/// A gateway whose backend answers `/slow` once the semaphore is closed.
async fn with_slow_backend(limits: &str) -> (Gateway, Backend, Arc<Semaphore>) {
    let gate = Arc::new(Semaphore::new(0));
    let held = gate.clone();
    let backend = Backend::serving(move |request| {
        let held = held.clone();
        async move {
            if request.uri() == "/slow" {
                let _ = held.acquire().await;
            }
            http::Response::new(full("done"))
        }
    })
    .await;
    let settings = format!("limits: {{ {limits} }}\nroutes: [{{ access: public, upstream: {} }}]", backend.url());
    (Gateway::start(&settings).await, backend, gate)
}

#[tokio::test]
async fn open_requests_finish_and_new_connections_are_turned_away() {
    let (mut gateway, backend, gate) = with_slow_backend("drainTimeout: 1h").await;
    let mut idle = Raw::sent(gateway.address, "GET / HTTP/1.1\nHost: a\n\n").await;
    idle.read_until("done").await;
    let _never_used = Raw::connect(gateway.address).await;
    let open = [gateway.get("/slow"), gateway.get("/slow").http2()].map(|call| tokio::spawn(call.into_future()));
    wait_until("both have arrived", async || backend.count() == 3).await;

    gateway.signal(Signal::TERM);
    gateway.logged("draining").await;
    assert!(!gateway.is_ready().await && TcpStream::connect(gateway.address).await.is_err());
    assert_eq!(idle.rest().await, "");
    gate.close();
    for reply in open {
        assert_eq!(reply.await.unwrap().expect(200).text(), "done");
    }
    assert_eq!(gateway.ended().await, Some(0));
    assert_eq!(gateway.logged("stopped").await["cut_off"], 0);
}

#[tokio::test]
async fn what_is_still_open_after_the_set_time_is_cut_off() {
    let (mut gateway, backend, _gate) = with_slow_backend("drainTimeout: 200ms").await;
    let mut client = Raw::sent(gateway.address, "GET /slow HTTP/1.1\nHost: a\n\n").await;
    wait_until("it has arrived", async || backend.count() == 1).await;
    gateway.signal(Signal::TERM);
    assert_eq!((gateway.ended().await, client.rest().await.as_str()), (Some(0), ""));
    assert_eq!(gateway.logged("stopped").await["cut_off"], 1);
}
