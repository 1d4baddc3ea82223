//! A small web service that answers as a test tells it to: an operator's hook, or an issuer's documents.

use std::{
    convert::Infallible,
    sync::{Arc, Mutex},
};

use bytes::Bytes;
use http::{Request, Response};
use http_body_util::{BodyExt, Full};
use hyper::{body::Incoming, server::conn::http1, service::service_fn};
use hyper_util::rt::TokioIo;
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;
use tokio_util::{either::Either, task::AbortOnDropHandle};

use super::authority::Authority;

/// A status and a body, or `None` to keep silent.
pub type Reply = Option<(u16, String)>;

pub struct Service {
    pub url: String,
    requests: Arc<Mutex<Vec<Request<String>>>>,
    _listener: AbortOnDropHandle<()>,
}

impl Service {
    /// It speaks HTTPS if it has an authority.
    pub async fn start(
        tls: Option<&Authority>,
        answer: impl Fn(&Request<String>) -> Reply + Send + Sync + 'static,
    ) -> Self {
        Self::responding(tls, move |request| {
            let (status, body) = answer(request)?;
            Some(Response::builder().status(status).header("location", "/elsewhere").body(body).unwrap())
        })
        .await
    }

    /// Like [`Self::start`], for answers that need headers of their own.
    pub async fn responding(
        tls: Option<&Authority>,
        answer: impl Fn(&Request<String>) -> Option<Response<String>> + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http{}://{}", if tls.is_some() { "s" } else { "" }, listener.local_addr().unwrap());
        let tls = tls.map(|authority| TlsAcceptor::from(authority.server()));
        let (requests, answer) = (Arc::new(Mutex::new(Vec::new())), Arc::new(answer));
        let seen = requests.clone();
        let service = service_fn(move |request: Request<Incoming>| {
            let (seen, answer) = (seen.clone(), answer.clone());
            async move {
                let (head, body) = request.into_parts();
                let body = String::from_utf8(body.collect().await.unwrap().to_bytes().into()).unwrap();
                let request = Request::from_parts(head, body);
                let reply = answer(&request);
                seen.lock().unwrap().push(request);
                let Some(response) = reply else { return std::future::pending().await };
                Ok::<_, Infallible>(response.map(Full::<Bytes>::from))
            }
        });
        let listening = tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let (tls, service) = (tls.clone(), service.clone());
                tokio::spawn(async move {
                    let stream = match tls {
                        Some(tls) => Either::Left(tls.accept(stream).await.ok()?),
                        None => Either::Right(stream),
                    };
                    http1::Builder::new().serve_connection(TokioIo::new(stream), service).await.ok()
                });
            }
        });
        Self { url, requests, _listener: AbortOnDropHandle::new(listening) }
    }

    pub fn requests(&self) -> Vec<Request<String>> {
        self.requests.lock().unwrap().clone()
    }
}
