//! The WebDAV client cadaver, against WsgiDAV.

use serde_json::json;
use tokio::process::Child;

use super::{api_key, from_python};
use crate::harness::{Folder, Gateway, Output, free_port, start_peer};

/// A share at `/dav`, in which `/dav/team/admin` is for admins only.
struct Share {
    gateway: Gateway,
    server: Folder,
    _process: Child,
}

impl Share {
    async fn new(strip_prefix: bool) -> Self {
        let (server, port) = (Folder::empty(), free_port());
        server.write("files/team/admin/note", "by the admin");
        let settings = json!({
            "host": "127.0.0.1",
            "port": port,
            "provider_mapping": { if strip_prefix { "/" } else { "/dav" }: "files" },
            "simple_dc": { "user_mapping": { "*": true } },
        });
        server.write("wsgidav.json", settings.to_string());
        let process = start_peer(server.program(&from_python("wsgidav")).arg("--config=wsgidav.json"), port).await;

        let route = |path: &str, roles: &[&str]| {
            let below = path.strip_prefix("/dav").filter(|_| strip_prefix).unwrap_or_default();
            let upstream = format!("http://127.0.0.1:{port}{below}");
            let mut route =
                json!({ "path": path, "stripPrefix": strip_prefix, "basicChallenge": true, "upstream": upstream });
            if !roles.is_empty() {
                route["roles"] = json!(roles);
            }
            route
        };
        let routes = [route("/dav", &[]), route("/dav/team/admin", &["admin"])];
        Self { gateway: Gateway::start(&json!({ "routes": routes }).to_string()).await, server, _process: process }
    }

    /// What cadaver prints for these commands. It sends the key only after a challenge.
    async fn cadaver(&self, key: &str, commands: &str) -> String {
        let home = Folder::empty();
        home.write(".netrc", format!("machine 127.0.0.1 login anyone password {key}\n"));
        home.write("draft", "by ann");
        Output::of(home.program("cadaver").args(["--tolerant", &self.gateway.url("/dav/")]), commands).await.ok()
    }

    fn file(&self, name: &str) -> Option<String> {
        std::fs::read_to_string(self.server.path("files").join(name)).ok()
    }
}

#[tokio::test]
#[ignore = "needs cadaver, and the Python environment that tests/run makes"]
async fn a_webdav_client_puts_lists_copies_and_moves() {
    for strip_prefix in [false, true] {
        let share = Share::new(strip_prefix).await;
        let key = api_key(&share.gateway, "ann", &[]).await;
        let printed = share.cadaver(&key, "put draft one\ncopy one two\nmove two \"third one\"\nls\n").await;
        assert_eq!(printed.matches("succeeded").count(), 4, "{printed}");
        // Behind `stripPrefix`, the paths in the listing lack the prefix. cadaver complains, but shows this name.
        assert!(printed.split_once("Listing").unwrap().1.contains("third one"), "{printed}");
        let files = ["one", "two", "third one"].map(|name| share.file(name));
        assert_eq!(files, [Some("by ann".into()), None, Some("by ann".into())]);
    }
}

#[tokio::test]
#[ignore = "needs cadaver, and the Python environment that tests/run makes"]
async fn a_webdav_client_cannot_copy_or_move_past_a_stricter_route() {
    for strip_prefix in [false, true] {
        let share = Share::new(strip_prefix).await;
        let key = api_key(&share.gateway, "ann", &[]).await;
        share.server.write("files/mine", "by ann");
        for command in ["copy mine team/admin/note", "move mine team/admin/note", "copy team taken", "move team taken"]
        {
            let printed = share.cadaver(&key, &format!("{command}\n")).await;
            assert!(printed.contains("403 Forbidden"), "{command}: {printed}");
            let files = ["mine", "team/admin/note", "taken/admin/note"].map(|name| share.file(name));
            assert_eq!(files, [Some("by ann".into()), Some("by the admin".into()), None], "{command}");
        }

        // WsgiDAV decodes a destination before it parses it, and then drops a query, tabs and line breaks.
        for destination in ["team/admin%3Fx", "team%3Fx", "team/ad%09min/note", "team/ad%0Amin/note"] {
            let call = share.gateway.call("COPY", "/dav/mine").bearer(&key);
            let reply = call.header("destination", share.gateway.url(&format!("/dav/{destination}"))).await;
            assert!(matches!(reply.status, 400 | 403), "{destination}: {reply:?}");
            assert_eq!(share.file("team/admin/note").as_deref(), Some("by the admin"), "{destination}");
        }

        let key = api_key(&share.gateway, "root", &["admin"]).await;
        let printed = share.cadaver(&key, "copy mine team/admin/note\n").await;
        assert_eq!(share.file("team/admin/note").as_deref(), Some("by ann"), "{printed}");
    }
}
