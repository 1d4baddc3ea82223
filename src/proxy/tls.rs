//! TLS towards backends.

use std::{io, sync::Arc};

use rustls::{
    ClientConfig,
    crypto::aws_lc_rs::default_provider,
    pki_types::{CertificateDer, ServerName},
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
        let paths = [&settings.ca, &settings.cert].into_iter().flatten();
        paths.map(|path| pem::certificates(path)).collect::<Result<_, _>>().map(Self)
    }
}

impl ClientTls {
    pub fn new(upstream: &str, settings: &UpstreamTls) -> Result<Self, Problem> {
        let place = format!("upstream {upstream}");
        let authorities = match &settings.ca {
            Some(path) => pem::certificates(path)?,
            None => rustls_native_certs::load_native_certs().certs,
        };
        let builder =
            ClientConfig::builder_with_provider(default_provider().into()).with_safe_default_protocol_versions();
        let builder = trust::only(authorities, builder.map_err(|error| Problem::new(&place, error))?);
        let builder = builder.ok_or_else(|| {
            Problem::new(&place, "trusts no authority. Install ca-certificates, or name one in `tls.ca`")
        })?;
        let config = match settings.cert.as_ref().zip(settings.key.as_ref()) {
            Some((cert, key)) => {
                let config = builder.with_client_auth_cert(pem::certificates(cert)?, pem::private_key(key, None)?);
                config.map_err(|error| {
                    Problem::new(key.display(), format!("is not the key of {} ({error})", cert.display()))
                })?
            }
            None => builder.with_no_client_auth(),
        };
        let offering = |protocol: &[u8]| {
            let mut config = config.clone();
            config.alpn_protocols = vec![protocol.to_vec()];
            TlsConnector::from(Arc::new(config))
        };
        let server_name = settings.server_name.clone().map(ServerName::try_from).transpose();
        let server_name = server_name.map_err(|_| Problem::new(place, "`tls.serverName` is no name or address"))?;
        Ok(Self { http1: offering(b"http/1.1"), http2: offering(b"h2"), server_name })
    }

    pub async fn connect(
        &self,
        target: &Target,
        protocol: Protocol,
        tcp: TcpStream,
    ) -> io::Result<TlsStream<TcpStream>> {
        let name = self.server_name.clone().map_or_else(|| target.host.clone().try_into(), Ok);
        let connector = if protocol == Protocol::Http2 { &self.http2 } else { &self.http1 };
        connector.connect(name.map_err(io::Error::other)?, tcp).await
    }
}
