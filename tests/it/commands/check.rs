//! `doorkeeper check`.

use std::{collections::BTreeSet, os::unix::fs::PermissionsExt};

use serde_json::Value;

use super::{contents, report};
use crate::harness::{Folder, sha256_hash};

/// Each problem of this kind as `place key`, or with no key, as its place.
async fn found(folder: &Folder, kind: &str) -> Vec<String> {
    let report = report(folder, &[]).await;
    let line =
        |problem: &Value| format!("{} {}", problem["place"].as_str().unwrap(), problem["key"].as_str().unwrap_or(""));
    report[kind].as_array().unwrap().iter().map(|problem| line(problem).trim().replace("config/", "")).collect()
}

pub fn without_users(settings: &str) -> Folder {
    let folder = Folder::empty();
    folder.write("config/default.yml", settings);
    folder
}

#[tokio::test]
async fn every_problem_is_reported_at_once_with_its_line_and_nothing_is_written() {
    let folder = without_users(
        "prot: 1
log: { prety: true, level: loud }
trustedProxies: [nowhere, 10.0.0.1, elsewhere]
token: { session: { expiresIn: 0 } }
upstreams: { app: { targets: ['ftp://app'], retries: 11 } }
routes:
  - just text
  - { path: /a, upstream: app, access: public, roles: [admin], bodyLimit: big }
  - { path: b, upstream: nothing }
  - { path: /c, upstream: whoami }
  - { path: /C, upstream: whoami, stripPrefix: no, forwardTokn: yes }
  - { path: /d, upstream: whoami, requestHeaders: { X-User-Id: 1 } }
providers: [{ name: a, hook: { url: 'http://plain.test' } }, { name: b, hook: { url: nonsense } }]
pages: { logo: missing.png }
auth: { prefix: auth }
tls: { port: 443, certificates: [{ cert: a.pem, key: a.key }, { cert: b.pem, key: b.key }] }
",
    )
    .env("DOORKEEPER__JWT__ISSUER", "x");
    let users = "ann: { secret: HASH, uid: 1 }\nbob: { secret: plain, uid: 1 }\ncy: { roles: [[a]] }\nANN: 5\n";
    folder.write("config/users.json", users.replace("HASH", &sha256_hash("")));
    folder.write("keys/private.pem", "no key");
    folder.write("keys/public.pem", "no key");
    let before = contents(&folder);
    let mut errors = found(&folder, "errors").await;
    let mut expected = [
        "default.yml:1 prot",
        "default.yml:2 log.prety",
        "default.yml:2 log.level",
        "default.yml:3 trustedProxies[0]",
        "default.yml:3 trustedProxies[2]",
        "default.yml:4 token.session.expiresIn",
        "default.yml:5 upstreams.app.retries",
        "default.yml:5 upstreams.app.targets",
        "default.yml:7 routes[0]",
        "default.yml:8 routes[1].bodyLimit",
        "default.yml:8 routes[1].roles",
        "default.yml:9 routes[2].path",
        "default.yml:9 routes[2].upstream",
        "default.yml:11 routes[4].forwardTokn",
        "default.yml:11 routes[4]",
        "default.yml:12 routes[5].requestHeaders",
        "default.yml:13 providers[0].hook.url",
        "default.yml:13 providers[1].hook.url",
        "default.yml:14 pages.logo",
        "default.yml:15 auth.prefix",
        "DOORKEEPER__JWT__ISSUER jwt.issuer",
        "a.pem",
        "b.pem",
        "keys/private.pem",
        "keys/public.pem",
        "users.json:2 bob.uid",
        "users.json:2 bob.secret",
        "users.json:3 cy.roles[0]",
        "users.json:3 cy",
        "users.json:3 cy",
        "users.json:4 ANN",
    ];
    errors.sort();
    expected.sort();
    assert_eq!(errors, expected);
    assert_eq!(contents(&folder), before);
}

#[tokio::test]
async fn one_mistake_is_one_problem() {
    for (settings, expected) in [
        ("routes: [{ hots: a.test, upstream: whoami }, { upstream: whoami }]", "routes[0].hots"),
        ("routes: [{ upstream: whoami }, { upstream: whoami }]", "routes[1]"),
        ("routes: [{ upstream: whoami, rateLimit: { requests: lots } }]", "routes[0].rateLimit.requests"),
        ("{ upstreams: { app: 5 }, routes: [{ upstream: app }] }", "upstreams.app"),
        ("upstreams: { a.b: { target: ['http://app'] } }", "upstreams.a.b.target"),
        ("{ tokenStore: redis, jwt: { secrte: text } }", "jwt.secrte"),
        ("providers: [{ name: a, hook: {} }]", "providers[0].hook.url"),
        ("tls: { port: 443, certificates: [{ cert: a.pem }] }", "tls.certificates[0]"),
        ("jwt: { secret: short }", "jwt.secret"),
        ("routes: [{ name: \"a\\0\", upstream: whoami }]", "routes[0].name"),
    ] {
        assert_eq!(
            found(&without_users(settings), "errors").await,
            [format!("default.yml:1 {expected}")],
            "{settings}"
        );
    }
}

