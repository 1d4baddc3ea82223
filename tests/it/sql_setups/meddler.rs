//! Stands between a store and PostgreSQL, and changes or holds back what the store sends.

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::{TcpListener, TcpStream},
    task::JoinSet,
};
use tokio_util::task::AbortOnDropHandle;

pub struct Meddler {
    pub port: u16,
    _task: AbortOnDropHandle<()>,
}

impl Meddler {
    pub async fn before<F>(server_port: u16, meddle: impl Fn(Vec<u8>) -> F + Clone + Send + 'static) -> Self
    where
        F: Future<Output = Vec<u8>> + Send,
    {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let port = listener.local_addr().unwrap().port();
        let task = tokio::spawn(async move {
            let mut open = JoinSet::new();
            while let Ok((client, _)) = listener.accept().await {
                let server = TcpStream::connect(("127.0.0.1", server_port)).await.unwrap();
                let ((mut from_client, mut to_client), (mut from_server, mut to_server)) =
                    (client.into_split(), server.into_split());
                open.spawn(async move { drop(tokio::io::copy(&mut from_server, &mut to_client).await) });
                let meddle = meddle.clone();
                open.spawn(async move {
                    let mut buffer = vec![0; 16 << 10];
                    while let Ok(length @ 1..) = from_client.read(&mut buffer).await {
                        let _ = to_server.write_all(&meddle(buffer[..length].to_vec()).await).await;
                    }
                });
            }
        });
        Self { port, _task: AbortOnDropHandle::new(task) }
    }
}

pub fn position(bytes: &[u8], text: &str) -> Option<usize> {
    bytes.windows(text.len()).position(|window| window == text.as_bytes())
}
