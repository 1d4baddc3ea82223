//! A backend that remembers what reached it.

use std::{
    convert::Infallible,
    io,
    net::SocketAddr,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
};

use bytes::Bytes;
use futures_util::stream;
use http::{HeaderMap, Request, Response, Version};
use http_body::Frame;
use http_body_util::{BodyExt, Full, StreamBody, combinators::UnsyncBoxBody};
use hyper::{
    body::Incoming,
    server::conn::{http1, http2},
    service::service_fn,
};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::{net::TcpListener, sync::mpsc, task::JoinSet};
use tokio_util::task::AbortOnDropHandle;

pub type TestBody = UnsyncBoxBody<Bytes, io::Error>;

/// Speaks HTTP/1.1 and cleartext HTTP/2. Dropping it closes its port and its connections.
pub struct Backend {
    pub address: SocketAddr,
    seen: Arc<Mutex<Vec<Seen>>>,
    connections: Arc<AtomicUsize>,
    _task: AbortOnDropHandle<()>,
}

/// The head of a request.
#[derive(Debug, Clone)]
pub struct Seen {
    pub target: String,
    pub version: Version,
    pub headers: HeaderMap,
}

impl Backend {
    /// Answers 200 with the request's own body.
    pub async fn start() -> Self {
        Self::serving(async |request: Request<Incoming>| {
            Response::new(full(request.collect().await.map(|body| body.to_bytes()).unwrap_or_default()))
        })
        .await
    }

    pub async fn serving<F>(answer: impl Fn(Request<Incoming>) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Response<TestBody>> + Send + 'static,
    {
        Self::serving_at("127.0.0.1:0", answer).await
    }

    pub async fn serving_at<F>(address: &str, answer: impl Fn(Request<Incoming>) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Response<TestBody>> + Send + 'static,
    {
        let listener = TcpListener::bind(address).await.unwrap();
        let (seen, connections) = (Arc::<Mutex<Vec<_>>>::default(), Arc::<AtomicUsize>::default());
        let (address, record, count, answer) =
            (listener.local_addr().unwrap(), seen.clone(), connections.clone(), Arc::new(answer));
        let service = service_fn(move |request: Request<Incoming>| {
            let target = request.uri().to_string();
            record.lock().unwrap().push(Seen {
                target,
                version: request.version(),
                headers: request.headers().clone(),
            });
            let response = answer(request);
            async { Ok::<_, Infallible>(response.await) }
        });
        let task = tokio::spawn(async move {
            let mut open = JoinSet::new();
            while let Ok((stream, _)) = listener.accept().await {
                count.fetch_add(1, SeqCst);
                let service = service.clone();
                open.spawn(async move {
                    let (mut start, _) = ([0; 3], stream.set_nodelay(true));
                    let _ = stream.peek(&mut start).await;
                    let stream = TokioIo::new(stream);
                    if &start == b"PRI" {
                        return http2::Builder::new(TokioExecutor::new()).serve_connection(stream, service).await;
                    }
                    http1::Builder::new().max_headers(2000).serve_connection(stream, service).with_upgrades().await
                });
            }
        });
        Self { address, seen, connections, _task: AbortOnDropHandle::new(task) }
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    pub fn count(&self) -> usize {
        self.seen.lock().unwrap().len()
    }

    pub fn connections(&self) -> usize {
        self.connections.load(SeqCst)
    }

    #[track_caller]
    pub fn last(&self) -> Seen {
        self.seen.lock().unwrap().last().expect("no request reached the backend").clone()
    }
}

impl Seen {
    /// A header that may come only once.
    #[track_caller]
    pub fn header(&self, name: &str) -> Option<&str> {
        assert!(self.headers.get_all(name).iter().count() < 2, "{name} came twice: {self:?}");
        self.headers.get(name).map(|value| str::from_utf8(value.as_bytes()).unwrap())
    }
}

pub fn full(bytes: impl Into<Bytes>) -> TestBody {
    Full::new(bytes.into()).map_err(io::Error::other).boxed_unsync()
}

/// A body that is fed by hand. It ends when the sender is dropped.
pub fn channel_body() -> (mpsc::Sender<io::Result<Frame<Bytes>>>, TestBody) {
    let (sender, mut receiver) = mpsc::channel(1);
    (sender, StreamBody::new(stream::poll_fn(move |context| receiver.poll_recv(context))).boxed_unsync())
}
