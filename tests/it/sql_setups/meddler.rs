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
            while let Ok((mut client, _)) = listener.accept().await {
                let mut server = TcpStream::connect(("127.0.0.1", server_port)).await.unwrap();
                let meddle = meddle.clone();
                // While something is held back, nothing passes the other way either.
                open.spawn(async move {
                    let (mut call, mut answer) = (vec![0; 16 << 10], vec![0; 16 << 10]);
                    loop {
                        let _ = tokio::select! {
                            read = client.read(&mut call) => match read {
                                Ok(length @ 1..) => server.write_all(&meddle(call[..length].to_vec()).await).await,
                                _ => return,
                            },
                            read = server.read(&mut answer) => match read {
                                Ok(length @ 1..) => client.write_all(&answer[..length]).await,
                                _ => return,
                            },
                        };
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
