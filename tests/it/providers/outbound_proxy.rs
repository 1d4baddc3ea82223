//! Reaching providers through a real forward proxy.

use serde_json::json;
use tokio::process::Child;

use super::{assert_refused_for, authority::Authority, oidc::scripted::ScriptedProvider};
use crate::harness::{Backend, Folder, Gateway, free_port, start_peer};

const EVERYONE: &str = "allow: { everyone: true }";

struct Tinyproxy {
    folder: Folder,
    port: u16,
    _process: Child,
}

impl Tinyproxy {
    /// It demands the user `door`, with the password `open-sesame`.
    async fn start() -> Self {
        let (folder, port) = (Folder::empty(), free_port());
        let log = folder.path("log");
        let settings =
            format!("Port {port}\nListen 127.0.0.1\nBasicAuth door open-sesame\nLogFile {log:?}\nLogLevel Connect\n");
        folder.write("proxy.conf", settings);
        let process = start_peer(folder.program("tinyproxy").args(["-d", "-c", "proxy.conf"]), port).await;
        Self { folder, port, _process: process }
    }

    fn url(&self, password: &str) -> String {
        format!("http://door:{password}@127.0.0.1:{}", self.port)
    }

    /// How many requests it has had for the server at `url`.
    fn requests_for(&self, url: &str) -> usize {
        let (_, address) = url.split_once("://").unwrap();
        self.folder.read("log").lines().filter(|line| line.contains("Request") && line.contains(address)).count()
    }
}

async fn assert_unreachable(gateway: &Gateway, causes: &[&str]) {
    assert_refused_for(gateway, gateway.get("/auth/oidc/work").await, 503, causes).await;
}

#[tokio::test]
#[ignore = "needs tinyproxy"]
async fn every_call_to_a_provider_goes_through_the_proxy_and_none_to_an_upstream() {
    let (proxy, authority) = (Tinyproxy::start().await, Authority::new());
    for tls in [Some(&authority), None] {
        let provider = ScriptedProvider::start_with(tls, json!({})).await;
        let ca = tls.map(|authority| format!("ca: {},", authority.file("ca"))).unwrap_or_default();
        // The password is percent-encoded, as one with special characters has to be.
        let settings = format!("outboundProxy: '{}'", proxy.url("open%2Dsesame"));
        let (gateway, backend) = provider.gateway(&settings, &ca, EVERYONE).await;
        provider.sign_in(&gateway, json!({})).await.0.open("/").await.expect(200);
        let calls = provider.service.requests();
        assert_eq!((proxy.requests_for(&provider.service.url), calls.len()), (3, 3));
        assert!(calls.iter().all(|call| !call.headers().contains_key("proxy-authorization")));
        assert_eq!(proxy.requests_for(&backend.url()), 0);

        let (gateway, _backend) =
            provider.gateway(&format!("outboundProxy: '{}'", proxy.url("mistyped")), &ca, EVERYONE).await;
        assert_unreachable(&gateway, &["`outboundProxy`", "password"]).await;
        assert!(provider.service.requests().len() == 3 && !gateway.log().contains("mistyped"));
    }
}

#[tokio::test]
#[ignore = "needs tinyproxy"]
async fn the_variables_count_only_with_env() {
    let (proxy, authority, backend) = (Tinyproxy::start().await, Authority::new(), Backend::start().await);
    let ca = format!("ca: {},", authority.file("ca"));
    for (settings, variable, no_proxy, through_the_proxy) in [
        ("outboundProxy: env", "HTTPS_PROXY", "other.test", 3),
        ("outboundProxy: env", "https_proxy", "", 3),
        ("outboundProxy: env", "HTTPS_PROXY", "other.test, 127.0.0.0/8", 0),
        ("outboundProxy: env", "HTTPS_PROXY", "other.test *", 0),
        ("outboundProxy: env", "HTTPS_PROXY", "127.0.0.1:PORT", 0),
        ("outboundProxy: env", "HTTPS_PROXY", "127.0.0.1:1", 3),
        ("", "HTTPS_PROXY", "", 0),
    ] {
        let provider = ScriptedProvider::start_with(Some(&authority), json!({})).await;
        let folder = provider.folder(&backend, settings, &ca, EVERYONE);
        let no_proxy = &no_proxy.replace("PORT", provider.service.url.rsplit(':').next().unwrap());
        let gateway = folder.env(variable, &proxy.url("open-sesame")).env("NO_PROXY", no_proxy).start().await;
        provider.sign_in(&gateway, json!({})).await.1.expect(303);
        assert_eq!(proxy.requests_for(&provider.service.url), through_the_proxy, "{settings} {variable} {no_proxy}");
    }
}

#[tokio::test]
async fn a_failed_connection_names_the_setting_that_would_help() {
    let (authority, backend) = (Authority::new(), Backend::start().await);
    let provider = ScriptedProvider::start_with(Some(&authority), json!({})).await;
    let start = async |settings: &str, of_provider: &str, of_oidc: &str| {
        let folder = provider.folder(&backend, settings, of_provider, &format!("{of_oidc} {EVERYONE}"));
        folder.env("HTTPS_PROXY", &format!("http://me:hidden@127.0.0.1:{}", free_port())).start().await
    };
    let ca = format!("timeout: 3s, ca: {},", authority.file("ca"));
    let refusing = format!("discoveryUrl: 'https://127.0.0.1:{}',", free_port());
    let silent = format!("discoveryUrl: '{}/silent',", provider.service.url);
    for (settings, of_provider, of_oidc, causes) in [
        ("", "", "", &["set `ca`"][..]),
        ("", &ca, &refusing, &["HTTPS_PROXY is set", "`outboundProxy: env`"]),
        ("", &ca, &silent, &["no answer within 3s", "`outboundProxy: env`"]),
        ("outboundProxy: env", &ca, "", &["through the `outboundProxy` http://127.0.0.1:"]),
    ] {
        let gateway = start(settings, of_provider, of_oidc).await;
        assert_unreachable(&gateway, causes).await;
        assert!(!gateway.log().contains("hidden"));
    }
}
