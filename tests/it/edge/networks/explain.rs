//! `explain --from`, and the console's field for it.

use serde_json::Value;

use super::direct;
use crate::{
    browsers::Jar,
    harness::{Folder, Gateway},
};

const SETTINGS: &str = "
routes:
  - { host: app.test, upstream: whoami, networks: { allow: 127.0.0.0/29, deny: 127.0.0.3, bypass: 127.0.0.2 } }
";

#[tokio::test]
async fn the_command_and_the_console_foretell_what_each_address_gets() {
    let gateway = Gateway::start(SETTINGS).await;
    let mut root = Jar::signed_in(&gateway, "root").await;
    let console = |from: &str| format!("/auth/admin/console/routes?url=http://app.test/&from={from}");
    for (from, status, reason) in [
        ("127.0.0.2", 200, "is in the route's `networks.bypass`"),
        ("127.0.0.3", 403, "127.0.0.3 is in the route's `networks.deny`"),
        ("127.0.0.4", 401, "no session token"),
        ("127.0.0.9", 403, "127.0.0.9 is not in the route's `networks.allow`"),
    ] {
        direct(&gateway, from, "GET", "/").await.expect(status);
        for from in [from.to_owned(), format!("::ffff:{from}")] {
            let printed = gateway.folder.run(&["explain", "--json", "--from", &from, "http://app.test/"]).await.ok();
            let report: Value = serde_json::from_str(&printed).unwrap();
            assert_eq!(report["status"].as_u64().unwrap_or(200), u64::from(status), "{report}");
            assert!(report["reason"].as_str().unwrap().contains(reason), "{report}");
            let page = root.open(&console(&from)).await.expect(200).text();
            assert!(page.contains(&reason.replace('\'', "&#39;")), "{page}");
        }
    }
    let page = root.open(&console("10.0.0.0/8")).await.expect(400).text();
    assert!(page.contains(r#"value="10.0.0.0/8""#) && page.contains("networks.bypass"));
    let printed = gateway.folder.run(&["explain", "http://app.test/"]).await.ok();
    for need in ["an address in [127.0.0.0/29]", "outside [127.0.0.3/32]", "[127.0.0.2/32] needs no session"] {
        assert!(printed.contains(need), "{printed}");
    }
}

#[tokio::test]
async fn the_admin_routes_networks_are_explained_too() {
    let folder = Folder::with("auth: { admin: { networks: 10.0.0.0/8 } }");
    for (request, from, is_refused) in [
        ("GET /auth/admin/users", "192.0.2.7", true),
        ("GET /auth/admin/console", "192.0.2.7", true),
        ("DELETE /tokens", "192.0.2.7", true),
        ("GET /auth/admin/users", "10.0.0.1", false),
        ("GET /auth/signin", "192.0.2.7", false),
    ] {
        let printed = folder.run(&["explain", "--from", from, request]).await.ok();
        assert_eq!(printed.contains("403") && printed.contains("`auth.admin.networks`"), is_refused, "{printed}");
    }
}
