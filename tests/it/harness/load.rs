//! Steady requests on connections that stay open.

use std::{
    net::SocketAddr,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
};

use http::Request;
use http_body_util::BodyExt;
use hyper::client::conn::http1;
use hyper_util::rt::TokioIo;
use tokio::{net::TcpStream, task::JoinSet};

use super::{full, in_time, wait_until};

const CONNECTIONS: usize = 8;
const MAX_REQUESTS_EACH: usize = 200_000;

/// GETs, and PUTs with a body.
pub struct Load {
    answered: Arc<AtomicUsize>,
    is_stopped: Arc<AtomicBool>,
    clients: JoinSet<Result<(), String>>,
}

impl Load {
    pub fn start(address: SocketAddr, token: &str) -> Self {
        let mut load = Self { answered: Arc::default(), is_stopped: Arc::default(), clients: JoinSet::new() };
        for _ in 0..CONNECTIONS {
            let (answered, is_stopped, bearer) =
                (load.answered.clone(), load.is_stopped.clone(), format!("Bearer {token}"));
            load.clients.spawn(async move {
                let stream = TokioIo::new(TcpStream::connect(address).await.unwrap());
                let (mut sender, connection) = http1::handshake(stream).await.unwrap();
                tokio::spawn(connection);
                let requests = [("GET", ""), ("PUT", "a body")].into_iter().cycle().take(MAX_REQUESTS_EACH);
                for (method, body) in requests.take_while(|_| !is_stopped.load(SeqCst)) {
                    let request =
                        Request::builder().method(method).header("host", "a").header("authorization", &bearer);
                    let status = async {
                        sender.ready().await?;
                        let (head, body) = sender.send_request(request.body(full(body)).unwrap()).await?.into_parts();
                        body.collect().await.map(|_| head.status)
                    };
                    match status.await {
                        Ok(status) if status == 200 => answered.fetch_add(1, SeqCst),
                        other => return Err(format!("{method}: {other:?}")),
                    };
                }
                Ok(())
            });
        }
        load
    }

    /// Waits until so many more requests have been answered.
    pub async fn wait_for(&self, more: usize) {
        let goal = self.answered.load(SeqCst) + more;
        wait_until("more requests are answered", async || self.answered.load(SeqCst) >= goal).await;
    }

    /// What went wrong: each connection gives up at its first failure.
    pub async fn stop(self) -> Vec<String> {
        self.is_stopped.store(true, SeqCst);
        in_time("the load to end", self.clients.join_all()).await.into_iter().filter_map(Result::err).collect()
    }
}
