//! What `check` says about lists of networks.

use serde_json::Value;

use crate::harness::Folder;

/// The errors and the warnings, each as its key and its message.
async fn findings(settings: &str) -> [Vec<String>; 2] {
    let folder = Folder::empty();
    folder.write("config/default.yml", settings);
    let report: Value = serde_json::from_str(&folder.run(&["check", "--json"]).await.stdout).unwrap();
    let line =
        |found: &Value| format!("{}: {}", found["key"].as_str().unwrap_or(""), found["message"].as_str().unwrap());
    ["errors", "warnings"].map(|kind| report[kind].as_array().unwrap().iter().map(line).collect())
}

fn route(keys: &str) -> String {
    format!("routes:\n  - {{ upstream: whoami, {keys} }}")
}

/// With the guards whose absence a gateway behind a proxy would be warned of.
fn behind(proxies: &str, keys: &str) -> String {
    let guards = "auth: { admin: { maxAge: 15m }, passwords: { refuseCommon: true } }";
    format!("{guards}\ntrustedProxies: {proxies}\n{}", route(keys))
}

#[tokio::test]
async fn a_list_that_cannot_be_read_is_an_error() {
    for (settings, expected) in [
        (route("networks: { bypass: 10.0.0.0/8 }"), "routes[0].networks.bypass: needs the route's `host`"),
        (route("networks: { alow: 10.0.0.0/8 }"), "`allow`"),
        (route("network: { allow: 10.0.0.0/8 }"), "`networks`"),
        (route("networks: [10.0.0.0/8]"), "routes[0].networks: is a list. Write a section with these keys: allow"),
        (route("networks: 10.0.0.0/8"), "routes[0].networks"),
        (route("networks: { allow: [10.0.0.1, 10.0.0.0/33] }"), "routes[0].networks.allow[1]"),
        (route("networks: { deny: '10.0.*' }"), "Write it like"),
        (route("networks: { deny: [office.test] }"), "Write it like"),
        (route("networks: { allow: [''] }"), "Write it like"),
        (route("networks: { allow: [~] }"), "routes[0].networks.allow"),
        (route("networks: { allow: [010.0.0.0/8] }"), "Write it like"),
        ("auth: { admin: { networks: [10.0.0] } }".into(), "auth.admin.networks[0]"),
        ("auth: { admin: { networks: { allow: 10.0.0.1 } } }".into(), "auth.admin.networks"),
    ] {
        let [errors, _] = findings(&settings).await;
        assert!(errors.len() == 1 && errors[0].contains(expected), "{settings}: {errors:?}");
    }
}

#[tokio::test]
async fn a_list_that_guards_less_than_it_seems_to_draws_a_warning() {
    const BYPASS: &str = "host: a.test, networks: { bypass: 10.0.0.0/8 }";
    for (settings, expected) in [
        (route("networks: "), "routes[0].networks: lists nothing"),
        (route("networks: {}"), "routes[0].networks: lists nothing"),
        (route("networks: { allow: }"), "routes[0].networks: lists nothing"),
        (route("networks: { allow: [], deny: 10.0.0.1 }"), "routes[0].networks.allow: lists nothing"),
        (route("networks: { allow: , deny: 10.0.0.1 }"), "routes[0].networks.allow: lists nothing"),
        (route("networks: { allow: 10.0.0.1, deny: }"), "routes[0].networks.deny: lists nothing"),
        ("routes: { upstream: whoami, networks: { allow: [] } }".into(), "networks: lists nothing"),
        (route("networks: { allow: 192.168.1.7/16 }"), "stands for all of 192.168.0.0/16"),
        (route("host: a.test, networks: { allow: 10.0.0.0/9, bypass: 10.0.0.0/8 }"), "that `allow` lacks"),
        (route(&format!("{BYPASS}, cors: {{ origins: '*' }}")), "any site can read"),
        (route("networks: { allow: 10.0.0.0/8, deny: 0.0.0.0/0 }"), "everyone gets 403"),
        (route("networks: { deny: 0.0.0.0 }"), "For everyone, write 0.0.0.0/0"),
        (route("host: a.test, networks: { bypass: 0.0.0.0/0 }"), "lets everyone in"),
        (behind("10.0.0.0/8", "networks: { deny: 10.9.0.0/16 }"), "lies within `trustedProxies`"),
        (behind("10.0.0.0/8", BYPASS), "lies within `trustedProxies`"),
        (behind("0.0.0.0/0", "networks: { allow: 10.0.0.0/8 }"), "lets anyone name their own address"),
        (behind("10.0.0.5/8", "networks: { allow: 192.0.2.0/24 }"), "stands for all of 10.0.0.0/8"),
        ("proxyProtocol:".into(), "has no value, so it is off"),
        ("limits: { connectionsPerAddress: }".into(), "has no value, so it is off"),
        ("auth: { admin: { networks: [] } }".into(), "auth.admin.networks: lists nothing"),
        ("auth: { admin: { networks: } }".into(), "auth.admin.networks: lists nothing"),
    ] {
        let [errors, warnings] = findings(&settings).await;
        assert!(errors.is_empty() && warnings.len() == 1, "{settings}: {errors:?} {warnings:?}");
        assert!(warnings[0].contains(expected), "{settings}: {warnings:?}");
    }
    assert_eq!(findings(&behind("10.0.0.5", "networks: { deny: [10.0.0.5, '::/128'] }")).await.concat(), [""; 0]);
    for keys in [BYPASS, "networks: { allow: [::1, fd00::/8, 10.0.0.1], deny: [] }"] {
        assert_eq!(findings(&route(keys)).await.concat(), [""; 0], "{keys}");
    }
}

