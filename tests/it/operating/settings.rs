//! Settings as people write them, and as the docs show them.

use std::path::PathBuf;

use doorkeeper::{RouteTable, config::Sources};

use crate::{harness::Folder, manual::markdown::pages};

#[tokio::test]
async fn broken_settings_stop_the_start_with_the_file_the_line_and_the_fix() {
    for (settings, expected) in [
        (&b"log:\n  prety: true\n"[..], &["config/default.yml:2", "log.prety", "`pretty`"][..]),
        (b"routes:\n  - path: /a\n    access: open\n", &["config/default.yml:3", "routes[0].access", "public"]),
        (b"routes:\n  - path: /a\n    upstream: localhost:3000\n", &["config/default.yml:3", "http://"]),
        (b"routes:\n\t- path: /a\n", &["config/default.yml:2", "tab"]),
        (b"authKey: a\nauthKey: b\n", &["config/default.yml:2", "duplicate key"]),
        (b"\n# J\xf6rn\n", &["config/default.yml:2", "UTF-8"]),
    ] {
        let folder = Folder::with("");
        folder.write("config/default.yml", settings);
        let message = folder.refusal_to_start().await;
        assert!(message.lines().count() == 1 && expected.iter().all(|part| message.contains(part)), "{message}");
        assert!(!folder.path("keys").exists() && !folder.path("data").exists(), "{message}");
    }
}

#[tokio::test]
async fn a_file_from_windows_with_loose_types_is_read_as_meant() {
    let text = "\u{feff}limits: { connections: \"50\" }\r\nroutes:\r\n  - upstream: whoami\r\n    roles: staff\r\n    methods: [get]\r\n";
    for bytes in [text.as_bytes().to_vec(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        let folder = Folder::with("");
        folder.write("config/default.yml", bytes);
        let gateway = folder.start().await;
        gateway.get("/").bearer(&gateway.session_token("ann").await).await.expect(200);
        gateway.get("/").bearer(&gateway.session_token("bob").await).await.expect(403);
        gateway.post("/").await.expect(404);
    }
}

#[test]
fn every_settings_example_in_the_docs_loads() {
    for (page, example) in examples_in_the_docs() {
        let folder = Folder::empty();
        folder.write("example.yml", example);
        let settings = Sources::new(Some(folder.path("example.yml")), []).load();
        if let Err(problem) = settings.and_then(|settings| RouteTable::new(&settings)) {
            panic!("{}: {problem}", page.display());
        }
    }
}

pub fn examples_in_the_docs() -> Vec<(PathBuf, String)> {
    let mut examples = Vec::new();
    for page in pages() {
        for block in std::fs::read_to_string(&page).unwrap().split("```yaml\n").skip(1) {
            examples.push((page.clone(), block.split("```").next().unwrap().to_owned()));
        }
    }
    assert!(examples.len() > 5, "only {} examples were found", examples.len());
    examples
}
