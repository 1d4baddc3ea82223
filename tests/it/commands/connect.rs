//! `doorkeeper check --connect`.

use std::time::{Duration, Instant};

use http::Response;
use serde_json::{Value, json};
use tokio::net::TcpListener;

use super::{check::without_users, contents, report};
use crate::{
    harness::{Backend, free_port, full},
    providers::{issuers::Key, service::Service, slapd::Slapd},
    servers::Shared,
};

const SECRET: &str = "jwt: { secret: a secret that is at least thirty-two bytes long }";

/// The one message of this kind about `key`.
#[track_caller]
fn about<'a>(report: &'a Value, kind: &str, key: &str) -> &'a str {
    let mut found = report[kind].as_array().unwrap().iter().filter(|problem| problem["key"] == key);
    let (Some(problem), None) = (found.next(), found.next()) else { panic!("not one about {key}: {report:#}") };
    problem["message"].as_str().unwrap()
}

/// Answers with a discovery document that names `issuer`, by default itself, and with these keys.
async fn publisher(issuer: Option<&'static str>, keys: Option<(u16, String)>) -> Service {
    Service::start(None, move |request| {
        let own = format!("http://{}", request.headers()["host"].to_str().unwrap());
        let document = json!({
            "issuer": issuer.unwrap_or(&own), "jwks_uri": format!("{own}/keys"),
            "authorization_endpoint": format!("{own}/in"), "token_endpoint": format!("{own}/token"),
        });
        if request.uri().path() == "/keys" { keys.clone() } else { Some((200, document.to_string())) }
    })
    .await
}

#[tokio::test]
async fn what_works_is_listed_and_nothing_is_written_or_contacted_without_the_flag() {
    let (backend, keys) = (Backend::start().await, publisher(None, Key::new().published()).await);
    let hook = Service::start(None, |_| Some((404, String::new()))).await;
    let folder = without_users(&format!(
        "providers:
  - {{ name: shop, hook: {{ url: '{}' }} }}
  - {{ name: sso, oidc: {{ issuer: '{1}', clientId: a, allow: {{ everyone: true }} }} }}
issuers: {{ ci: {{ issuer: '{1}', audience: a, allow: {{ subjects: a }} }} }}
routes: [{{ upstream: '{2}', issuers: ci }}, {{ path: /a, upstream: '{2}' }}, {{ path: /b, upstream: whoami }}]",
        hook.url,
        keys.url,
        backend.url()
    ));
    let before = contents(&folder);
    folder.run(&["check", "--strict"]).await.ok();
    assert_eq!((backend.connections(), keys.requests().len(), hook.requests().len()), (0, 0, 0));

    let printed = folder.run(&["check", "--connect"]).await.ok();
    let expected = format!(
        "ok: store sqlite\nok: provider shop\nok: provider sso\nok: issuer ci\nok: upstream {}\n",
        backend.url()
    );
    assert!(printed.starts_with(&expected), "{printed}");
    assert_eq!(
        report(&folder, &["--connect"]).await["contacted"][1],
        json!({"kind": "provider", "name": "shop", "ok": true})
    );
    assert_eq!((backend.count(), contents(&folder)), (0, before));
}

#[tokio::test]
async fn each_fault_is_named_with_its_setting() {
    let (well, closed) = (Backend::start().await, format!("127.0.0.1:{}", free_port()));
    let sick = Backend::serving(async |_| Response::builder().status(500).body(full("")).unwrap()).await;
    let open_door = Service::start(None, |_| Some((200, json!({"uid": 1}).to_string()))).await;
    let (misnamed, keyless) = (
        publisher(Some("https://other.test"), None).await,
        publisher(None, Some((200, r#"{"keys": []}"#.into()))).await,
    );
    let folder = without_users(&format!(
        "{SECRET}
tokenStore: redis
redis: {{ client: {{ url: 'redis://:hunter2@{closed}' }} }}
providers:
  - {{ name: away, hook: {{ url: 'http://{closed}' }} }}
  - {{ name: open, hook: {{ url: '{}' }} }}
  - {{ name: sso, oidc: {{ issuer: '{}', clientId: a, allow: {{ everyone: true }} }} }}
issuers: {{ ci: {{ issuer: '{}', audience: a }} }}
upstreams:
  half: {{ targets: ['{}', 'http://{closed}'] }}
  sick: {{ targets: ['{}'], healthCheck: {{ path: /health }} }}
routes: [{{ upstream: 'http://{closed}', issuers: ci }}, {{ path: /a, upstream: half }}, {{ path: /b, upstream: sick }}]",
        open_door.url,
        misnamed.url,
        keyless.url,
        well.url(),
        sick.url()
    ));
    let report = report(&folder, &["--connect"]).await;
    for (kind, key, cause) in [
        ("errors", "tokenStore", "store redis"),
        ("errors", "providers[0]", "refused"),
        ("errors", "providers[1]", "accepts a made-up login"),
        ("errors", "providers[2]", "calls itself \"https://other.test\""),
        ("errors", "issuers.ci", "no key"),
        ("errors", "routes[0].upstream", "refused"),
        ("errors", "upstreams.sick", "500"),
        ("warnings", "upstreams.half", &closed),
    ] {
        assert!(about(&report, kind, key).contains(cause), "{key}: {report:#}");
    }
    let output = folder.run(&["check", "--connect"]).await;
    assert!(output.code == Some(1) && output.stdout.contains("failed: provider away\n"), "{output:?}");
    assert!(!format!("{output:?}").contains("hunter2"));
}

#[tokio::test]
async fn silent_services_are_waited_for_together() {
    let silent = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", silent.local_addr().unwrap());
    let providers: Vec<_> =
        (0..20).map(|n| json!({"name": format!("p{n}"), "timeout": 2, "hook": {"url": url}})).collect();
    let (folder, began) = (without_users(&json!({ "providers": providers }).to_string()), Instant::now());
    assert!(about(&report(&folder, &["--connect"]).await, "errors", "providers[19]").contains("no answer within 2s"));
    assert!(began.elapsed() < Duration::from_secs(39), "one after another they take 40 seconds");
}

#[tokio::test]
#[ignore = "needs redis-server and postgres"]
async fn a_shared_store_is_fine_until_it_is_unreachable() {
    for mut store in [Shared::redis().await, Shared::postgres().await] {
        let folder = without_users(&format!("{SECRET}\n{}", store.settings()));
        assert_eq!(report(&folder, &["--connect"]).await["contacted"][0]["ok"], true);
        store.crash();
        assert_eq!(report(&folder, &["--connect"]).await["contacted"][0]["ok"], false);
    }
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn a_directory_is_bound_to_and_searched() {
    let slapd = Slapd::start(false).await;
    let good = format!("providers: [{}]", slapd.provider(&slapd.urls[0], "startTls: false"));
    assert_eq!(report(&without_users(&good), &["--connect"]).await["errors"], json!([]));
    for (settings, kind, cause) in [
        (good.replace(&slapd.password, "wrong"), "errors", "cannot bind as `bindDn`"),
        (
            good.replace("startTls: false", "startTls: false, filter: '(carLicense={login})'"),
            "warnings",
            "no user is found",
        ),
        (
            good.replace("startTls: false", "startTls: false, attributes: {uid: objectGUID}"),
            "errors",
            "`attributes.uid`",
        ),
    ] {
        let report = report(&without_users(&settings), &["--connect"]).await;
        assert!(about(&report, kind, "providers[0]").contains(cause), "{report:#}");
    }
}
