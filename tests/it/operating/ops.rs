//! The `ops` listener and the log.

use crate::{
    harness::{Call, Gateway, Output, PASSWORD, wait_until},
    routing::in_front,
};

async fn after_some_traffic() -> Gateway {
    let settings =
        r#"routes: [{ name: 'a "shop"', path: /shop, upstream: BACKEND }, { path: /idle, upstream: whoami }]"#;
    let (gateway, _backend) = in_front(settings).await;
    let token = gateway.session_token("ann").await;
    for _ in 0..3 {
        gateway.get("/shop/marker").bearer(&token).await.expect(200);
    }
    gateway.call("MARKER", "/shop").header("host", "marker.test").await.expect(401);
    gateway.get("/marker").await.expect(404);
    gateway
}

#[tokio::test]
async fn the_metrics_count_by_route_and_reason_and_hold_nothing_from_a_client() {
    let gateway = after_some_traffic().await;
    for (sample, value) in [
        (r#"requests_total{route="a \"shop\"",status="2xx"}"#, 3.0),
        (r#"requests_total{route="a \"shop\"",status="4xx"}"#, 1.0),
        (r#"requests_total{route="(own)",status="2xx"}"#, 2.0),
        (r#"requests_total{route="(none)",status="4xx"}"#, 1.0),
        (r#"request_duration_seconds_bucket{route="a \"shop\"",le="+Inf"}"#, 4.0),
        (r#"refusals_total{reason="no_token"}"#, 1.0),
        (r#"refusals_total{reason="no_route"}"#, 1.0),
    ] {
        assert_eq!(gateway.metric(&format!("doorkeeper_{sample}")).await, value, "{sample}");
    }
    let lookups =
        async |result| gateway.metric(&format!(r#"doorkeeper_token_cache_lookups_total{{result="{result}"}}"#)).await;
    let (hits, misses) = (lookups("hit").await, lookups("miss").await);
    assert!(hits >= 1.0 && hits + misses == 3.0, "{hits} hits and {misses} misses");
    assert!(!gateway.metrics().await.to_lowercase().contains("marker"));
}

#[tokio::test]
#[ignore = "needs promtool"]
async fn the_metrics_pass_promtool() {
    let gateway = after_some_traffic().await;
    Output::of(gateway.folder.program("promtool").args(["check", "metrics"]), &gateway.metrics().await).await.ok();
}

#[tokio::test]
async fn the_ops_routes_are_on_their_own_listener_only() {
    let gateway = Gateway::start("").await;
    wait_until("the gateway is ready", async || gateway.is_ready().await).await;
    for path in ["/healthz", "/readyz", "/metrics"] {
        Call::new(gateway.ops, "GET", path).await.expect(200);
        gateway.get(path).await.expect(404);
    }
}

#[tokio::test]
async fn the_access_log_has_the_user_and_the_trace_but_no_secret() {
    let (gateway, backend) =
        in_front("log: { httpRequests: true, level: debug }\nroutes: [{ upstream: BACKEND }]").await;
    let (token, trace) = (gateway.session_token("ann").await, "4bf92f3577b34da6a3ce929d0e0e4736");
    let parent = format!("00-{trace}-00f067aa0ba902b7-01");
    gateway.get("/report;sid=hush?key=hush").bearer(&token).header("traceparent", &parent).await.expect(200);
    assert_eq!(backend.last().header("traceparent"), Some(&*parent));
    let line = gateway.logged(backend.last().header("x-request-id").unwrap()).await;
    assert_eq!([&line["path"], &line["uid"], &line["trace"], &line["route"]], ["/report", "u-ann", trace, "/"]);
    assert!(["hush", &token, PASSWORD].iter().all(|secret| !gateway.log().contains(secret)));
}
