//! `tls.fingerprint` on an upstream.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

use aws_lc_rs::digest::{SHA256, digest};
use rcgen::{CertificateParams, KeyPair, date_time_ymd};
use rustls::{
    ServerConfig, SupportedProtocolVersion,
    crypto::aws_lc_rs::{default_provider, sign::any_supported_type},
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
    sign::{CertifiedKey, SingleCertAndKey},
    version::{TLS12, TLS13},
};
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    net::TcpListener,
};
use tokio_rustls::TlsAcceptor;

use crate::harness::{Folder, Gateway, Output};

struct Device {
    url: String,
    requests: Arc<AtomicUsize>,
}

impl Device {
    /// The key need not be the certificate's.
    async fn start(
        certificate: &CertificateDer<'static>,
        key: &PrivateKeyDer<'_>,
        version: &'static SupportedProtocolVersion,
    ) -> Self {
        let shown = CertifiedKey::new(vec![certificate.clone()], any_supported_type(key).unwrap());
        let config = ServerConfig::builder_with_provider(default_provider().into()).with_protocol_versions(&[version]);
        let config = config.unwrap().with_no_client_auth().with_cert_resolver(Arc::new(SingleCertAndKey::from(shown)));
        let (tls, listener) = (TlsAcceptor::from(Arc::new(config)), TcpListener::bind("127.0.0.1:0").await.unwrap());
        let device = Self { url: format!("https://{}", listener.local_addr().unwrap()), requests: Arc::default() };
        let requests = device.requests.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let (tls, requests) = (tls.clone(), requests.clone());
                tokio::spawn(async move {
                    let mut lines = BufReader::new(tls.accept(stream).await?).lines();
                    while let Some(line) = lines.next_line().await? {
                        if line.is_empty() {
                            requests.fetch_add(1, SeqCst);
                            lines.get_mut().write_all(b"HTTP/1.1 204 No Content\r\n\r\n").await?;
                            lines.get_mut().flush().await?;
                        }
                    }
                    std::io::Result::Ok(())
                });
            }
        });
        device
    }

    fn pinned_to(&self, fingerprint: &str) -> String {
        settings(&self.url, fingerprint)
    }
}

fn settings(url: &str, fingerprint: &str) -> String {
    format!(
        "upstreams: {{ nas: {{ targets: ['{url}'], tls: {{ fingerprint: '{fingerprint}' }} }} }}
routes: [{{ access: public, upstream: nas }}]"
    )
}

/// It has expired, and is for another name.
fn certificate() -> (CertificateDer<'static>, PrivateKeyDer<'static>) {
    let (mut params, key) = (CertificateParams::new(["other.test".into()]).unwrap(), KeyPair::generate().unwrap());
    params.not_after = date_time_ymd(2001, 1, 1);
    (params.self_signed(&key).unwrap().der().clone(), key.into())
}

fn fingerprint(certificate: &CertificateDer) -> String {
    let bytes: Vec<_> = digest(&SHA256, certificate).as_ref().iter().map(|byte| format!("{byte:02X}")).collect();
    bytes.join(":")
}

#[tokio::test]
async fn only_the_pinned_certificate_passes_and_a_reload_changes_the_pin() {
    for version in [&TLS12, &TLS13] {
        let ((shown, key), (other, _)) = (certificate(), certificate());
        let device = Device::start(&shown, &key, version).await;
        let folder = Folder::with(&device.pinned_to(&fingerprint(&shown))).env("DOORKEEPER__WORKERS", "1");
        let gateway = folder.start().await;
        gateway.get("/").await.expect(204);
        folder.run(&["check", "--connect"]).await.ok();

        // Neither the open connection nor a resumed session may outlast the pin.
        let pin = |pin: String| gateway.reloaded_after(move |folder| folder.write("config/default.yml", pin));
        pin(device.pinned_to(&fingerprint(&other))).await;
        gateway.get("/").await.expect(502);
        gateway.logged(&format!("has the fingerprint {}", fingerprint(&shown))).await;
        let output = folder.run(&["check", "--connect"]).await;
        assert!(output.code == Some(1) && format!("{output:?}").contains(&fingerprint(&shown)), "{output:?}");
        assert_eq!(device.requests.load(SeqCst), 1);

        pin(device.pinned_to(&fingerprint(&shown).replace(':', "").to_lowercase())).await;
        gateway.get("/").await.expect(204);
    }
}

#[tokio::test]
async fn a_server_that_shows_the_certificate_without_its_key_is_refused() {
    for version in [&TLS12, &TLS13] {
        let ((shown, _), (_, other_key)) = (certificate(), certificate());
        let device = Device::start(&shown, &other_key, version).await;
        let gateway = Gateway::start(&device.pinned_to(&fingerprint(&shown))).await;
        gateway.get("/").await.expect(502);
        gateway.logged("BadSignature").await;
        assert_eq!(device.requests.load(SeqCst), 0);
    }
}

#[tokio::test]
#[ignore = "needs openssl"]
async fn the_line_that_openssl_prints_pins_a_certificate_of_x509_version_1() {
    for algorithm in ["rsa:2048", "ec -pkeyopt ec_paramgen_curve:P-384"] {
        let folder = Folder::empty();
        let openssl = async |line: &str| Output::of(folder.program("openssl").args(line.split(' ')), "").await.ok();
        openssl(&format!("req -new -newkey {algorithm} -nodes -subj /CN=nas -keyout a.key -out a.csr")).await;
        openssl("x509 -req -in a.csr -signkey a.key -out a.crt").await;
        let printed = openssl("x509 -in a.crt -noout -fingerprint -sha256").await;
        let shown = CertificateDer::from_pem_file(folder.path("a.crt")).unwrap();
        let key = PrivateKeyDer::from_pem_file(folder.path("a.key")).unwrap();
        for version in [&TLS12, &TLS13] {
            let device = Device::start(&shown, &key, version).await;
            Gateway::start(&device.pinned_to(printed.trim())).await.get("/").await.expect(204);
        }
    }
}

#[tokio::test]
async fn a_fingerprint_that_is_not_sha_256_stops_the_start() {
    for (written, expected) in [("AB:".repeat(20), "is a SHA-1 fingerprint"), ("AB".repeat(31), "expected 32 bytes")] {
        let message = Folder::with(&settings("https://127.0.0.1:1", &written)).refusal_to_start().await;
        assert!(message.contains(expected), "{message}");
    }
    let blank = Folder::with(&settings("https://127.0.0.1:1", "").replace("''", "")).run(&["check"]).await;
    assert!(format!("{blank:?}").contains("has no value, so it is off"), "{blank:?}");
    let pinned = "AB".repeat(32);
    let mixed = format!(
        "upstreams: {{ a: {{ targets: ['http://a.test', 'https://a.test'], tls: {{ fingerprint: {pinned} }} }} }}"
    );
    let mixed = Folder::with(&mixed).run(&["check"]).await;
    assert!(format!("{mixed:?}").contains("does not cover the targets"), "{mixed:?}");
}
