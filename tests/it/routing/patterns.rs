//! `pattern` and `exact`.

use http::Response;
use serde_json::json;

use super::{assert_refused, in_front};
use crate::harness::{Backend, Folder, Gateway, full};

const SETTINGS: &str = "
routes:
  - { upstream: BACKEND }
  - { exact: true, access: public, upstream: BACKEND }
  - { path: /health, exact: true, access: public, upstream: BACKEND }
  - { path: /status/, exact: true, access: public, upstream: BACKEND }
  - { path: /admin, exact: true, roles: admin, upstream: BACKEND }
  - { pattern: /projects/*/settings, roles: admin, upstream: BACKEND }
  - { path: /projects/demo/settings, upstream: BACKEND }
  - { pattern: /packages/*, access: public, upstream: BACKEND }
  - { path: /files, exact: true, upstream: BACKEND }
  - { path: /files, roles: admin, upstream: BACKEND }
";

#[tokio::test]
async fn an_exact_route_takes_its_path_alone_and_a_slash_does_not_get_around_it() {
    let (gateway, backend) = in_front(SETTINGS).await;
    for target in ["/", "/?a=b", "/health", "/health?full", "/status/"] {
        gateway.get(target).await.expect(200);
    }
    for target in ["/notes", "/health/more", "/healthy", "/status/more"] {
        assert_refused(&gateway, &backend, gateway.get(target), 401, "no session token").await;
    }
    let ann = gateway.session_token("ann").await;
    gateway.get("/admin/help").bearer(&ann).await.expect(200);
    for (target, status, reason) in [
        ("/admin", 403, "role"),
        ("/admin/", 400, "only by a slash"),
        ("/status", 400, "only by a slash"),
        ("/admin//", 400, "lenient reading"),
        ("/admin/;x", 400, "lenient reading"),
        ("/admin%2F", 400, "lenient reading"),
        ("/admin/;a%2Fb/%3Fx", 400, "lenient reading"),
    ] {
        assert_refused(&gateway, &backend, gateway.get(target).bearer(&ann), status, reason).await;
    }
    assert!(gateway.metrics().await.contains(r#"route="exact /admin""#));
}

#[tokio::test]
async fn a_wildcard_is_one_segment_however_a_backend_counts_them() {
    let (gateway, backend) = in_front(SETTINGS).await;
    let ann = gateway.session_token("ann").await;
    for target in [
        "/projects/settings",
        "/projects/a/b/settings",
        "/projects/demo/settings/x",
        "/projects/group%2Fname/issues",
        "/projects/A%20b/issues//settings",
    ] {
        gateway.get(target).bearer(&ann).await.expect(200);
    }
    gateway.get("/packages/@scope%2Fname").await.expect(200);
    assert_refused(&gateway, &backend, gateway.get("/packages/"), 401, "no session token").await;
    for target in ["/projects/a/settings", "/projects/A%20b/settings/", "/projects/*/settings/keys"] {
        assert_refused(&gateway, &backend, gateway.get(target).bearer(&ann), 403, "role").await;
    }
    for target in [
        "/projects/a/Settings",
        "/projects/a%2Fsettings",
        "/projects//settings",
        "/projects/DEMO/settings",
        "/projects/a%2Fb/settings",
        "/projects/a%2Fb/%73ettings",
        "/projects/a%5Cb/settings;x",
        "/projects/%20/SETTINGS",
        "//projects/a%2Fb/settings",
        "/projects%2Fa%252Fb/settings",
    ] {
        assert_refused(&gateway, &backend, gateway.get(target).bearer(&ann), 400, "read the path differently").await;
    }
    assert!(gateway.metrics().await.contains(r#"route="/projects/*/settings""#));
}

#[tokio::test]
async fn a_transfer_is_refused_if_a_pattern_or_a_route_behind_an_exact_one_guards_what_it_takes_along() {
    let (gateway, backend) = in_front(SETTINGS).await;
    let ann = gateway.session_token("ann").await;
    let copy = |source, destination| gateway.call("COPY", source).header("destination", destination).bearer(&ann);
    for (source, destination, reason) in [
        ("/projects", "/mine", "below the source is routes[5]"),
        ("/projects/a", "/mine", "below the source is routes[5]"),
        ("/projects/a%2Fb", "/mine", "below the source is routes[5]"),
        ("/mine", "/projects/a/", "below the Destination is routes[5]"),
        ("/mine", "/projects/a/settings", "the Destination picks routes[5]"),
        ("/files", "/mine", "below the source is routes[9]"),
    ] {
        assert_refused(&gateway, &backend, copy(source, destination), 403, reason).await;
    }
    copy("/projects/demo", "/projects/a/notes").await.expect(200);
}

#[tokio::test]
async fn strip_prefix_removes_what_matched_and_redirects_get_it_back() {
    let backend = Backend::serving(async |request| {
        let location = request.headers().get("x-go").cloned().unwrap_or("/next".parse().unwrap());
        Response::builder().header("location", location).body(full("")).unwrap()
    })
    .await;
    let routes = "
x-to: &to { stripPrefix: true, access: public, upstream: BACKEND }
routes:
  - { <<: *to, pattern: /t/*/app }
  - { <<: *to, path: /one, exact: true }
  - { <<: *to, pattern: /*, host: any.test }";
    let gateway = Gateway::start(&routes.replace("BACKEND", &backend.url())).await;
    let reply = gateway.get("/t/Acme/app/notes?a=b").await.expect(200);
    let seen = backend.last();
    assert_eq!((seen.target.as_str(), seen.header("x-forwarded-prefix")), ("/notes?a=b", Some("/t/Acme/app")));
    assert_eq!(reply.header("location"), Some("/t/Acme/app/next"));
    gateway.call("MOVE", "/t/a/app/x").header("destination", "/t/long/app/y").await.expect(200);
    assert_eq!(backend.last().header("destination"), Some("/y"));

    let open = |target| gateway.get(target).header("sec-fetch-mode", "navigate");
    assert_eq!(open("/t/acme/app?a").await.expect(302).header("location"), Some("/t/acme/app/?a"));
    assert_eq!(open("/one").header("x-go", "/?page=2").await.expect(200).header("location"), Some("/one?page=2"));
    assert_eq!(backend.last().target, "/");
    // A browser would take a redirect to any of these for one to another site.
    for target in ["/\\other.test", "//other.test", "/%2Fother.test"] {
        assert_eq!(open(target).header("host", "any.test").await.expect(400).header("location"), None);
    }
}

#[tokio::test]
async fn each_match_of_a_pattern_is_an_oauth_resource_of_its_own() {
    const WELL_KNOWN: &str = "/.well-known/oauth-protected-resource";
    let (gateway, _backend) = in_front(
        "
issuers: { them: { issuer: them, audience: api, jwksUrl: 'http://127.0.0.1:1' } }
x-to: &to { issuers: them, oauthResource: true, upstream: BACKEND }
routes:
  - { <<: *to, pattern: /t/*/mcp }
  - { <<: *to, path: /one/, exact: true }
  - { <<: *to, path: /tools }
  - { path: /tools, exact: true, access: public, upstream: BACKEND }",
    )
    .await;
    for (target, resource) in [("/t/acme/mcp/x", "/t/acme/mcp"), ("/one/", "/one/"), ("/tools/x", "/tools")] {
        let metadata = format!("{WELL_KNOWN}{resource}");
        let challenge = format!(r#"Bearer resource_metadata="{}""#, gateway.url(&metadata));
        assert_eq!(gateway.get(target).await.expect(401).header("www-authenticate"), Some(&*challenge));
        assert_eq!(gateway.get(&metadata).await.expect(200).json()["resource"], gateway.url(resource));
    }
    for other in ["/t", "/t/acme", "/t/acme/mcp/x"] {
        gateway.get(&format!("{WELL_KNOWN}{other}")).await.expect(404);
    }
    let quoted = gateway.get("/t/a\"b/mcp").await.expect(401);
    assert!(quoted.header("www-authenticate").unwrap().ends_with("/t/a%22b/mcp\""), "{quoted:?}");
}

#[tokio::test]
async fn a_table_full_of_wildcards_loads_and_answers_the_longest_paths() {
    // Every mix of `a` and `*` over nine segments, so that a path of `a` enters every branch.
    let pattern = |number: u32| (0..9).map(|bit| if number >> bit & 1 == 0 { "/a" } else { "/*" }).collect::<String>();
    let patterns = (0..512).map(|n| json!({"pattern": format!("{}/p{n}", pattern(n)), "upstream": "whoami"}));
    let paths = (0..512).map(|n| json!({"host": "a.test", "path": format!("/app{n}"), "upstream": "whoami"}));
    let gateway = Folder::with(&json!({"routes": Vec::from_iter(patterns.chain(paths))}).to_string()).start().await;
    gateway.folder.run(&["check"]).await.ok();
    gateway.get(&("/a".repeat(9) + "/p511")).await.expect(401);
    gateway.get(&"/a".repeat(8_000)).await.expect(404);
    gateway.get(&(0..1_500).map(|n| format!("/a%2F{n}")).collect::<String>()).await.expect(404);
}

#[tokio::test]
async fn check_knows_which_of_the_gateways_own_paths_a_route_seems_to_guard() {
    for (route, warning) in [
        ("pattern: /*/admin, maxAge: 1h", Some("pattern: the gateway itself answers /auth/admin")),
        ("path: /auth/me, exact: true, allow: { uids: a }", Some("no route guards those")),
        ("path: /a, allow: { uids: [u-bob, ann] }", Some("Their uid is \"u-ann\"")),
        ("path: /auth, exact: true", None),
        ("exact: true, secondFactor: true", None),
        ("pattern: /projects/*", None),
    ] {
        let output = Folder::with(&format!("routes: [{{ {route}, upstream: whoami }}]")).run(&["check"]).await;
        let told = output.stdout + &output.stderr;
        assert!(warning.map_or(!told.contains("routes[0]"), |words| told.contains(words)), "{route}: {told}");
    }
}
