//! Settings for a set of equal backends.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;

use super::macros::{choice, section};
use crate::config::Span;

section! {
    #[derive(PartialEq)]
    Upstream {
        /// URLs with the scheme `http`, `https` or `h2c`, or sockets like `unix:/run/app.sock`.
        targets: Vec<String>,
        /// The time to connect, with the TLS handshake.
        connect_timeout: Span = Span::from_secs(5),
        /// How long the backend may keep silent before its response begins.
        response_timeout: Span = Span::from_secs(60),
        /// How long a response, an upload or a WebSocket may be silent.
        idle_timeout: Span = Span::from_secs(900),
        /// How long an unused connection is kept.
        keep_alive: Span = Span::from_secs(60),
        /// How often the targets' names are looked up again.
        resolve_interval: Span = Span::from_secs(5),
        /// Further attempts for a request that is safe to send again.
        retries: u32 = 2,
        /// How header names are written in HTTP/1.1.
        header_case: HeaderCase = HeaderCase::Lower,
        ejection: Ejection,
        /// Check the health of each target regularly.
        health_check: Option<HealthCheck>,
        tls: UpstreamTls,
    }
}

choice! {
    HeaderCase {
        /// `x-user-id`
        Lower,
        /// `X-User-Id`, for backends that compare names with their case.
        Title,
    }
}

section! {
    /// Takes a target that keeps failing out of use for a while.
    #[derive(PartialEq)]
    Ejection {
        /// The number of failures in a row that ejects a target.
        failures: u32 = 3,
        duration: Span = Span::from_secs(10),
    }
}

section! {
    #[derive(PartialEq)]
    HealthCheck {
        /// A target is healthy when a GET of this path answers 2xx or 3xx.
        path: String = "/".into(),
        interval: Span = Span::from_secs(5),
        timeout: Span = Span::from_secs(2),
    }
}

section! {
    /// For `https` targets.
    #[derive(PartialEq)]
    UpstreamTls {
        /// A PEM file of the authorities to trust, instead of the system's.
        ca: Option<PathBuf>,
        /// A PEM file with a client certificate.
        cert: Option<PathBuf>,
        /// A PEM file with its private key.
        key: Option<PathBuf>,
        /// The name that the backend's certificate must have. By default, the target's host.
        server_name: Option<String>,
        /// Trust only the certificate with this SHA-256 fingerprint. Its names and dates are then not checked.
        fingerprint: Option<CertificateFingerprint>,
    }
}

/// The SHA-256 of a certificate, as `openssl x509 -noout -fingerprint -sha256` prints it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub struct CertificateFingerprint(#[schemars(with = "String")] pub [u8; 32]);

impl TryFrom<String> for CertificateFingerprint {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let digits: String =
            text.to_lowercase().chars().filter(|digit| *digit != ':' && !digit.is_whitespace()).collect();
        let digits = digits.split_once("fingerprint=").map_or(&*digits, |(_, digits)| digits);
        let bytes = hex::decode(digits.strip_prefix("sha256").unwrap_or(digits)).unwrap_or_default();
        bytes.try_into().map(Self).map_err(|bytes: Vec<u8>| match bytes.len() {
            20 => "is a SHA-1 fingerprint. Get the SHA-256 one with `openssl x509 -noout -fingerprint -sha256`",
            _ => "expected 32 bytes in hex, as `openssl x509 -noout -fingerprint -sha256` prints them",
        })
    }
}
