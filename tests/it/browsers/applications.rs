//! What applications and their users do in a real browser: service workers, many tabs, and forms from other sites.

use http::Response;
use serde_json::json;

use super::{chromium::Chromium, folder, journeys::sign_in_at_the_provider, oidc::Setup};
use crate::harness::{Backend, PASSWORD, TestBody, full};

fn typed(kind: &str, body: impl Into<String>) -> Response<TestBody> {
    Response::builder().header("content-type", kind).body(full(body.into())).unwrap()
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn a_page_load_that_a_service_worker_relays_gets_the_sign_in_page() {
    // Any option makes a new request, whose mode is no longer `navigate`.
    const WORKER: &str = "onfetch = (event) => event.respondWith(fetch(event.request, { cache: 'no-cache' }));";
    let backend = Backend::serving(async |request| match request.uri().path() {
        "/worker.js" => typed("text/javascript", WORKER),
        _ => typed("text/html", format!("<h1>Board</h1><p>{:?}</p>", request.headers()["sec-fetch-mode"])),
    })
    .await;
    let gateway = folder("", &backend).start().await;
    let (chromium, place) = (Chromium::start(), gateway.url("/board#/item/7"));
    let window = chromium.window_with("only", json!({})).await;
    window.open(&gateway.url("/")).await;
    window.enter(&["ann", PASSWORD]).await;
    window
        .run("navigator.serviceWorker.register('/worker.js').then(() => navigator.serviceWorker.ready).then(() => 1)")
        .await;
    window.open(&gateway.url("/public/relayed")).await;
    assert!(window.text("p").await.contains("same-origin"));
    window.open(&gateway.url("/auth/signout")).await;
    window.press("Sign out").await;
    window.open(&gateway.url("/public/")).await;
    assert_eq!(window.ask(json!(["fetch", "/board", { "mode": "same-origin" }])).await["status"], 401);

    assert_eq!(window.open(&place).await, 200);
    window.enter(&["ann", PASSWORD]).await;
    assert_eq!((window.text("h1").await.as_str(), window.url().await), ("Board", place));
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn six_tabs_at_the_provider_each_come_back_to_their_own_page() {
    let setup = Setup::new("", "").await;
    let (chromium, place) = (Chromium::start(), |tab| setup.gateway.url(&format!("/tab/{tab}#part-{tab}")));
    let window = chromium.window_with("only", json!({})).await;
    for tab in 0..6 {
        window.tab(tab).await;
        window.open(&place(tab)).await;
        window.press("Continue with Work account").await;
    }
    // The first two have lost their cookies to the later ones.
    for tab in 0..6 {
        window.tab(tab).await;
        if tab == 0 {
            sign_in_at_the_provider(&window).await;
        } else {
            window.enter(&["ann", "any password"]).await;
        }
        assert_eq!(window.url().await, place(tab));
    }
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn a_payment_page_that_posts_back_gets_the_true_cause_and_the_session_stays() {
    let backend = Backend::serving(async |request| match request.uri().query() {
        Some(shop) => typed("text/html", format!("<form method=post action='{shop}'><button>Pay</button></form>")),
        None => typed("text/html", "<h1>Shop</h1>"),
    })
    .await;
    let gateway = folder("", &backend).start().await;
    let chromium = Chromium::start();
    let window = chromium.window("only").await;
    window.open(&gateway.url("/")).await;
    window.enter(&["ann", PASSWORD]).await;
    window.open(&format!("http://pay.localhost:{}/?{}", backend.address.port(), gateway.url("/paid"))).await;
    window.press("Pay").await;
    assert_eq!(window.text("h1").await, "That form came from another site");
    window.inspect("cross-site-form").await;
    window.press("Continue to this site").await;
    assert_eq!(window.text("h1").await, "Shop");
}