#[tokio::test]
async fn a_file_that_cannot_be_parsed_does_not_hide_the_others() {
    let folder = without_users("routes:\n\t- path: /a\n");
    folder.write("config/local.yml", "prot: 1");
    folder.write("config/users.json", "{ \"ann\": ");
    let errors = found(&folder, "errors").await;
    assert!(errors[..2] == ["default.yml:2", "local.yml:1 prot"] && errors[2].starts_with("users.json:"), "{errors:?}");
}

#[tokio::test]
async fn each_short_secret_is_a_problem() {
    let errors = found(&without_users("jwt: { secret: a, refreshSecret: b }"), "errors").await;
    assert_eq!(errors, ["default.yml:1 jwt.secret", "default.yml:1 jwt.refreshSecret"]);
}

#[tokio::test]
async fn a_flood_of_problems_ends_with_a_note() {
    let output = without_users(&(0..1000).map(|n| format!("key{n}: 1\n")).collect::<String>()).run(&["check"]).await;
    assert!(output.stdout.lines().count() == 201 && output.stdout.contains("stopped after 200"), "{output:?}");
}

#[tokio::test]
async fn missing_keys_are_a_problem_only_where_a_start_would_not_make_them() {
    let folder = Folder::empty();
    assert!(folder.run(&["check", "--strict"]).await.ok().contains("the first start makes them"));
    assert!(contents(&folder).is_empty());
    assert_eq!(found(&without_users("tokenStore: redis"), "errors").await, ["keys/private.pem"]);
}

#[tokio::test]
async fn risky_routes_are_warned_of_and_their_safe_twins_are_not() {
    let guarded = "{ host: a.test, path: /admin, roles: admin, upstream: 'http://app' }";
    for (risky, safe, key) in [
        (
            "auth: { registration: open }, routes: [{ upstream: whoami }]",
            "auth: { registration: open }, routes: [{ upstream: whoami, roles: staff }]",
            "auth.registration",
        ),
        (
            &format!("routes: [{guarded}, {{ upstream: 'http://app' }}]"),
            &format!("routes: [{guarded}, {{ upstream: 'http://other' }}, {{ path: /docs, upstream: 'http://app' }}]"),
            "routes[1]",
        ),
        (
            "routes: [{ upstream: whoami, roles: re\u{301}dacteur }]",
            "routes: [{ upstream: whoami, roles: r\u{E9}dacteur }]",
            "routes[0]",
        ),
        (
            "routes: [{ path: /auth, upstream: whoami }]",
            "auth: { prefix: /door }, routes: [{ path: /auth, upstream: whoami }, { upstream: whoami }]",
            "routes[0].path",
        ),
        (
            "routes: [{ path: /tokens, upstream: whoami }]",
            "routes: [{ path: /tok, upstream: whoami }]",
            "routes[0].path",
        ),
        (
            "routes: [{ path: /auth/sessions/x, upstream: whoami }]",
            "routes: [{ path: /auth/me/x, upstream: whoami }]",
            "routes[0].path",
        ),
    ] {
        let folder = without_users(&format!("{{ {risky} }}"));
        assert_eq!(found(&folder, "warnings").await, [format!("default.yml:1 {key}")], "{risky}");
        assert_eq!(
            [folder.run(&["check"]).await.code, folder.run(&["check", "--strict"]).await.code],
            [Some(0), Some(1)]
        );
        without_users(&format!("{{ {safe} }}")).run(&["check", "--strict"]).await.ok();
    }
}

