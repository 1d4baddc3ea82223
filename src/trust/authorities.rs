//! Trusts the servers that certain authorities have certified.

use std::{
    path::Path,
    sync::{Arc, LazyLock},
};

use rustls::{
    CertificateError, ClientConfig, ConfigBuilder, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
    WantsVerifier,
    client::{
        WantsClientCert, WebPkiServerVerifier,
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_name,
    },
    crypto::aws_lc_rs::default_provider,
    pki_types::{CertificateDer, ServerName, UnixTime},
    server::ParsedCertificate,
};

use crate::{config::Problem, pem};

/// The settings of a client that trusts the authorities in the file `ca`, or else the system's.
pub fn client(ca: Option<&Path>) -> Result<Arc<ClientConfig>, Problem> {
    let builder = ClientConfig::builder_with_provider(default_provider().into());
    let builder = builder.with_safe_default_protocol_versions().map_err(|error| Problem::new("TLS", error))?;
    let Some(path) = ca else { return Ok(builder.with_root_certificates(system_roots()).with_no_client_auth().into()) };
    let authorities = pem::certificates(path)?;
    let is_sound = authorities.iter().all(|certificate| webpki::anchor_from_trusted_cert(certificate).is_ok());
    let builder = only(authorities, builder).filter(|_| is_sound);
    Ok(builder.ok_or_else(|| Problem::new(path.display(), "holds a damaged certificate"))?.with_no_client_auth().into())
}

/// The authorities that the system trusts. They are read when they are first needed.
pub fn system_roots() -> Arc<RootCertStore> {
    static ROOTS: LazyLock<Arc<RootCertStore>> = LazyLock::new(|| {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        roots.into()
    });
    ROOTS.clone()
}

/// Trusts the servers that these authorities have certified, and one that shows such a certificate itself.
///
/// `openssl req -x509` marks a self-signed certificate as an authority, which rustls alone refuses to see on a server.
/// `None` if no certificate can be read.
pub fn only(
    authorities: Vec<CertificateDer<'static>>,
    builder: ConfigBuilder<ClientConfig, WantsVerifier>,
) -> Option<ConfigBuilder<ClientConfig, WantsClientCert>> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(authorities.iter().cloned());
    let usual = WebPkiServerVerifier::builder_with_provider(roots.into(), builder.crypto_provider().clone());
    let verifier = Verifier { usual: usual.build().ok()?, authorities };
    Some(builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier)))
}

#[derive(Debug)]
struct Verifier {
    usual: Arc<WebPkiServerVerifier>,
    authorities: Vec<CertificateDer<'static>>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer,
        chain: &[CertificateDer],
        name: &ServerName,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        match self.usual.verify_server_cert(shown, chain, name, ocsp, now) {
            // The dates are checked before this error, and the name is not.
            Err(Error::InvalidCertificate(CertificateError::Other(cause)))
                if cause.0.downcast_ref() == Some(&webpki::Error::CaUsedAsEndEntity)
                    && self.authorities.iter().any(|authority| **authority == **shown) =>
            {
                verify_server_name(&ParsedCertificate::try_from(shown)?, name).map(|()| ServerCertVerified::assertion())
            }
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls12_signature(message, shown, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual.verify_tls13_signature(message, shown, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}
