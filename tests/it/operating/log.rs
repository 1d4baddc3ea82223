//! The log: what a line holds, and that nothing waits for it.

use std::net::SocketAddr;

use futures_util::future::join_all;
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, BufReader};

use crate::{
    harness::{Call, Folder, PASSWORD, in_time, wait_until},
    routing::in_front,
};

const TRACE: &str = "4bf92f3577b34da6a3ce929d0e0e4736";

#[tokio::test]
async fn the_access_log_has_the_user_and_the_trace_but_no_secret() {
    let (gateway, backend) =
        in_front("log: { httpRequests: true, level: debug }\nroutes: [{ upstream: BACKEND }]").await;
    let (token, parent) = (gateway.session_token("ann").await, format!("00-{TRACE}-00f067aa0ba902b7-01"));
    for call in [gateway.get("/report;sid=hush?key=hush"), gateway.get("/report").http2()] {
        call.bearer(&token).header("traceparent", &parent).header("tracestate", "a=1").await.expect(200);
        let seen = backend.last();
        assert_eq!([seen.header("traceparent"), seen.header("tracestate")], [Some(&*parent), Some("a=1")]);
        let line = gateway.logged(seen.header("x-request-id").unwrap()).await;
        assert_eq!([&line["path"], &line["uid"], &line["trace"], &line["route"]], ["/report", "u-ann", TRACE, "/"]);
    }
    assert!(["hush", &token, PASSWORD].iter().all(|secret| !gateway.log().contains(secret)));
}

#[tokio::test]
async fn every_refusal_has_the_trace_if_it_is_one() {
    let (gateway, _backend) = in_front("routes: [{ upstream: BACKEND }]").await;
    for (path, id, logged) in [
        ("/proxied", TRACE, json!(TRACE)),
        ("/auth/refresh", TRACE, json!(TRACE)),
        ("/auth/signup", TRACE, json!(TRACE)),
        ("/malformed", "\" level=\"forged", Value::Null),
    ] {
        gateway.post(path).header("traceparent", format!("00-{id}-00f067aa0ba902b7-01")).await;
        assert_eq!(gateway.logged(path).await["trace"], logged, "{path}");
    }
}

#[tokio::test]
async fn a_stalled_reader_stops_no_request_and_costs_no_audit_event() {
    let folder = Folder::with("log: { httpRequests: true }\nroutes: [{ upstream: whoami, access: optional }]");
    let mut child = folder.command(&[]).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    let mut read_until = async |text: &str| loop {
        let line = in_time(text, lines.next_line()).await.unwrap().unwrap();
        if line.contains(text) {
            break serde_json::from_str::<Value>(&line).unwrap();
        }
    };
    let listening = read_until("listening").await;
    let [http, ops]: [SocketAddr; 2] = ["http", "ops"].map(|name| listening[name].as_str().unwrap().parse().unwrap());

    // Nobody reads now, so the pipe fills, and then the queue.
    let path = "/long".repeat(100);
    wait_until("lines are dropped", async || {
        let replies = join_all((0..100).map(|_| Call::new(http, "GET", &path).into_future())).await;
        assert!(replies.iter().all(|reply| reply.status == 200));
        !Call::new(ops, "GET", "/metrics").await.text().contains("doorkeeper_log_lines_dropped_total 0")
    })
    .await;
    let sign_in =
        |password| Call::new(http, "POST", "/auth/login").json(json!({ "login": "ann", "password": password }));
    sign_in("wrong").await.expect(401);
    let token = sign_in(PASSWORD).await.expect(200).json()["accessToken"].as_str().unwrap().to_owned();
    Call::new(http, "GET", "/").bearer(&token).await.expect(200);
    Call::new(http, "POST", "/auth/logout").bearer(&token).await.expect(204);
    Call::new(ops, "GET", "/readyz").await.expect(200);

    for event in ["sign_in_failed", "signed_in", "signed_out"] {
        read_until(event).await;
    }
}
