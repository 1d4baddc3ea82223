//! The JSON Schema of the settings.

use serde_json::{Value, json};

use super::{assert_committed_copy_is_current, validator};
use crate::{harness::Folder, operating::settings::examples_in_the_docs};

async fn faults(files: &[&str]) -> Vec<Vec<String>> {
    let schema: Value = serde_json::from_str(&Folder::empty().run(&["schema", "settings"]).await.ok()).unwrap();
    serde_json::from_value(validator("validate-settings.js", json!({ "schema": schema, "files": files })).await)
        .unwrap()
}

#[tokio::test]
async fn the_committed_schema_is_current() {
    assert_committed_copy_is_current("settings", "docs/settings.schema.json").await;
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn the_schema_accepts_the_shipped_files_the_examples_and_what_init_writes() {
    let mut files: Vec<_> = examples_in_the_docs().into_iter().map(|(_, text)| text).collect();
    for shipped in [
        "config/default.yml",
        "config/production.yml",
        "deploy/forward-auth/doorkeeper.yml",
        "deploy/compose/config/default.yml",
        "deploy/systemd/default.yml",
    ] {
        files.push(std::fs::read_to_string(format!("{}/{shipped}", env!("CARGO_MANIFEST_DIR"))).unwrap());
    }
    let folder = Folder::empty();
    for (store, file) in [("sqlite", "a.yml"), ("redis", "b.json"), ("postgres", "c.yml")] {
        let config = format!("{store}/{file}");
        folder.run(&["init", "--yes", "--store", store, "--config", &config]).await.ok();
        files.push(folder.read(&config));
    }
    let files: Vec<_> = files.iter().map(String::as_str).collect();
    for (faults, file) in faults(&files).await.iter().zip(&files) {
        assert!(faults.is_empty(), "{faults:?} in\n{file}");
    }
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn the_schema_and_the_gateway_agree_on_what_is_loose_and_what_is_wrong() {
    let cases = [
        ("limits: { connections: '50' }\nworkers: 2\nlog:\njwt: { iss: 7 }", true),
        ("routes: [{ upstream: whoami, roles: admin, methods: get, stripPrefix: 'yes' }]", true),
        ("x-base: &base { upstream: whoami }\nroutes: [{ <<: *base, requestHeaders: { X-Old: , X-New: 1 } }]", true),
        ("redis: { client: { legacyMode: true, socket: { keepAlive: 5 } } }\nstaticUsersFile: a.json", true),
        ("rutes: []", false),
        ("routes: [{ upstream: whoami, role: admin }]", false),
        ("routes: [{ upstream: whoami, access: open }]", false),
        ("routes: [{ upstream: whoami, rateLimit: { per: 1s } }]", false),
        ("limits: { connections: many }", false),
        ("upstreams: { app: { targets: ['http://app'], retry: 1 } }", false),
        ("log: { httpRequests: perhaps }", false),
    ];
    for ((text, is_fine), faults) in cases.into_iter().zip(faults(&cases.map(|(text, _)| text)).await) {
        let is_checked = Folder::with(text).run(&["check"]).await.code == Some(0);
        assert_eq!((faults.is_empty(), is_checked), (is_fine, is_fine), "{text}: {faults:?}");
    }
}
