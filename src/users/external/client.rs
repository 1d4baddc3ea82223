//! A small HTTPS client for calls to external services. It follows no redirect.

use bytes::Bytes;
use http::{
    HeaderMap, Request, StatusCode,
    header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, USER_AGENT},
    request::Builder,
};
use serde::de::DeserializeOwned;
use url::Url;

use super::link::ExternalLink;
use crate::{
    config::OutboundProxy,
    outbound::{ExternalConnector, ThroughProxy},
    telemetry::logs::with_causes,
    users::Unavailable,
};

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
        let request = request.header(USER_AGENT, "doorkeeper");
        let request = authorization.into_iter().fold(request, |request, value| request.header(AUTHORIZATION, value));
        // This future is large, and every caller's would hold it several times over.
        self.link.call(Box::pin(self.exchange(request, url, body))).await
    }

    async fn exchange(&self, request: Builder, url: &Url, body: String) -> Result<ExternalResponse, String> {
        let request = request.body(Bytes::from(body)).map_err(|error| with_causes(&error))?;
        let (head, body) = self.connector.send(url, request).await?.into_parts();
        let is_through_proxy = head.extensions.get::<ThroughProxy>().is_some();
        Ok(ExternalResponse { status: head.status, headers: head.headers, body, is_through_proxy })
    }
}

impl ExternalResponse {
    pub fn json<T: DeserializeOwned>(&self) -> Option<T> {
        serde_json::from_slice(self.body.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&self.body)).ok()
    }
}
