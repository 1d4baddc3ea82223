//! HAProxy in TCP mode, in front of both ports.

use crate::{
    harness::{Backend, Call, Folder, Output, free_port, start_peer, wait_until},
    proxying::tls::issue,
};

#[tokio::test]
#[ignore = "needs haproxy and curl"]
async fn clients_keep_their_addresses_and_health_checks_pass_in_both_versions() {
    for version in ["send-proxy", "send-proxy-v2"] {
        let (backend, checked) = (Backend::start().await, Backend::start().await);
        let folder = Folder::with(&format!(
            "proxyProtocol: true
trustedProxies: [127.0.0.1]
tls: {{ port: 0, certificates: [{{ cert: a.crt, key: a.key }}] }}
routes:
  - {{ upstream: '{}', access: public, networks: {{ deny: 127.0.0.3 }} }}
  - {{ upstream: '{}', access: public, path: /health }}",
            backend.url(),
            checked.url()
        ));
        issue(&folder, "a", "app.test");
        let gateway = folder.start().await;
        let (http, https, plain, secure) = (gateway.address, gateway.https.unwrap(), free_port(), free_port());
        folder.write(
            "haproxy.cfg",
            format!(
                "global
  maxconn 100
defaults
  mode tcp
  timeout connect 30s
  timeout client 30s
  timeout server 30s
  timeout check 30s
  default-server {version} check inter 200ms
listen plain
  bind 127.0.0.1:{plain}
  bind [::1]:{plain}
  server gateway {http}
listen secure
  bind 127.0.0.1:{secure}
  option httpchk GET /health
  server gateway {https} check-ssl verify none
"
            ),
        );
        let _haproxy = start_peer(folder.program("haproxy").args(["-db", "-f", "haproxy.cfg"]), secure).await;

        let call = |from| Call::new(([127, 0, 0, 1], plain).into(), "GET", "/").from(from);
        let curl = async |from: &str| {
            let mut curl = folder.program("curl");
            curl.args(["-s", "-o", "/dev/null", "-w", "%{http_code}", "--cacert", "a.ca", "--interface", from]);
            curl.args(["--resolve", &format!("app.test:{secure}:127.0.0.1"), &format!("https://app.test:{secure}/")]);
            Output::of(&mut curl, "").await.ok()
        };
        wait_until("the health checks arrive", async || checked.count() > 2).await;
        call("127.0.0.3").header("x-forwarded-for", "127.0.0.2").await.expect(403);
        assert_eq!((&*curl("127.0.0.3").await, backend.count()), ("403", 0));
        for call in [call("127.0.0.2"), call("127.0.0.2").http2()] {
            call.header("x-forwarded-for", "192.0.2.7").await.expect(200);
            assert_eq!(backend.last().header("x-forwarded-for"), Some("127.0.0.2"));
        }
        Call::new(format!("[::1]:{plain}").parse().unwrap(), "GET", "/").await.expect(200);
        assert_eq!(backend.last().header("x-forwarded-for"), Some("::1"));
        assert_eq!(curl("127.0.0.4").await, "200");
        let seen = backend.last();
        assert_eq!(
            (seen.header("x-forwarded-for"), seen.header("x-forwarded-proto")),
            (Some("127.0.0.4"), Some("https"))
        );
        assert!(!gateway.log().contains("PROXY header"), "{}", gateway.log());
    }
}
