//! TLS from clients, with curl and h2load, and to backends, with nginx.

use std::sync::Arc;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair, date_time_ymd};
use rustls::{ServerConfig, crypto::aws_lc_rs::default_provider};
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    net::TcpListener,
};
use tokio_rustls::TlsAcceptor;

use crate::harness::{Backend, Folder, Gateway, Output, free_port, start_nginx, wait_until};

/// Writes `{file}.crt` and `{file}.key` for `name`, and `{file}.ca` with the only authority that vouches for them.
pub fn issue(folder: &Folder, file: &str, name: &str) {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(DnType::CommonName, format!("authority of {file}"));
    let (authority, key) =
        (CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap(), KeyPair::generate().unwrap());
    let certificate = CertificateParams::new([name.to_owned()]).unwrap().signed_by(&key, &authority).unwrap();
    folder.write(&format!("{file}.ca"), authority.pem());
    folder.write(&format!("{file}.key"), key.serialize_pem());
    folder.write(&format!("{file}.crt"), certificate.pem());
}

async fn serving(backend: &Backend, more: &str) -> Gateway {
    let folder = Folder::with(&format!(
        "routes: [{{ access: public, upstream: {} }}]
tls:
  port: 0
  certificates: [{{ cert: a.crt, key: a.key }}, {{ cert: wild.crt, key: wild.key }}, {{ cert: b.crt, key: b.key }}]
  {more}",
        backend.url()
    ));
    for (file, name) in [("a", "a.test"), ("wild", "*.app.test"), ("b", "b.app.test")] {
        issue(&folder, file, name);
    }
    folder.start().await
}

/// The HTTP version and the status, if the certificate is for `host` and from that authority.
async fn curl(gateway: &Gateway, host: &str, authority: &str, flags: &[&str]) -> Option<String> {
    let (mut curl, port) = (gateway.folder.program("curl"), gateway.https.unwrap().port());
    curl.args(["-s", "-w", "%{http_version} %{http_code}", "--cacert", authority, "--resolve"]);
    curl.arg(format!("{host}:{port}:127.0.0.1")).args(flags).arg(format!("https://{host}:{port}/"));
    Some(Output::of(&mut curl, "").await).filter(|output| output.code == Some(0)).map(|output| output.stdout)
}

#[tokio::test]
#[ignore = "needs curl"]
async fn the_certificate_is_chosen_by_name_and_the_protocol_by_alpn() {
    let backend = Backend::start().await;
    let gateway = serving(&backend, "").await;
    for (host, authority) in [("a.test", "a.ca"), ("b.app.test", "b.ca"), ("c.app.test", "wild.ca")] {
        assert_eq!(curl(&gateway, host, authority, &[]).await.unwrap(), "2 200", "{host}");
    }
    assert_eq!(backend.last().header("x-forwarded-proto"), Some("https"));
    assert_eq!(curl(&gateway, "b.app.test", "a.ca", &[]).await, None);
    assert_eq!(curl(&gateway, "a.test", "a.ca", &["--http1.1", "--tls-max", "1.2"]).await.unwrap(), "1.1 200");
    assert_eq!(curl(&gateway, "unknown.test", "a.ca", &["--insecure"]).await.unwrap(), "2 200");
}

#[tokio::test]
#[ignore = "needs curl"]
async fn new_certificate_files_are_picked_up_and_a_mismatched_pair_is_not() {
    let backend = Backend::start().await;
    let gateway = serving(&backend, "").await;
    issue(&gateway.folder, "a", "a.test");
    wait_until("the new certificate is served", async || curl(&gateway, "a.test", "a.ca", &[]).await.is_some()).await;
    gateway.folder.write("b.key", gateway.folder.read("a.key"));
    gateway.logged("is not the key of the first certificate in b.crt").await;
    assert!(curl(&gateway, "b.app.test", "b.ca", &[]).await.is_some());
    assert!(gateway.stop().await.refusal_to_start().await.contains("b.key: is not the key"));
}

#[tokio::test]
async fn plain_http_is_redirected_unless_a_trusted_proxy_had_https() {
    let backend = Backend::start().await;
    let gateway = serving(&backend, "redirect: true\ntrustedProxies: [127.0.0.2]").await;
    let call = |target| gateway.post(target).header("host", "A.test:80").header("x-forwarded-proto", "https");
    for target in ["/a%2Fb?c=d", "/token/login", "//other.test/"] {
        let expected = format!("https://a.test:{}{target}", gateway.https.unwrap().port());
        assert_eq!(call(target).await.expect(308).header("location"), Some(&*expected));
    }
    assert_eq!(backend.count(), 0);
    call("/").from("127.0.0.2").await.expect(200);
}

#[tokio::test]
#[ignore = "needs h2load"]
async fn h2load_gets_every_answer_with_and_without_tls() {
    let backend = Backend::start().await;
    let gateway = serving(&backend, "").await;
    for url in [format!("https://{}/", gateway.https.unwrap()), gateway.url("/")] {
        let report = Output::of(gateway.folder.program("h2load").args(["-n", "1000", "-c", "4", "-m", "16", &url]), "")
            .await
            .ok();
        assert!(report.contains("Application protocol: h2") && report.contains("1000 2xx"), "{report}");
    }
}

