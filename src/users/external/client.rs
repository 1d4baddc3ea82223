//! A small HTTPS client for calls to external services. It follows no redirect.
//!
//! Each call has a connection of its own. Calls are rare, and come from several runtimes: a kept connection would tie
//! one to another, and could be closed under a POST that must not be sent twice.

use bytes::Bytes;
use http::{
    HeaderMap, Request, StatusCode, Uri,
    header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, HOST, PROXY_AUTHORIZATION, USER_AGENT},
    request::Builder,
};
use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use serde::de::DeserializeOwned;
use tokio_util::task::AbortOnDropHandle;
use url::{Position, Url};

use super::{connector::ExternalConnector, link::ExternalLink};
use crate::{config::OutboundProxy, telemetry::logs::with_causes, users::Unavailable};

const MAX_BODY_BYTES: usize = 1 << 20;
pub const JSON: &str = "application/json";

pub struct ExternalClient {
    pub link: ExternalLink,
    connector: ExternalConnector,
}

pub struct ExternalResponse {
    pub status: StatusCode,
    pub headers: HeaderMap,
    body: Bytes,
    /// Without TLS, nothing tells the service's answer from a proxy's.
    is_through_proxy: bool,
}

impl ExternalClient {
    pub fn new(mut link: ExternalLink, proxy: Option<OutboundProxy>) -> Self {
        let connector = ExternalConnector::new(link.tls.clone(), proxy);
        link.hint = connector.hint().into();
        Self { link, connector }
    }

    pub async fn get(
        &self,
        url: &Url,
        authorization: Option<&str>,
        accept: &str,
    ) -> Result<ExternalResponse, Unavailable> {
        self.send(Request::builder().header(ACCEPT, accept), url, authorization, String::new()).await
    }

    pub async fn post(
        &self,
        url: &Url,
        authorization: Option<&str>,
        content_type: &str,
        body: String,
    ) -> Result<ExternalResponse, Unavailable> {
        let request = Request::builder().method("POST").header(ACCEPT, JSON).header(CONTENT_TYPE, content_type);
        self.send(request, url, authorization, body).await
    }

    /// The body of a 200. `what` names it for the log, which gets none of its content.
    pub fn json<T: DeserializeOwned>(&self, what: &str, answer: &ExternalResponse) -> Result<T, Unavailable> {
        let hint = match answer.status {
            StatusCode::OK => {
                let unreadable = || self.link.unavailable(format!("{what} is not the JSON that is expected"));
                return answer.json().ok_or_else(unreadable);
            }
            status if status.is_redirection() => ". The gateway follows no redirect, so give it the final URL",
            _ if answer.is_through_proxy => {
                ". That may be the answer of the `outboundProxy`, such as to a wrong password"
            }
            _ => "",
        };
        Err(self.link.unavailable(format!("{what} came with the status {}{hint}", answer.status)))
    }

    async fn send(
        &self,
        request: Builder,
        url: &Url,
        authorization: Option<&str>,
        body: String,
    ) -> Result<ExternalResponse, Unavailable> {
        let request = request.header(HOST, url.authority()).header(USER_AGENT, "doorkeeper");
        let request = authorization.into_iter().fold(request, |request, value| request.header(AUTHORIZATION, value));
        // This future is large, and every caller's would hold it several times over.
        self.link.call(Box::pin(self.exchange(request, url, body))).await
    }

    async fn exchange(&self, mut request: Builder, url: &Url, body: String) -> Result<ExternalResponse, String> {
        let whole: Uri = url[..Position::AfterQuery].parse().map_err(|error| with_causes(&error))?;
        let connection = self.connector.connect(url, &whole).await?;
        let is_through_proxy = connection.is_to_proxy;
        request = match connection.is_to_proxy {
            true => request.uri(whole),
            false => request.uri(&url[Position::BeforePath..Position::AfterQuery]),
        };
        if let Some(credentials) = connection.proxy_authorization {
            request = request.header(PROXY_AUTHORIZATION, credentials);
        }
        let request = request.body(Full::<Bytes>::from(body)).map_err(|error| with_causes(&error))?;
        let handshake = hyper::client::conn::http1::handshake(connection.stream).await;
        let (mut sender, driver) = handshake.map_err(|error| with_causes(&error))?;
        let _driver = AbortOnDropHandle::new(tokio::spawn(driver));
        let (head, body) = sender.send_request(request).await.map_err(|error| with_causes(&error))?.into_parts();
        match Limited::new(body, MAX_BODY_BYTES).collect().await {
            Ok(body) => Ok(ExternalResponse {
                status: head.status,
                headers: head.headers,
                body: body.to_bytes(),
                is_through_proxy,
            }),
            Err(error) if error.is::<LengthLimitError>() => Err("its answer is larger than 1 MiB".into()),
            Err(error) => Err(with_causes(&*error)),
        }
    }
}

impl ExternalResponse {
    pub fn json<T: DeserializeOwned>(&self) -> Option<T> {
        serde_json::from_slice(self.body.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&self.body)).ok()
    }
}
