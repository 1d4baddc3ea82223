//! The TLS handshake with a client, or with a certificate authority that has come to validate a name.

use std::{io, sync::Arc};

use rustls::{
    ServerConfig,
    crypto::aws_lc_rs::{Ticketer, default_provider},
    server::Acceptor,
};
use tokio::{io::AsyncWriteExt, net::TcpStream};
use tokio_rustls::{LazyConfigAcceptor, TlsAcceptor, server::TlsStream};

use super::certificates::Certificates;
use crate::{
    acme::{ACME_TLS, Challenges},
    config::Problem,
};

#[derive(Clone)]
pub(super) struct Handshakes {
    config: Arc<ServerConfig>,
    challenges: Option<Arc<Challenges>>,
}

impl Handshakes {
    pub fn new(certificates: Arc<Certificates>, challenges: Option<Arc<Challenges>>) -> Result<Self, Problem> {
        let problem = |error| Problem::new("tls", error);
        let builder =
            ServerConfig::builder_with_provider(default_provider().into()).with_safe_default_protocol_versions();
        let mut config = builder.map_err(problem)?.with_no_client_auth().with_cert_resolver(certificates);
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec(), b"http/1.0".to_vec()];
        config.ticketer = Ticketer::new().map_err(problem)?;
        Ok(Self { config: config.into(), challenges })
    }

    pub async fn accept(&self, stream: TcpStream) -> io::Result<TlsStream<TcpStream>> {
        match &self.challenges {
            None => TlsAcceptor::from(self.config.clone()).accept(stream).await,
            Some(challenges) => Box::pin(self.accept_beside(challenges, stream)).await,
        }
    }

    /// Reads the client's hello first, since the answer to a challenge has to be fetched from the store.
    async fn accept_beside(&self, challenges: &Arc<Challenges>, stream: TcpStream) -> io::Result<TlsStream<TcpStream>> {
        let start = LazyConfigAcceptor::new(Acceptor::default(), stream).await?;
        let hello = start.client_hello();
        let is_validation = hello.alpn().is_some_and(|protocols| protocols.eq([ACME_TLS]));
        if let Some(name) = hello.server_name().filter(|_| is_validation)
            && let Some(answer) = challenges.tls_answer(name).await
        {
            start.into_stream(answer).await?.shutdown().await?;
            return Err(io::Error::other("it was the authority's, for a TLS-ALPN-01 challenge"));
        }
        start.into_stream(self.config.clone()).await
    }
}
