//! TLS towards backends.

use std::{io, path::Path, sync::Arc};

use rustls::{
    ClientConfig,
    crypto::aws_lc_rs::default_provider,
    pki_types::{CertificateDer, ServerName},
    sign::CertifiedKey,
};
use tokio::net::TcpStream;
use tokio_rustls::{TlsConnector, client::TlsStream};

use super::{Target, target::Protocol};
use crate::{
    config::{Problem, UpstreamTls},
    pem, trust,
};

/// What the certificate files held, to tell whether a reload changes them. A new key comes with a new certificate.
#[derive(PartialEq)]
pub(super) struct TlsFiles(Vec<Vec<CertificateDer<'static>>>);

pub(super) struct ClientTls {
    http1: TlsConnector,
    http2: TlsConnector,
    server_name: Option<ServerName<'static>>,
}

impl TlsFiles {
    pub fn read(settings: &UpstreamTls) -> Result<Self, Problem> {
        Self::read_each(settings).collect::<Result<_, _>>().map(Self)
    }

    pub fn read_each(settings: &UpstreamTls) -> impl Iterator<Item = Result<Vec<CertificateDer<'static>>, Problem>> {
        [&settings.ca, &settings.cert].into_iter().flatten().map(|path| pem::certificates(path))
    }
}

impl ClientTls {
    pub fn new(upstream: &str, settings: &UpstreamTls) -> Result<Self, Problem> {
        let place = place(upstream);
        let builder =
            ClientConfig::builder_with_provider(default_provider().into()).with_safe_default_protocol_versions();
        let builder = builder.map_err(|error| Problem::new(&place, error))?;
        let builder = match (settings.fingerprint, &settings.ca) {
            (Some(fingerprint), _) => Some(trust::pinned(fingerprint.0, builder)),
            (None, Some(path)) => trust::only(pem::certificates(path)?, builder),
            (None, None) => trust::only(rustls_native_certs::load_native_certs().certs, builder),
        };
        let builder = builder.ok_or_else(|| {
            Problem::new(&place, "trusts no authority. Install ca-certificates, or name one in `tls.ca`")
        })?;
        let config = match settings.cert.as_ref().zip(settings.key.as_ref()) {
            Some((cert, key)) => {
                let config = builder.with_client_auth_cert(pem::certificates(cert)?, pem::private_key(key, None)?);
                config.map_err(|error| mismatch(cert, key, error))?
            }
            None => builder.with_no_client_auth(),
        };
        let offering = |protocol: &[u8]| {
            let mut config = config.clone();
            config.alpn_protocols = vec![protocol.to_vec()];
            TlsConnector::from(Arc::new(config))
        };
        let server_name = server_name(upstream, settings)?;
        Ok(Self { http1: offering(b"http/1.1"), http2: offering(b"h2"), server_name })
    }

    /// Every problem that [`Self::new`] could meet. The first may come twice.
    pub fn faults(upstream: &str, settings: &UpstreamTls) -> Vec<Problem> {
        let mut faults = Vec::from_iter(Self::new(upstream, settings).err());
        if let (Some(cert), Some(key)) = (&settings.cert, &settings.key) {
            faults.extend(match (pem::certificates(cert), pem::private_key(key, None)) {
                (Ok(chain), Ok(private)) => CertifiedKey::from_der(chain, private, &default_provider())
                    .err()
                    .map(|error| mismatch(cert, key, error)),
                (_, private) => private.err(),
            });
        }
        faults.extend(server_name(upstream, settings).err());
        faults
    }

    pub async fn connect(
        &self,
        target: &Target,
        protocol: Protocol,
        tcp: TcpStream,
    ) -> io::Result<TlsStream<TcpStream>> {
        let name = self.server_name.clone().map_or_else(|| target.host.clone().try_into(), Ok);
        let connector = if protocol == Protocol::Http2 { &self.http2 } else { &self.http1 };
        connector.connect(name.map_err(io::Error::other)?, tcp).await.map_err(|error| {
            match error.get_ref().and_then(|cause| cause.downcast_ref()) {
                // Such as a wrong fingerprint, which rustls would call an unexpected error.
                Some(rustls::Error::General(reason)) => io::Error::other(reason.clone()),
                _ => error,
            }
        })
    }
}

fn server_name(upstream: &str, settings: &UpstreamTls) -> Result<Option<ServerName<'static>>, Problem> {
    let name = settings.server_name.clone().map(ServerName::try_from).transpose();
    name.map_err(|_| Problem::new(place(upstream), "`tls.serverName` is no name or address"))
}

fn mismatch(cert: &Path, key: &Path, error: rustls::Error) -> Problem {
    Problem::new(key.display(), format!("is not the key of {} ({error})", cert.display()))
}

fn place(upstream: &str) -> String {
    format!("upstream {upstream}")
}
