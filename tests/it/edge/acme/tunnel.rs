//! Passes connections on, as they are or into or out of TLS, so that the plain client and backend can talk HTTPS.

use std::{io, net::SocketAddr, sync::Arc};

use rustls::{
    ClientConfig, RootCertStore, ServerConfig,
    crypto::aws_lc_rs::default_provider,
    pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject},
};
use tokio::{
    io::copy_bidirectional,
    net::{TcpListener, TcpStream},
    task::JoinSet,
};
use tokio_rustls::{TlsAcceptor, TlsConnector, client::TlsStream};
use tokio_util::task::AbortOnDropHandle;

pub struct Tunnel {
    pub address: SocketAddr,
    _task: AbortOnDropHandle<()>,
}

/// Connects to a server whose certificate must be for one name and under one root.
#[derive(Clone)]
pub struct TlsClient {
    address: SocketAddr,
    name: String,
    config: ClientConfig,
}

impl Tunnel {
    pub async fn from_port(port: u16, to: SocketAddr) -> Self {
        Self::start(port, move |mut near| async move {
            copy_bidirectional(&mut near, &mut TcpStream::connect(to).await?).await
        })
        .await
    }

    pub async fn through(client: TlsClient) -> Self {
        Self::start(0, move |mut near| {
            let client = client.clone();
            async move { copy_bidirectional(&mut near, &mut client.connect().await?).await }
        })
        .await
    }

    /// Listens with TLS. Both are in PEM.
    pub async fn from_tls(certificate: &str, key: &str, to: SocketAddr) -> Self {
        let chain = vec![CertificateDer::from_pem_slice(certificate.as_bytes()).unwrap()];
        let builder = ServerConfig::builder_with_provider(default_provider().into());
        let builder = builder.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        let config = builder.with_single_cert(chain, PrivateKeyDer::from_pem_slice(key.as_bytes()).unwrap());
        let acceptor = TlsAcceptor::from(Arc::new(config.unwrap()));
        Self::start(0, move |near| {
            let near = acceptor.accept(near);
            async move { copy_bidirectional(&mut near.await?, &mut TcpStream::connect(to).await?).await }
        })
        .await
    }

    async fn start<F>(port: u16, pass: impl Fn(TcpStream) -> F + Send + 'static) -> Self
    where
        F: Future<Output = io::Result<(u64, u64)>> + Send + 'static,
    {
        let listener = TcpListener::bind(("127.0.0.1", port)).await.unwrap();
        let address = listener.local_addr().unwrap();
        let task = tokio::spawn(async move {
            let mut open = JoinSet::new();
            while let Ok((near, _)) = listener.accept().await {
                let _ = near.set_nodelay(true);
                open.spawn(pass(near));
            }
        });
        Self { address, _task: AbortOnDropHandle::new(task) }
    }
}

impl TlsClient {
    /// `root` is in PEM.
    pub fn new(address: SocketAddr, name: &str, root: &str) -> Self {
        let mut roots = RootCertStore::empty();
        roots.add(CertificateDer::from_pem_slice(root.as_bytes()).unwrap()).unwrap();
        let builder = ClientConfig::builder_with_provider(default_provider().into());
        let builder = builder.with_safe_default_protocol_versions().unwrap();
        Self { address, name: name.into(), config: builder.with_root_certificates(roots).with_no_client_auth() }
    }

    pub fn asking_for(mut self, protocol: &str) -> Self {
        self.config.alpn_protocols = vec![protocol.into()];
        self
    }

    pub async fn connect(self) -> io::Result<TlsStream<TcpStream>> {
        let stream = TcpStream::connect(self.address).await?;
        stream.set_nodelay(true)?;
        TlsConnector::from(Arc::new(self.config)).connect(self.name.try_into().unwrap(), stream).await
    }
}
