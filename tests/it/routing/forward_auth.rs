//! Another proxy asks whether a request may pass. nginx and Caddy run from the files in `deploy/`.

use std::net::SocketAddr;

use crate::browsers::Jar;
use crate::harness::{Backend, Call, Gateway, PASSWORD, Raw, free_port, start_nginx, start_peer};

const SETTINGS: &str = include_str!("../../../deploy/forward-auth/doorkeeper.yml");

fn ask(gateway: &Gateway, method: &str, target: &str) -> Call {
    let call = gateway.get("/auth/verify").header("x-forwarded-method", method).header("x-forwarded-uri", target);
    call.header("x-forwarded-proto", "https").header("x-forwarded-host", "app.test")
}

fn ask_as_nginx(gateway: &Gateway, url: &str) -> Call {
    gateway.get("/auth/verify/nginx").header("x-original-method", "GET").header("x-original-url", url)
}

#[tokio::test]
async fn the_answer_is_the_decision_that_proxying_makes() {
    let gateway = Gateway::start(SETTINGS).await;
    let ann = gateway.session_token("ann").await;
    let allowed = ask(&gateway, "POST", "/notes?a=b").bearer(&ann).await.expect(200);
    assert_eq!((allowed.header("x-user-id"), allowed.header("x-user-claims")), (Some("u-ann"), Some("")));
    assert_eq!(ask(&gateway, "GET", "/public").bearer(&ann).await.expect(200).header("x-user-id"), Some(""));
    for (target, status, for_nginx) in
        [("/admin", 403, 403), ("/public/../admin", 400, 403), ("/public#/../admin", 400, 403)]
    {
        ask(&gateway, "GET", target).bearer(&ann).await.expect(status);
        ask_as_nginx(&gateway, &format!("https://app.test{target}")).bearer(&ann).await.expect(for_nginx);
    }
    ask(&gateway, "GET", "/").await.expect(401);
    ask(&gateway, "POST", "/").header("content-type", "application/grpc").await.expect(401);
    ask_as_nginx(&gateway, "https://app.test/").await.expect(401);
    assert_eq!(ask(&gateway, "GET", "/public").header("cookie", "theirs=secret").await.header("cookie"), None);
    // A route without an upstream forwards nothing.
    gateway.get("/notes").bearer(&ann).await.expect(404);
}

#[tokio::test]
async fn only_a_trusted_proxy_may_ask_and_only_in_its_own_dialect() {
    let gateway = Gateway::start(SETTINGS).await;
    ask(&gateway, "GET", "/public").from("127.0.0.2").await.expect(403);
    ask_as_nginx(&gateway, "http://app.test/public").from("127.0.0.2").await.expect(403);
    gateway.logged("outside trustedProxies").await;
    gateway.get("/auth/verify").await.expect(400);
    ask(&gateway, "GET", "/admin").header("x-forwarded-uri", "/public").await.expect(400);
    ask(&gateway, "GET", "/admin").header("x-original-url", "http://app.test/public").await.expect(400);
    ask_as_nginx(&gateway, "http://app.test/admin").header("x-forwarded-uri", "/public").await.expect(401);
    ask_as_nginx(&gateway, "http://app.test?/public").await.expect(403);
}

struct Setup {
    gateway: Gateway,
    backend: Backend,
    front: SocketAddr,
}

impl Setup {
    async fn new() -> Self {
        let front = ([127, 0, 0, 1], free_port()).into();
        Self { gateway: Gateway::start(SETTINGS).await, backend: Backend::start().await, front }
    }

    async fn shows_that_a_browser_signs_in_and_is_renewed(&self) {
        let (mut jar, reached) = (Jar::at(self.front), self.backend.count());
        let here = |location: &str| location.trim_start_matches(&format!("http://{}", self.front)).to_owned();
        let sent_off = jar.open("/notes?a=1&b=%20").await.expect(302);
        let sign_in = here(sent_off.header("location").unwrap());
        assert_eq!(sign_in, "/auth/signin?next=%2Fnotes%3Fa%3D1%26b%3D%2520");
        assert_eq!(jar.fetch("GET", "/notes").await.expect(401).header("www-authenticate"), Some("Bearer"));
        let back = jar.submit(&sign_in, &[("login", "ann"), ("password", PASSWORD)]).await.expect(303);
        assert_eq!((back.header("location"), self.backend.count()), (Some("/notes?a=1&b=%20"), reached));

        let quiet = jar.open("/notes").await.expect(200);
        assert_eq!((quiet.header("set-cookie"), quiet.header("cache-control")), (None, None));
        assert_eq!(self.backend.last().header("cookie").unwrap_or_default(), "");
        jar.cookies.insert("theme".into(), "dark".into());
        jar.lose_session_token();
        assert_eq!(jar.open("/notes").await.expect(200).header("cache-control"), Some("no-store"));
        let seen = self.backend.last();
        assert_eq!((seen.header("x-user-id"), seen.header("cookie")), (Some("u-ann"), Some("theme=dark")));
        assert!(jar.cookies.contains_key("doorkeeper_session"));

        jar.fetch("POST", "/notes").header("origin", format!("http://{}", self.front)).await.expect(200);
        jar.fetch("POST", "/notes").header("origin", "http://other.test").await.expect(403);
        let mut denied = jar.open("/admin").await;
        if let Some(page) = denied.header("location").map(here) {
            denied = jar.open(&page).await;
        }
        assert!(denied.expect(403).text().contains("You don't have access"));
        let mut stolen = jar.clone();
        jar.submit("/auth/signout", &[]).await.expect(303);
        stolen.open("/notes").await.expect(302);
        assert_eq!(self.backend.count(), reached + 3);
    }

