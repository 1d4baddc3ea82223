//! Another proxy asks whether a request may pass. nginx, Caddy, Traefik and Envoy run from the files in `deploy/`.

use std::net::SocketAddr;

use super::keys_in_headers::basic;
use crate::browsers::Jar;
use crate::clients::{api_key, from_python};
use crate::harness::{Backend, Call, Gateway, PASSWORD, Raw, free_port, start_nginx, start_peer, wait_until};

const SETTINGS: &str = include_str!("../../../deploy/forward-auth/doorkeeper.yml");

const MORE_ROUTES: &str = "
  - { path: /git, basicChallenge: true }
  - { pattern: /teams/*/billing, allow: { uids: u-bob } }
  - { path: /keys, exact: true, maxAge: 3s }
  - { path: /office, access: public, networks: { allow: 127.0.0.3 } }
  - { host: home.test, path: /lan, networks: { bypass: [127.0.0.1, 127.0.0.3] } }
";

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
    /// Whether the proxy passes a renewed cookie on to the browser.
    sets_cookies: bool,
}

impl Setup {
    async fn new() -> Self {
        let front = ([127, 0, 0, 1], free_port()).into();
        let settings = format!("{SETTINGS}{MORE_ROUTES}");
        Self { gateway: Gateway::start(&settings).await, backend: Backend::start().await, front, sets_cookies: true }
    }

    async fn shows_that_the_example_is_sound(self) {
        self.shows_that_only_the_true_identity_arrives().await;
        self.shows_that_only_the_true_address_arrives().await;
        self.shows_that_networks_judge_the_true_address().await;
        self.shows_that_a_browser_signs_in_and_is_renewed().await;
        self.shows_that_only_our_own_pages_open_a_websocket().await;
        self.shows_that_an_api_key_works_over_basic().await;
        self.shows_that_patterns_lists_and_max_age_hold().await;

        let (token, reached) = (self.gateway.session_token("ann").await, self.backend.count());
        let _folder = self.gateway.kill().await;
        assert!(Call::new(self.front, "GET", "/notes").bearer(&token).await.status >= 500);
        assert_eq!(self.backend.count(), reached);
    }

    async fn shows_that_only_the_true_address_arrives(&self) {
        const FORGED: &str = "192.0.2.66";
        let call = |method, target| {
            let call = Call::new(self.front, method, target).from("127.0.0.2");
            let call = call.header("forwarded", format!("for={FORGED}")).header("x-forwarded-proto", "https");
            ["x-forwarded-for", "x-real-ip", "x-forwarded-host"]
                .into_iter()
                .fold(call, |call, name| call.header(name, FORGED))
        };
        call("GET", "/public").await.expect(200);
        let seen = self.backend.last();
        assert_eq!(seen.header("x-forwarded-for"), Some("127.0.0.2"));
        assert_eq!(seen.header("x-forwarded-proto"), Some("http"));
        assert!(seen.headers.values().all(|value| !value.to_str().unwrap().contains(FORGED)), "{seen:?}");

        call("GET", "/asked-about").await.expect(401);
        call("POST", "/token/login").form(&[("login", "nobody"), ("password", "wrong")]).await;
        for text in ["/asked-about", "sign_in_failed"] {
            assert_eq!(self.gateway.logged(text).await["address"], "127.0.0.2", "{text}");
        }
    }

    async fn shows_that_networks_judge_the_true_address(&self) {
        let call = |method, target, from| Call::new(self.front, method, target).header("host", "home.test").from(from);
        let reached = self.backend.count();
        for (target, status) in [("/office", 403), ("/lan", 401)] {
            for from in ["127.0.0.1", "127.0.0.2"] {
                let forged = call("GET", target, from).header("x-forwarded-for", "127.0.0.3");
                forged.header("x-real-ip", "127.0.0.3").header("forwarded", "for=127.0.0.3").await.expect(status);
            }
        }
        call("POST", "/lan", "127.0.0.3").header("origin", "http://other.test").await.expect(403);
        assert_eq!(self.backend.count(), reached);
        call("GET", "/office", "127.0.0.3").await.expect(200);
        call("POST", "/lan", "127.0.0.3").header("origin", "http://home.test").await.expect(200);
    }

    async fn shows_that_only_our_own_pages_open_a_websocket(&self) {
        let (mut jar, reached) = (Jar::at(self.front), self.backend.count());
        jar.sign_in("ann", "").await.expect(303);
        let open = |origin: &str| {
            let call = jar.fetch("GET", "/live").header("connection", "upgrade").header("upgrade", "websocket");
            let call = call.header("sec-websocket-version", "13").header("origin", origin);
            call.header("sec-websocket-key", "dGhlIHNhbXBsZSBub25jZQ==")
        };
        open("http://other.test").await.expect(403);
        assert_eq!(self.backend.count(), reached);
        open(&format!("http://{}", self.front)).open().await;
        let seen = self.backend.last();
        assert_eq!((seen.header("upgrade"), seen.header("x-user-id")), (Some("websocket"), Some("u-ann")));
    }

    async fn shows_that_an_api_key_works_over_basic(&self) {
        let call = || Call::new(self.front, "GET", "/git");
        let challenge = call().await.expect(401);
        let mut offers = challenge.headers.get_all("www-authenticate").iter();
        assert!(offers.any(|offer| offer.to_str().unwrap().contains("Basic realm=")), "{challenge:?}");
        let key = api_key(&self.gateway, "ann", &[]).await;
        call().header("authorization", basic(&format!("ann:{key}"))).await.expect(200);
        assert_eq!(self.backend.last().header("x-user-id"), Some("u-ann"));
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
        let renewed = jar.open("/notes").await.expect(200);
        assert_eq!(renewed.header("cache-control"), self.sets_cookies.then_some("no-store"));
        let seen = self.backend.last();
        assert_eq!((seen.header("x-user-id"), seen.header("cookie")), (Some("u-ann"), Some("theme=dark")));
        assert_eq!(jar.cookies.contains_key("doorkeeper_session"), self.sets_cookies);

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

    async fn shows_that_patterns_lists_and_max_age_hold(&self) {
        let mut jar = Jar::at(self.front);
        let here = |location: &str| location.trim_start_matches(&format!("http://{}", self.front)).to_owned();
        jar.sign_in("ann", "").await.expect(303);
        wait_until("the sign-in is too old", async || jar.fetch("GET", "/keys").await.status == 401).await;
        let reached = self.backend.count();
        let refused = jar.fetch("GET", "/keys").await.expect(401);
        assert!(refused.header("www-authenticate").unwrap().contains("insufficient_user_authentication"));
        for target in ["/keys/", "/teams/a%2Fb/Billing"] {
            assert!(matches!(jar.fetch("GET", target).await.status, 400 | 403), "{target}");
        }
        let mut denied = jar.open("/teams/a/billing").await;
        if let Some(page) = denied.header("location").map(here) {
            denied = jar.open(&page).await;
        }
        assert!(denied.expect(403).text().contains("only to certain accounts"));

        let page = here(jar.open("/keys?a=1&b").await.expect(302).header("location").unwrap());
        assert!(page.starts_with("/auth/account/reauthenticate?"), "{page}");
        let back = jar.submit(&page, &[("password", PASSWORD)]).await.expect(303);
        assert_eq!((back.header("location"), self.backend.count()), (Some("/keys?a=1&b"), reached));
        jar.open("/keys?a=1&b").await.expect(200);
    }

    fn with_our_ports(&self, example: &str) -> String {
        let example = example.replace("127.0.0.1:6100", &self.gateway.address.to_string());
        let example = example.replace("127.0.0.1:3000", &self.backend.address.to_string());
        example
            .replace("port_value: 6100", &format!("port_value: {}", self.gateway.address.port()))
            .replace("port_value: 3000", &format!("port_value: {}", self.backend.address.port()))
            .replace("0.0.0.0, port_value: 8080", &format!("127.0.0.1, port_value: {}", self.front.port()))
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
        // Traefik treats these as the backend's paths, and the others hide them.
        for target in ["/auth/verify", "/auth/verify/nginx", "/auth/verify/envoy/public"] {
            let reply = call("GET", target).await;
            assert!(matches!(reply.status, 401 | 404), "{target}: {reply:?}");
        }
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
    setup.shows_that_the_example_is_sound().await;
}

#[tokio::test]
#[ignore = "needs caddy"]
async fn the_caddy_example_lets_no_forged_identity_through_and_serves_browsers() {
    let setup = Setup::new().await;
    let (folder, example) =
        (&setup.gateway.folder, setup.with_our_ports(include_str!("../../../deploy/forward-auth/Caddyfile")));
    folder.write("Caddyfile", format!("{{\nadmin off\ndefault_bind 127.0.0.1\n}}\n{example}"));
    let _caddy = start_peer(folder.program("caddy").arg("run"), setup.front.port()).await;
    setup.shows_that_the_example_is_sound().await;
}

#[tokio::test]
#[ignore = "needs traefik, which tests/run installs"]
async fn the_traefik_example_lets_no_forged_identity_through_and_serves_browsers() {
    let setup = Setup { sets_cookies: false, ..Setup::new().await };
    let mut command = setup.gateway.folder.program("traefik");
    let example = setup.with_our_ports(include_str!("../../../deploy/forward-auth/traefik.yml"));
    setup.gateway.folder.write("example.yml", example);
    command.args(["--global.checkNewVersion=false", "--global.sendAnonymousUsage=false"]);
    command.arg("--providers.file.filename=example.yml").arg(format!("--entryPoints.web.address={}", setup.front));
    let _traefik = start_peer(&mut command, setup.front.port()).await;
    wait_until("Traefik has read its routes", async || Call::new(setup.front, "GET", "/").await.status != 404).await;
    setup.shows_that_the_example_is_sound().await;
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn the_envoy_example_lets_no_forged_identity_through_and_serves_browsers() {
    let setup = Setup::new().await;
    let mut command = setup.gateway.folder.program(&from_python("envoy"));
    let example = setup.with_our_ports(include_str!("../../../deploy/forward-auth/envoy.yml"));
    setup.gateway.folder.write("envoy.yml", example);
    command.args(["--config-path", "envoy.yml", "--concurrency", "1", "--disable-hot-restart", "--log-level", "warn"]);
    let _envoy = start_peer(&mut command, setup.front.port()).await;
    setup.shows_that_the_example_is_sound().await;
}
