//! An authority, the gateways that order from it, and a client that trusts only that authority.

use std::time::{SystemTime, UNIX_EPOCH};

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use serde_json::Value;
use x509_parser::extensions::ParsedExtension;

use super::{
    front::Front,
    tunnel::{TlsClient, Tunnel},
};
use crate::{
    browsers::Jar,
    harness::{Call, Folder, Gateway, in_time, wait_until},
    servers::Pebble,
};

pub const HOST: &str = "app.site.test";
pub const OTHER_HOST: &str = "wiki.site.test";
pub const DAY: u64 = 86_400;
pub const ISSUED: &str = "certificate issued";
pub const FAILED: &str = "certificate order failed";

pub struct Site {
    pub pebble: Pebble,
    pub front: Front,
    root: String,
}

#[derive(Debug, PartialEq)]
pub struct ServedCertificate {
    /// Its name in renewal information (RFC 9773, section 4.1).
    pub id: String,
    pub not_before: u64,
    pub not_after: u64,
}

impl Site {
    pub async fn start() -> Self {
        Self::with(Pebble::start(90 * DAY, false).await).await
    }

    pub async fn with(pebble: Pebble) -> Self {
        Self { front: Front::before(&pebble).await, root: root_of(&pebble).await, pebble }
    }

    pub async fn restart_pebble(&mut self) {
        self.pebble.restart().await;
        self.root = root_of(&self.pebble).await;
    }

    /// For a gateway at [`HOST`] that Pebble can reach. `config/local.yml` is left to the test.
    pub fn folder(&self, settings: &str) -> Folder {
        self.reachable(self.unreachable_folder(settings))
    }

    pub fn unreachable_folder(&self, settings: &str) -> Folder {
        let tls = "tls: { port: 0, acme: { acceptTerms: true } }";
        let jwt = "jwt: { secret: a secret that is at least thirty-two bytes long }";
        self.ordering(Folder::with(&format!("publicUrl: https://{HOST}\n{tls}\n{jwt}\nstoreTimeout: 20s\n{settings}")))
    }

    /// Names this authority, so that nothing ever contacts the default one.
    pub fn ordering(&self, folder: Folder) -> Folder {
        let folder = folder.env("DOORKEEPER__TLS__ACME__CA", self.pebble.folder.path("own.ca").to_str().unwrap());
        folder.env("DOORKEEPER__TLS__ACME__DIRECTORY", &self.front.directory())
    }

    pub fn reachable(&self, folder: Folder) -> Folder {
        let folder = folder.env("DOORKEEPER__PORT", &self.pebble.http_port.to_string());
        folder.env("DOORKEEPER__TLS__PORT", &self.pebble.tls_port.to_string())
    }

    pub fn client(&self, gateway: &Gateway, host: &str) -> TlsClient {
        TlsClient::new(gateway.https.unwrap(), host, &self.root)
    }

    /// A browser at `https://HOST`, for as long as the tunnel is kept.
    pub async fn browser(&self, gateway: &Gateway) -> (Jar, Tunnel) {
        let tunnel = Tunnel::through(self.client(gateway, HOST)).await;
        (Jar::at(tunnel.address).with("host", &format!("{HOST}:{}", gateway.https.unwrap().port())), tunnel)
    }

    /// `None` unless it is valid, is for `host`, and comes with a chain to Pebble's root.
    pub async fn served(&self, gateway: &Gateway, host: &str) -> Option<ServedCertificate> {
        let stream = in_time("a handshake", self.client(gateway, host).connect()).await.ok()?;
        Some(ServedCertificate::read(&stream.get_ref().1.peer_certificates().unwrap()[0]))
    }

    pub async fn await_certificate(&self, gateway: &Gateway, host: &str) -> ServedCertificate {
        wait_until(&format!("{host} has a certificate"), async || self.served(gateway, host).await.is_some()).await;
        self.served(gateway, host).await.unwrap()
    }

    /// Adds a route for [`OTHER_HOST`], and waits for its certificate. Any order that was due has been placed by then.
    pub async fn add_other_host(&self, gateway: &Gateway) {
        let routes = format!("routes: [{{ host: {OTHER_HOST}, upstream: whoami }}]");
        gateway.reloaded_after(|folder| folder.write("config/local.yml", routes)).await;
        self.await_certificate(gateway, OTHER_HOST).await;
    }
}

impl ServedCertificate {
    fn read(der: &[u8]) -> Self {
        let (_, parsed) = x509_parser::parse_x509_certificate(der).unwrap();
        let issuer = parsed.extensions().iter().find_map(|extension| match extension.parsed_extension() {
            ParsedExtension::AuthorityKeyIdentifier(issuer) => issuer.key_identifier.as_ref(),
            _ => None,
        });
        let id = [issuer.unwrap().0, parsed.raw_serial()].map(|part| BASE64_URL_SAFE_NO_PAD.encode(part)).join(".");
        let times = [parsed.validity().not_before, parsed.validity().not_after];
        let [not_before, not_after] = times.map(|time| time.timestamp() as u64);
        Self { id, not_before, not_after }
    }
}

pub fn now() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs()
}

/// The lines of the log with this message, once there are `count` of them.
pub async fn logged_times(gateway: &Gateway, message: &str, count: usize) -> Vec<Value> {
    let lines = || -> Vec<Value> {
        let log = gateway.log();
        let lines = log.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
        lines.filter(|line| line["message"] == message).collect()
    };
    wait_until(&format!("the log says {message:?} {count} times"), async || lines().len() >= count).await;
    lines()
}

/// Reads a time in the log.
pub fn seconds(time: &Value) -> u64 {
    let time = humantime::parse_rfc3339(time.as_str().unwrap()).unwrap();
    time.duration_since(UNIX_EPOCH).unwrap().as_secs()
}

#[track_caller]
pub fn assert_says(line: &Value, field: &str, text: &str) {
    assert!(line[field].as_str().is_some_and(|said| said.contains(text)), "no {text:?} in the {field} of {line}");
}

async fn root_of(pebble: &Pebble) -> String {
    let tunnel = Tunnel::through(TlsClient::new(pebble.management, "127.0.0.1", &pebble.folder.read("own.ca"))).await;
    Call::new(tunnel.address, "GET", "/roots/0").await.expect(200).text()
}
