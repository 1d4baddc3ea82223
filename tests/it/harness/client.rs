//! An HTTP client that sends just what it is told, each request on a connection of its own.

use std::{error::Error, net::SocketAddr};

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::{HeaderMap, HeaderValue, Request, Response, Version, header};
use http_body_util::BodyExt;
use hyper::{
    body::Incoming,
    client::conn::{http1, http2},
};
use hyper_util::rt::{TokioExecutor, TokioIo};
use serde_json::Value;
use tokio::net::TcpSocket;

use super::{TestBody, full, in_time};

type Failure = Box<dyn Error + Send + Sync>;

/// Awaiting it sends it, and reads the whole response.
pub struct Call {
    address: SocketAddr,
    source: Option<SocketAddr>,
    request: Request<TestBody>,
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Bytes,
}

impl Call {
    pub fn new(address: SocketAddr, method: &str, target: &str) -> Self {
        Self { address, source: None, request: Request::builder().method(method).uri(target).body(full("")).unwrap() }
    }

    pub fn header(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        let name: http::HeaderName = name.parse().unwrap();
        self.request.headers_mut().append(name, HeaderValue::from_bytes(value.as_ref()).unwrap());
        self
    }

    pub fn bearer(self, token: &str) -> Self {
        self.header("authorization", format!("Bearer {token}"))
    }

    pub fn body(self, body: impl Into<Bytes>) -> Self {
        self.stream(full(body))
    }

    pub fn stream(mut self, body: TestBody) -> Self {
        *self.request.body_mut() = body;
        self
    }

    pub fn json(self, body: Value) -> Self {
        self.header("content-type", "application/json").body(body.to_string())
    }

    pub fn form(self, fields: &[(&str, &str)]) -> Self {
        let body = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
        self.header("content-type", "application/x-www-form-urlencoded").body(body)
    }

    /// Sends from another loopback address, such as `127.0.0.2`.
    pub fn from(mut self, address: &str) -> Self {
        self.source = Some(SocketAddr::new(address.parse().unwrap(), 0));
        self
    }

    /// Without TLS, by prior knowledge.
    pub fn http2(mut self) -> Self {
        *self.request.version_mut() = Version::HTTP_2;
        self
    }

    /// Returns when the response begins.
    pub async fn open(self) -> Response<Incoming> {
        in_time("a response", self.try_open()).await.unwrap()
    }

    pub async fn try_send(self) -> Result<Reply, Failure> {
        let (head, body) = self.try_open().await?.into_parts();
        Ok(Reply { status: head.status.as_u16(), headers: head.headers, body: body.collect().await?.to_bytes() })
    }

    async fn try_open(self) -> Result<Response<Incoming>, Failure> {
        let Self { address, source, mut request } = self;
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        source.map(|source| socket.bind(source)).transpose()?;
        let stream = socket.connect(address).await?;
        stream.set_nodelay(true)?;
        if request.version() == Version::HTTP_2 {
            let host = request.headers_mut().remove(header::HOST);
            let host = host.map_or(address.to_string(), |host| host.to_str().unwrap().to_owned());
            *request.uri_mut() = format!("http://{host}{}", request.uri()).parse()?;
            let (mut sender, connection) = http2::handshake(TokioExecutor::new(), TokioIo::new(stream)).await?;
            tokio::spawn(connection);
            return Ok(sender.send_request(request).await?);
        }
        request.headers_mut().entry(header::HOST).or_insert(address.to_string().parse()?);
        let (mut sender, connection) = http1::handshake(TokioIo::new(stream)).await?;
        tokio::spawn(connection);
        Ok(sender.send_request(request).await?)
    }
}

impl IntoFuture for Call {
    type Output = Reply;
    type IntoFuture = BoxFuture<'static, Reply>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async { in_time("a response", self.try_send()).await.unwrap() })
    }
}

impl Reply {
    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{self:?}");
        self
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap())
    }
}