#[tokio::test]
async fn a_second_way_to_a_backend_must_be_as_strict_about_addresses() {
    for (guarded, other, is_way_around) in [
        ("networks: { allow: 10.0.0.0/8 }", "", true),
        ("networks: { allow: 10.0.0.0/8 }", "networks: { allow: 10.0.0.0/7 }", true),
        ("networks: { allow: 10.0.0.0/8 }", "networks: { allow: 10.1.0.0/16 }", false),
        ("networks: { deny: 10.0.0.0/8 }", "networks: { deny: 10.0.0.0/9 }", true),
        ("networks: { deny: 10.0.0.0/8 }", "networks: { deny: [10.0.0.0/9, 10.128.0.0/9] }", false),
        ("networks: { deny: 10.0.0.0/8 }", "networks: { allow: 192.0.2.0/24 }", false),
        ("", "networks: { bypass: 10.0.0.0/8 }", true),
        ("access: optional", "networks: { bypass: 10.0.0.0/8 }", false),
    ] {
        let to = "upstream: 'http://127.0.0.1:1'";
        let settings = format!("routes: [{{ {to}, path: /admin, {guarded} }}, {{ {to}, host: a.test, {other} }}]");
        let found = findings(&settings).await.concat();
        assert_eq!(found.iter().any(|line| line.starts_with("routes[1]: ")), is_way_around, "{settings}: {found:?}");
    }
    let outranked = "routes: [{ path: /admin, networks: { allow: 10.0.0.0/8 } }, { host: a.test }]";
    assert!(findings(outranked).await.concat().concat().contains("protects more strictly"));
}

#[tokio::test]
async fn a_route_inside_one_with_networks_is_told_that_it_does_not_inherit_them() {
    for (inner, is_warned) in [
        ("{ path: /admin, roles: admin }", true),
        ("{ methods: [DELETE], secondFactor: true }", true),
        ("{ path: /admin, roles: admin, networks: { allow: [0.0.0.0/0, '::/0'] } }", false),
        ("{ path: /api, rateLimit: { requests: 5 } }", true),
        ("{ path: /admin, roles: admin, networks: { deny: 10.9.0.0/16 } }", true),
        ("{ host: a.test, path: /admin, roles: admin }", true),
        ("{ path: /hook, access: public }", false),
        ("{ path: /blog, access: public }, { path: /blog/edit, roles: admin }", false),
    ] {
        let [errors, warnings] = findings(&format!("routes: [{{ networks: {{ allow: 10.0.0.0/8 }} }}, {inner}]")).await;
        assert!(errors.is_empty(), "{errors:?}");
        assert_eq!(warnings.concat().contains("does not inherit"), is_warned, "{inner}: {warnings:?}");
    }
}
