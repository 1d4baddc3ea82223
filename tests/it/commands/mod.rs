//! The commands that set a gateway up, and that describe it.

mod check;
mod connect;
mod effects;
mod explain;
mod help;
mod init;
mod openapi;
mod schema;
mod warnings;

use std::{collections::BTreeMap, path::PathBuf};

use serde_json::Value;

use crate::harness::{Folder, Output};

/// Every file and folder, with its content.
fn contents(folder: &Folder) -> BTreeMap<PathBuf, Vec<u8>> {
    let (mut found, mut folders) = (BTreeMap::new(), vec![folder.path("")]);
    while let Some(next) = folders.pop() {
        for path in next.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            folders.extend(path.is_dir().then(|| path.clone()));
            found.insert(path.clone(), std::fs::read(path).unwrap_or_default());
        }
    }
    found
}

/// What `check --json` says, with these further flags.
async fn report(folder: &Folder, flags: &[&str]) -> Value {
    let output = folder.run(&[&["check", "--json"], flags].concat()).await;
    let report: Value = serde_json::from_str(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    assert_eq!(output.code, Some(i32::from(!report["errors"].as_array().unwrap().is_empty())), "{output:?}");
    report
}

/// Runs a script of `tests/node`.
async fn validator(script: &str, input: Value) -> Value {
    let (folder, script) = (Folder::empty(), format!("{}/tests/node/{script}", env!("CARGO_MANIFEST_DIR")));
    serde_json::from_str(&Output::of(folder.program("node").arg(script), &input.to_string()).await.ok()).unwrap()
}

async fn assert_committed_copy_is_current(subject: &str, file: &str) {
    let printed = Folder::empty().run(&["schema", subject]).await.ok();
    let committed = std::fs::read_to_string(format!("{}/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    assert!(printed == committed, "{file} is stale. Run `cargo run -- schema {subject} > {file}`");
}