    fn with_our_ports(&self, example: &str) -> String {
        let example = example.replace("127.0.0.1:6100", &self.gateway.address.to_string());
        let example = example.replace("127.0.0.1:3000", &self.backend.address.to_string());
        example
            .replace("listen 8080", &format!("listen {}", self.front))
            .replace(":8080 {", &format!(":{} {{", self.front.port()))
    }

    async fn shows_that_only_the_true_identity_arrives(&self) {
        let call = |method, target| Call::new(self.front, method, target);
        let login =
            call("POST", "/token/login").form(&[("login", "bob"), ("password", PASSWORD)]).await.expect(200).text();
        let bob = call("POST", "/token/session").bearer(&login).await.expect(200).text();

        call("GET", "/").header("x-user-id", "forged").await.expect(401);
        call("GET", "/admin").bearer(&bob).header("x-user-roles", "admin").await.expect(403);
        let (original, forwarded) = (("x-original-url", "http://a/public"), ("x-forwarded-uri", "/public"));
        for (target, (name, value)) in
            [("/admin", original), ("/admin", forwarded), ("/public/../admin", ("a", "b")), ("//admin", ("a", "b"))]
        {
            assert!((400..=403).contains(&call("GET", target).header(name, value).await.status), "{target} {name}");
        }
        call("GET", "/auth/verify").await.expect(404);
        let absolute = "GET http://a/admin HTTP/1.1\nHost: a/public?\n\n";
        assert!((400..=403).contains(&Raw::sent(self.front, absolute).await.status().await));
        assert_eq!(self.backend.count(), 0);

        assert_eq!(call("POST", "/notes").bearer(&bob).body("hello").await.expect(200).text(), "hello");
        let forged =
            "X-User-Id X-User-Roles X-User-Email X-User-Login X-User-Display-Name X-User-Claims X-User-Assertion";
        for (target, uid) in [("/notes", "u-bob"), ("/public", "")] {
            let call =
                forged.split(' ').fold(call("GET", target).bearer(&bob), |call, name| call.header(name, "forged"));
            call.await.expect(200);
            let seen = self.backend.last();
            assert!(seen.headers.values().all(|value| value != "forged"), "{seen:?}");
            assert_eq!(
                [seen.header("x-user-id"), seen.header("x-user-roles")].map(Option::unwrap_or_default),
                [uid, ""]
            );
        }
        // The proxy drops these, or the gateway refuses the request.
        for name in ["X_User_Id", "X.User.Roles", "X-Original-URL", "X-Rewrite-URL"] {
            call("GET", "/public").header(name, "forged").await;
            assert!(self.backend.last().headers.values().all(|value| value != "forged"), "{name}");
        }
    }
}

#[tokio::test]
#[ignore = "needs nginx"]
async fn the_nginx_example_lets_no_forged_identity_through_and_serves_browsers() {
    let setup = Setup::new().await;
    let (folder, example) =
        (&setup.gateway.folder, setup.with_our_ports(include_str!("../../../deploy/forward-auth/nginx.conf")));
    let _nginx = start_nginx(folder, &example, setup.front.port()).await;
    setup.shows_that_only_the_true_identity_arrives().await;
    setup.shows_that_a_browser_signs_in_and_is_renewed().await;
}

#[tokio::test]
#[ignore = "needs caddy"]
async fn the_caddy_example_lets_no_forged_identity_through_and_serves_browsers() {
    let setup = Setup::new().await;
    let (folder, example) =
        (&setup.gateway.folder, setup.with_our_ports(include_str!("../../../deploy/forward-auth/Caddyfile")));
    folder.write("Caddyfile", format!("{{\nadmin off\ndefault_bind 127.0.0.1\n}}\n{example}"));
    let _caddy = start_peer(folder.program("caddy").arg("run"), setup.front.port()).await;
    setup.shows_that_only_the_true_identity_arrives().await;
    setup.shows_that_a_browser_signs_in_and_is_renewed().await;
}
