//! Picks the certificate for the name that a client asks for. A reload replaces them all at once.

use std::sync::Arc;

use arc_swap::ArcSwap;
use rustls::{
    ServerConfig,
    client::verify_server_name,
    crypto::aws_lc_rs::{Ticketer, default_provider},
    pki_types::ServerName,
    server::{ClientHello, ParsedCertificate, ResolvesServerCert},
    sign::CertifiedKey,
};
use tokio_rustls::TlsAcceptor;

use crate::{
    config::{Certificate, Problem, Settings},
    pem,
};

#[derive(Debug)]
pub struct Certificates(ArcSwap<Vec<Arc<CertifiedKey>>>);

impl Certificates {
    pub fn read(settings: &Settings) -> Result<Vec<Arc<CertifiedKey>>, Problem> {
        settings.tls.certificates.iter().map(Self::read_one).collect()
    }

    pub(super) fn read_one(Certificate { cert, key }: &Certificate) -> Result<Arc<CertifiedKey>, Problem> {
        let certified =
            CertifiedKey::from_der(pem::certificates(cert)?, pem::private_key(key, None)?, &default_provider());
        certified.map(Arc::new).map_err(|error| match error {
            rustls::Error::InconsistentKeys(_) => Problem::new(
                key.display(),
                format!("is not the key of the first certificate in {}. Give the matching pair", cert.display()),
            ),
            error => Problem::new(cert.display(), format!("cannot be used with {}: {error}", key.display())),
        })
    }

    pub(super) fn new(certificates: Vec<Arc<CertifiedKey>>) -> Arc<Self> {
        Arc::new(Self(ArcSwap::from_pointee(certificates)))
    }

    /// A listener that runs until the restart keeps its certificates until then.
    pub(super) fn replace(&self, certificates: Vec<Arc<CertifiedKey>>) {
        if !certificates.is_empty() {
            self.0.store(Arc::new(certificates));
        }
    }

    pub(super) fn acceptor(self: &Arc<Self>) -> Result<TlsAcceptor, Problem> {
        let problem = |error| Problem::new("tls", error);
        let builder =
            ServerConfig::builder_with_provider(default_provider().into()).with_safe_default_protocol_versions();
        let mut config = builder.map_err(problem)?.with_no_client_auth().with_cert_resolver(self.clone());
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec(), b"http/1.0".to_vec()];
        config.ticketer = Ticketer::new().map_err(problem)?;
        Ok(Arc::new(config).into())
    }
}

impl ResolvesServerCert for Certificates {
    /// One that names the host, else a wildcard for it, else the first.
    fn resolve(&self, hello: ClientHello) -> Option<Arc<CertifiedKey>> {
        let all = self.0.load();
        let asked = hello.server_name().filter(|_| all.len() > 1).and_then(|name| {
            // Only a wildcard also covers a name that nobody has.
            let sibling = format!("no-such-host.{}", name.split_once('.').map_or("", |(_, parent)| parent));
            let is_usable = |certified: &CertifiedKey| certified.key.choose_scheme(hello.signature_schemes()).is_some();
            let covering = all.iter().filter(|certified| covers(certified, name) && is_usable(certified));
            covering.min_by_key(|certified| covers(certified, &sibling))
        });
        asked.or(all.first()).cloned()
    }
}

fn covers(certified: &CertifiedKey, name: &str) -> bool {
    let parsed = certified.end_entity_cert().and_then(ParsedCertificate::try_from);
    parsed.is_ok_and(|parsed| ServerName::try_from(name).is_ok_and(|name| verify_server_name(&parsed, &name).is_ok()))
}