#[tokio::test]
async fn old_hashes_and_a_readable_key_are_warned_of_until_they_are_put_right() {
    let folder = Folder::with("");
    folder.run(&["keys", "generate", "--algorithm", "EdDSA"]).await.ok();
    let set_mode = |mode| std::fs::set_permissions(folder.path("keys/private.pem"), PermissionsExt::from_mode(mode));
    set_mode(0o644).unwrap();
    let printed = folder.run(&["check"]).await.ok();
    assert!(printed.contains("SHA-256") && printed.contains(r#""ann", "bob", "root""#), "{printed}");
    assert!(printed.contains("warning: keys/private.pem: is a private key that others can read"), "{printed}");

    set_mode(0o640).unwrap();
    for login in ["ann", "bob", "root"] {
        folder.run_with_input(&["users", "passwd", login, "--password-stdin"], "a new password").await.ok();
    }
    folder.run(&["check", "--strict"]).await.ok();
}

#[tokio::test]
async fn every_fault_within_a_provider_or_an_issuer_is_reported() {
    let folder = without_users(
        "providers:
  - name: a
    ca: a.pem
    hook:
      url: http://plain.test
      secret: ''
  - name: b
    groupRoles:
      admins: admin
      'cn=ops,dc=test': staff
      guests: guest
    ldap:
      url: nonsense
      baseDn: dc=test
      bindDn: cn=reader
      bindPasswordFile: b.txt
      filter: uid
      groupSearch: { baseDn: dc=test, filter: member }
  - name: c
    ca: c.pem
    oidc:
      issuer: nonsense
      clientId: gateway
      clientSecret: ''
      allow: { everyone: true }
issuers:
  d: { issuer: them, audience: us, ca: d.pem, jwksUrl: nonsense }
",
    );
    let expected = [
        "a.pem",
        "default.yml:5 providers[0].hook.url",
        "default.yml:6 providers[0].hook.secret",
        "default.yml:9 providers[1].groupRoles.admins",
        "default.yml:11 providers[1].groupRoles.guests",
        "default.yml:13 providers[1].ldap.url",
        "default.yml:17 providers[1].ldap.filter",
        "default.yml:18 providers[1].ldap.groupSearch.filter",
        "default.yml:22 providers[2].oidc.issuer",
        "default.yml:24 providers[2].oidc.clientSecret",
        "default.yml:27 issuers.d.jwksUrl",
        "b.txt",
        "c.pem",
        "d.pem",
    ];
    assert_eq!(found(&folder, "errors").await, expected);
}

#[tokio::test]
async fn every_bad_item_of_a_list_is_reported_once_at_its_own_line() {
    let folder = without_users(
        "cors:
  credentials: true
  origins:
    - nonsense
    - '*'
    - https://app.test/path
  methods: ['a b', GET, 'c d']
  headers: ['a b', 'c d']
upstreams:
  app:
    targets:
      - ftp://a.test
      - http://b.test
      - ftp://c.test
routes:
  - { path: /a, upstream: app }
  - { path: /b, upstream: app }
  - path: /c
    upstream:
      - ftp://a.test
      - ftp://b.test
    cors: { origins: [one, two] }
    issuers: [one, two]
    roles: ['', staff, ' ']
",
    );
    let expected = [
        "7 cors.methods[0]",
        "7 cors.methods[2]",
        "8 cors.headers[0]",
        "8 cors.headers[1]",
        "3 cors.origins",
        "4 cors.origins[0]",
        "6 cors.origins[2]",
        "12 upstreams.app.targets[0]",
        "14 upstreams.app.targets[2]",
        "20 routes[2].upstream[0]",
        "21 routes[2].upstream[1]",
        "22 routes[2].cors.origins[0]",
        "22 routes[2].cors.origins[1]",
        "23 routes[2].issuers[0]",
        "23 routes[2].issuers[1]",
        "24 routes[2].roles[0]",
        "24 routes[2].roles[2]",
    ];
    let expected = BTreeSet::from(expected.map(|problem| format!("default.yml:{problem}")));
    let errors = found(&folder, "errors").await;
    assert_eq!(errors.len(), expected.len(), "{errors:#?}");
    assert_eq!(BTreeSet::from_iter(errors), expected);
}

#[tokio::test]
async fn an_item_that_cannot_be_read_neither_hides_nor_moves_the_next() {
    let folder = without_users(
        "upstreams: { app: { targets: [[a], 'http://b.test', 'ftp://c.test'] } }
auth: { admin: { hosts: [[a], 'b.test:1'] } }
",
    );
    let expected = [
        "default.yml:1 upstreams.app.targets[0]",
        "default.yml:1 upstreams.app.targets[2]",
        "default.yml:2 auth.admin.hosts[0]",
        "default.yml:2 auth.admin.hosts[1]",
    ];
    assert_eq!(found(&folder, "errors").await, expected);
}

#[tokio::test]
async fn every_fault_in_the_tls_of_an_upstream_is_reported_beside_a_bad_target() {
    let folder = without_users(
        "upstreams:
  app:
    targets: ['https://a.test', 'ftp://b.test']
    tls: { ca: ca.pem, cert: cert.pem, key: key.pem, serverName: 'a b' }
",
    );
    let expected = ["default.yml:3 upstreams.app.targets[1]", "ca.pem", "cert.pem", "key.pem", "upstream app"];
    assert_eq!(found(&folder, "errors").await, expected);
}

#[tokio::test]
async fn every_bad_path_in_auth_paths_is_reported() {
    let folder = without_users(
        "auth:
  paths:
    login: in
    logout: /auth/me
    refresh: /a?b
",
    );
    let paths =
        ["default.yml:3 auth.paths.login", "default.yml:4 auth.paths.logout", "default.yml:5 auth.paths.refresh"];
    assert_eq!(found(&folder, "errors").await, paths);
}
