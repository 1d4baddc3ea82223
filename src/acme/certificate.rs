//! Reads what a certificate says of itself.

use std::sync::Arc;

use rustls::{
    client::verify_server_name,
    crypto::aws_lc_rs::default_provider,
    pki_types::{CertificateDer, PrivateKeyDer, ServerName, pem::PemObject},
    server::ParsedCertificate,
    sign::CertifiedKey,
};
use serde::{Deserialize, Serialize};

/// In seconds since 1970.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Validity {
    pub not_before: u64,
    pub not_after: u64,
}

impl Validity {
    pub fn of(certified: &CertifiedKey) -> Option<Self> {
        let (_, parsed) = x509_parser::parse_x509_certificate(certified.cert.first()?).ok()?;
        let times = [parsed.validity().not_before, parsed.validity().not_after];
        let [not_before, not_after] = times.map(|time| time.timestamp().try_into().unwrap_or(0));
        Some(Self { not_before, not_after })
    }

    pub fn lifetime(self) -> u64 {
        self.not_after.saturating_sub(self.not_before)
    }
}

/// For a wildcard, whether it covers the names below it.
pub fn covers(certified: &CertifiedKey, name: &str) -> bool {
    // Only a wildcard also covers a name that nobody has.
    let name = name.trim_matches(['[', ']']).replacen('*', "no-such-host", 1);
    let parsed = certified.end_entity_cert().and_then(ParsedCertificate::try_from);
    parsed.is_ok_and(|parsed| ServerName::try_from(name).is_ok_and(|name| verify_server_name(&parsed, &name).is_ok()))
}

/// A chain and its key, both in PEM, if they can serve `host`. The error says why not.
pub(super) fn certified_key(chain: &str, key: &str, host: &str) -> Result<Arc<CertifiedKey>, &'static str> {
    let chain = CertificateDer::pem_slice_iter(chain.as_bytes()).collect::<Result<_, _>>().map_err(|_| "is no PEM")?;
    let key = PrivateKeyDer::from_pem_slice(key.as_bytes()).map_err(|_| "has a damaged key")?;
    let certified = CertifiedKey::from_der(chain, key, &default_provider());
    let certified = certified.map_err(|_| "is damaged, or is for another key")?;
    covers(&certified, host).then(|| certified.into()).ok_or("is for another name")
}