#[tokio::test]
#[ignore = "needs nginx"]
async fn a_backends_certificate_is_verified_and_ours_is_shown() {
    let (open, strict) = (free_port(), free_port());
    let upstreams = [
        ("given", open, "ca: server.ca"),
        ("system", open, ""),
        ("stranger", open, "ca: client.ca"),
        ("misnamed", open, "ca: server.ca, serverName: other.test"),
        ("mutual", strict, "ca: server.ca, cert: client.crt, key: client.key"),
        ("anonymous", strict, "ca: server.ca"),
    ];
    let named = upstreams
        .map(|(name, port, tls)| format!("{name}: {{ targets: ['https://localhost:{port}'], tls: {{ {tls} }} }}"));
    let routes = upstreams.map(|(name, ..)| format!("{{ path: /{name}, access: public, upstream: {name} }}"));
    let folder = Folder::with(&format!("upstreams: {{ {} }}\nroutes: [{}]", named.join(", "), routes.join(", ")));
    issue(&folder, "server", "localhost");
    issue(&folder, "client", "gateway.test");
    let answer = "return 200 '$ssl_server_name $ssl_client_verify $server_protocol';";
    let servers = format!(
        "ssl_certificate server.crt; ssl_certificate_key server.key; ssl_client_certificate client.ca;
        server {{ listen 127.0.0.1:{open} ssl http2; {answer} }}
        server {{ listen 127.0.0.1:{strict} ssl; ssl_verify_client on; {answer} }}"
    );
    let _nginx = start_nginx(&folder, &servers, strict).await;

    let gateway = folder.clone().env("SSL_CERT_FILE", "client.ca").start().await;
    assert_eq!(gateway.get("/given").await.expect(200).text(), "localhost NONE HTTP/1.1");
    assert_eq!(
        gateway.post("/given").header("content-type", "application/grpc").await.text(),
        "localhost NONE HTTP/2.0"
    );
    assert_eq!(gateway.get("/mutual").await.expect(200).text(), "localhost SUCCESS HTTP/1.1");
    gateway.get("/anonymous").await.expect(400);
    for path in ["/system", "/stranger", "/misnamed"] {
        gateway.get(path).await.expect(502);
    }
    gateway.logged("invalid peer certificate").await;
    gateway.stop().await.env("SSL_CERT_FILE", "server.ca").start().await.get("/system").await.expect(200);
}

/// A backend like Python's, with a certificate as `openssl req -x509` makes it. Gives its URL and that certificate.
async fn self_signed(name: &str, until_year: i32, response: &'static str) -> (String, String) {
    let (mut params, key) = (CertificateParams::new([name.to_owned()]).unwrap(), KeyPair::generate().unwrap());
    (params.is_ca, params.not_after) = (IsCa::Ca(BasicConstraints::Unconstrained), date_time_ymd(until_year, 1, 1));
    let certificate = params.self_signed(&key).unwrap();
    let config = ServerConfig::builder_with_provider(default_provider().into()).with_safe_default_protocol_versions();
    let config = config.unwrap().with_no_client_auth().with_single_cert(vec![certificate.der().clone()], key.into());
    let (tls, listener) =
        (TlsAcceptor::from(Arc::new(config.unwrap())), TcpListener::bind("127.0.0.1:0").await.unwrap());
    let url = format!("https://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            let Ok(mut stream) = tls.accept(stream).await else { continue };
            let mut lines = BufReader::new(&mut stream).lines();
            while lines.next_line().await.unwrap().is_some_and(|line| !line.is_empty()) {}
            stream.write_all(response.as_bytes()).await.unwrap();
            // It ends without a `close_notify`.
            stream.flush().await.unwrap();
        }
    });
    (url, certificate.pem())
}

async fn trusting(ca: &str, url: &str) -> Gateway {
    let folder = Folder::with(&format!(
        "upstreams: {{ app: {{ targets: ['{url}'], tls: {{ ca: ca.pem }} }} }}\nroutes: [{{ access: public, upstream: app }}]"
    ));
    folder.write("ca.pem", ca);
    folder.start().await
}

#[tokio::test]
async fn a_self_signed_certificate_passes_only_if_it_is_the_given_one_in_date_and_for_that_name() {
    const OK: &str = "HTTP/1.0 200 OK\r\nContent-Length: 0\r\n\r\n";
    let (url, given) = self_signed("127.0.0.1", 4000, OK).await;
    trusting(&given, &url).await.get("/").await.expect(200);
    for ((url, ca), reason) in [
        ((self_signed("127.0.0.1", 4000, OK).await.0, given), "invalid peer certificate"),
        (self_signed("127.0.0.1", 2001, OK).await, "expired"),
        (self_signed("other.test", 4000, OK).await, "not valid for name"),
    ] {
        let gateway = trusting(&ca, &url).await;
        gateway.get("/").await.expect(502);
        gateway.logged(reason).await;
    }
}

#[tokio::test]
async fn tls_that_just_closes_ends_a_body_only_if_nothing_else_marks_its_end() {
    for (response, is_complete) in [
        ("HTTP/1.0 200 OK\r\n\r\nhi", true),
        ("HTTP/1.1 200 OK\r\nContent-Length: 3\r\n\r\nhi", false),
        ("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhi\r\n", false),
    ] {
        let (url, ca) = self_signed("127.0.0.1", 4000, response).await;
        let gateway = trusting(&ca, &url).await;
        let body = gateway.get("/").try_send().await.ok().map(|reply| reply.text());
        assert_eq!(body.as_deref(), is_complete.then_some("hi"), "{response}");
    }
}
