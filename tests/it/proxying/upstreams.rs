//! Several targets, their health, and the timeouts.

use std::sync::{
    Arc,
    atomic::{AtomicU16, Ordering::SeqCst},
};

use http::Response;

use super::{Scripted, open_to};
use crate::harness::{Backend, Folder, Gateway, Load, Raw, free_port, full, wait_until};

async fn is_healthy(gateway: &Gateway, target: &str) -> bool {
    gateway.metric(&format!(r#"doorkeeper_upstream_healthy{{upstream="app",target="{target}"}}"#)).await == 1.0
}

#[tokio::test]
async fn requests_go_to_the_target_with_the_fewest_in_flight() {
    let answer = async |request: http::Request<_>| {
        if request.uri() == "/slow" {
            std::future::pending::<()>().await;
        }
        Response::new(full(""))
    };
    let backends = [Backend::serving(answer).await, Backend::serving(answer).await];
    let gateway = open_to(&format!("{}, {}", backends[0].url(), backends[1].url()), "").await;
    let counts = || backends.each_ref().map(Backend::count);
    let mut client = Raw::connect(gateway.address).await;
    let mut send_ten = async || {
        for _ in 0..10 {
            client.send("GET / HTTP/1.1\nHost: a\n\n").await;
            assert_eq!(client.status().await, 200);
        }
    };
    send_ten().await;
    assert_eq!(counts(), [5, 5]);
    let _slow = Raw::sent(gateway.address, "GET /slow HTTP/1.1\nHost: a\n\n").await;
    wait_until("the slow request has arrived", async || counts() != [5, 5]).await;
    send_ten().await;
    assert!(counts() == [6, 15] || counts() == [15, 6], "{:?}", counts());
}

#[tokio::test]
async fn a_failing_target_is_ejected_and_tried_again_later() {
    let (backend, address) = (Backend::start().await, format!("127.0.0.1:{}", free_port()));
    let gateway =
        open_to(&format!("http://{address}, {}", backend.url()), "ejection: { failures: 2, duration: 2s }").await;
    wait_until("the target is ejected", async || {
        gateway.get("/").await.expect(200);
        !is_healthy(&gateway, &format!("http://{address}")).await
    })
    .await;
    gateway.logged("target ejected").await;
    let returned = Backend::serving_at(&address, async |_| Response::new(full("back"))).await;
    wait_until("the target serves again", async || gateway.get("/").await.expect(200).text() == "back").await;
    assert!(is_healthy(&gateway, &returned.url()).await);
}

#[tokio::test]
async fn a_target_that_fails_its_health_check_gets_no_requests() {
    let mut pair = Vec::new();
    for name in ["first", "second"] {
        let health = Arc::new(AtomicU16::new(200));
        let status = health.clone();
        let backend = Backend::serving(move |request| {
            let status = if request.uri().path() == "/healthz" { status.load(SeqCst) } else { 200 };
            async move { Response::builder().status(status).body(full(name)).unwrap() }
        });
        pair.push((backend.await, health));
    }
    let targets = [pair[0].0.url(), format!("h2c://{}", pair[1].0.address)];
    let gateway = open_to(&targets.join(", "), "healthCheck: { path: /healthz, interval: 50ms, timeout: 30s }").await;
    let turn = async |index: usize, status| {
        pair[index].1.store(status, SeqCst);
        wait_until("the check has seen it", async || is_healthy(&gateway, &targets[index]).await == (status == 200))
            .await;
    };
    turn(0, 500).await;
    for _ in 0..6 {
        assert_eq!(gateway.get("/").await.text(), "second");
    }
    turn(1, 503).await;
    assert_eq!(gateway.get("/").await.expect(503).json()["error"], "unavailable");
    turn(0, 200).await;
    assert_eq!(gateway.get("/").await.text(), "first");
}

#[tokio::test]
async fn a_backend_that_is_down_gives_502_and_a_silent_one_504() {
    let gateway = open_to(&format!("http://127.0.0.1:{}", free_port()), "").await;
    assert_eq!(gateway.get("/").await.expect(502).json()["error"], "bad_gateway");
    gateway.logged("Connection refused").await;

    let silent = Scripted::start().await;
    let gateway = open_to(&silent.url(), "responseTimeout: 200ms, idleTimeout: 400ms").await;
    assert_eq!(gateway.get("/").await.expect(504).json()["error"], "gateway_timeout");
    let stalled_upload = "POST / HTTP/1.1\nHost: a\nContent-Length: 10\n\nhalf";
    assert_eq!(Raw::sent(gateway.address, stalled_upload).await.status().await, 408);

    // The TLS handshake, which this backend never answers, is part of connecting.
    let gateway = open_to(&silent.url().replace("http:", "https:"), "connectTimeout: 100ms").await;
    gateway.get("/").await.expect(504);
    gateway.logged("connectTimeout").await;
}

#[tokio::test]
#[ignore = "needs libnss-wrapper"]
async fn a_name_that_resolves_to_a_new_address_is_followed() {
    let port = free_port();
    let at = async |host: &'static str| {
        Backend::serving_at(&format!("{host}:{port}"), move |_| async move { Response::new(full(host)) }).await
    };
    let _backends = (at("127.0.0.2").await, at("127.0.0.3").await);
    let settings = format!(
        "upstreams: {{ app: {{ targets: ['http://app.test:{port}'], resolveInterval: 100ms }} }}
routes: [{{ access: public, upstream: app }}]"
    );
    let folder = Folder::with(&settings).env("LD_PRELOAD", "libnss_wrapper.so").env("NSS_WRAPPER_HOSTS", "hosts");
    folder.write("hosts", "127.0.0.2 app.test\n");
    // The library tells a changed file by its time in whole seconds.
    std::fs::File::open(folder.path("hosts"))
        .unwrap()
        .set_modified(std::time::SystemTime::now() - std::time::Duration::from_secs(60))
        .unwrap();
    let gateway = folder.start().await;
    assert_eq!(gateway.get("/").await.expect(200).text(), "127.0.0.2");
    folder.write("hosts", "127.0.0.3 app.test\n");
    wait_until("the new address serves", async || gateway.get("/").await.expect(200).text() == "127.0.0.3").await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn killing_one_of_two_backends_under_load_loses_no_idempotent_request() {
    // Gateways with `whoami` are the backends, since a process can be killed for real.
    let start_backend = async || Gateway::start("routes: [{ access: public, upstream: whoami }]").await;
    let (doomed, survivor) = (start_backend().await, start_backend().await);
    let gateway = open_to(&format!("{}, {}", doomed.url(""), survivor.url("")), "").await;
    let load = Load::start(gateway.address, "");
    load.wait_for(500).await;
    assert!(doomed.metric(r#"doorkeeper_requests_total{route="/",status="2xx"}"#).await > 0.0);
    doomed.kill().await;
    load.wait_for(1000).await;
    assert_eq!(load.stop().await, Vec::<String>::new());
}
