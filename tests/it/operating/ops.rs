//! The `ops` listener: probes, metrics, and the sample alerts on them.

use serde_json::json;

use crate::{
    harness::{Call, Gateway, Output, PASSWORD, wait_until},
    providers::service::Service,
    routing::in_front,
    servers::{Redis, Relay},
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
    for gateway in [after_some_traffic().await, after_calls_to_a_provider().await] {
        Output::of(gateway.folder.program("promtool").args(["check", "metrics"]), &gateway.metrics().await).await.ok();
    }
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

async fn after_calls_to_a_provider() -> Gateway {
    let hook = Service::start(None, |request| match request.body() {
        body if body.contains("marker-in") => Some((200, r#"{"uid": "marker"}"#.into())),
        body if body.contains("marker-out") => Some((401, String::new())),
        _ => Some((500, String::new())),
    });
    let hook = hook.await;
    let provider = format!("{{ name: shop, hook: {{ url: '{}' }}, timeout: 30s }}", hook.url);
    let gateway = Gateway::start(&format!("providers: [{provider}]\nroutes: [{{ upstream: whoami }}]")).await;
    assert!(gateway.metrics().await.contains(r#"doorkeeper_sign_ins_total{provider="shop"} 0"#));
    for (login, status) in [("marker-in", 200), ("marker-out", 401), ("marker-broken", 503)] {
        gateway.post("/auth/login").json(json!({ "login": login, "password": PASSWORD })).await.expect(status);
    }
    gateway
}

#[tokio::test]
async fn a_providers_calls_failures_and_sign_ins_are_counted() {
    let gateway = after_calls_to_a_provider().await;
    for (sample, value) in [
        (r#"provider_call_duration_seconds_count{provider="shop"}"#, 3.0),
        (r#"provider_failures_total{provider="shop"}"#, 1.0),
        (r#"sign_ins_total{provider="shop"}"#, 1.0),
        (r#"sign_in_failures_total{reason="bad_credentials"}"#, 1.0),
        (r#"sign_in_failures_total{reason="unavailable"}"#, 1.0),
    ] {
        assert_eq!(gateway.metric(&format!("doorkeeper_{sample}")).await, value, "{sample}");
    }
    assert!(!gateway.metrics().await.contains("marker"));
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_gateway_that_is_cut_off_shows_its_staleness_and_then_the_lag_of_what_it_missed() {
    let redis = Redis::start().await;
    let relay = Relay::to(redis.port).await;
    let start = async |port| {
        Gateway::start(&format!("jwt: {{ secret: {} }}\n{}", "s".repeat(32), Redis::settings_at(port))).await
    };
    let here = start(redis.port).await;
    let sign_in_and_out = async || here.post("/auth/logout").bearer(&here.session_token("ann").await).await.expect(204);
    sign_in_and_out().await;
    let there = start(relay.port).await;
    let metric = async |name: &str| there.metric(&format!("doorkeeper_revocation_{name}")).await;
    wait_until("it is ready", async || there.is_ready().await).await;
    assert_eq!((metric("lag_seconds_count").await, metric("max_staleness_seconds").await), (0.0, 300.0));

    relay.cut();
    sign_in_and_out().await;
    let at_the_logout = metric("staleness_seconds").await;
    wait_until("it is stale", async || metric("staleness_seconds").await >= at_the_logout + 4.0).await;
    there.post("/auth/login").json(json!({ "login": "ann", "password": PASSWORD })).await.expect(503);
    there.logged("sign_in_failed").await;
    relay.mend();
    wait_until("it catches up", async || metric("lag_seconds_count").await == 1.0).await;
    assert!(metric("lag_seconds_sum").await > 2.5 && metric(r#"lag_seconds_bucket{le="2.5"}"#).await == 0.0);
    wait_until("it is fresh", async || metric("staleness_seconds").await <= 2.0).await;
}

#[tokio::test]
#[ignore = "needs promtool"]
async fn the_sample_alerts_pass_their_tests_and_like_the_manual_name_the_metrics_that_exist() {
    let (gateway, root) = (after_calls_to_a_provider().await, env!("CARGO_MANIFEST_DIR"));
    let rules = format!("{root}/deploy/prometheus/alerts.yml");
    for args in [["check", "rules", &rules], ["test", "rules", &rules.replace("alerts.", "alerts.test.")]] {
        Output::of(gateway.folder.program("promtool").args(args), "").await.ok();
    }
    let with_tls = crate::harness::Folder::with("tls: { port: 0, certificates: [{ cert: a.crt, key: a.key }] }");
    crate::proxying::tls::issue(&with_tls, "a", "app.test");
    let metrics = gateway.metrics().await + &with_tls.start().await.metrics().await;
    let rules = std::fs::read_to_string(rules).unwrap();
    for name in rules.split(|letter: char| !letter.is_alphanumeric() && letter != '_') {
        assert!(!name.starts_with("doorkeeper_") || metrics.contains(&format!("\n{name}")), "{name}");
    }
    let manual = std::fs::read_to_string(format!("{root}/docs/monitoring.md")).unwrap();
    for family in metrics.lines().filter_map(|line| line.strip_prefix("# TYPE doorkeeper_")?.split(' ').next()) {
        assert!(manual.contains(&format!("`{family}`")), "{family}");
    }
}
