//! A small HTTPS client for calls to external services. It follows no redirect.

use bytes::Bytes;
use http::{
    Request, StatusCode,
    header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, USER_AGENT},
    request::Builder,
};
use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::{
    client::legacy::{self, connect::HttpConnector},
    rt::TokioExecutor,
};
use serde::de::DeserializeOwned;
use url::Url;

use super::link::ExternalLink;
use crate::{telemetry::logs::with_causes, users::Unavailable};

const MAX_BODY_BYTES: usize = 1 << 20;

pub struct ExternalClient {
    pub link: ExternalLink,
    http: legacy::Client<HttpsConnector<HttpConnector>, Full<Bytes>>,
}

pub struct ExternalResponse {
    pub status: StatusCode,
    body: Bytes,
}

impl ExternalClient {
    pub fn new(link: ExternalLink) -> Self {
        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        let https = HttpsConnectorBuilder::new().with_tls_config((*link.tls).clone()).https_or_http().enable_http1();
        // Calls are rare, and come from several runtimes. A kept connection would tie one to another, and could be
        // closed under a POST that must not be sent twice.
        let http =
            legacy::Client::builder(TokioExecutor::new()).pool_max_idle_per_host(0).build(https.wrap_connector(tcp));
        Self { link, http }
    }

    pub async fn get(&self, url: &Url, authorization: Option<&str>) -> Result<ExternalResponse, Unavailable> {
        self.send(Request::get(url.as_str()), authorization, String::new()).await
    }

    pub async fn post(
        &self,
        url: &Url,
        authorization: Option<&str>,
        content_type: &str,
        body: String,
    ) -> Result<ExternalResponse, Unavailable> {
        self.send(Request::post(url.as_str()).header(CONTENT_TYPE, content_type), authorization, body).await
    }

    /// The body of a 200. `what` names it for the log, which gets none of its content.
    pub fn json<T: DeserializeOwned>(&self, what: &str, answer: &ExternalResponse) -> Result<T, Unavailable> {
        if answer.status != StatusCode::OK {
            return Err(self.link.unavailable(format!("{what} came with the status {}", answer.status)));
        }
        answer.json().ok_or_else(|| self.link.unavailable(format!("{what} is not the JSON that is expected")))
    }

    async fn send(
        &self,
        request: Builder,
        authorization: Option<&str>,
        body: String,
    ) -> Result<ExternalResponse, Unavailable> {
        let request = request.header(ACCEPT, "application/json").header(USER_AGENT, "doorkeeper");
        let request = authorization.into_iter().fold(request, |request, value| request.header(AUTHORIZATION, value));
        let exchange = async {
            let request = request.body(Full::from(body)).map_err(|error| with_causes(&error))?;
            let response = self.http.request(request).await.map_err(|error| with_causes(&error))?;
            let status = response.status();
            match Limited::new(response.into_body(), MAX_BODY_BYTES).collect().await {
                Ok(body) => Ok(ExternalResponse { status, body: body.to_bytes() }),
                Err(error) if error.is::<LengthLimitError>() => Err("its answer is larger than 1 MiB".into()),
                Err(error) => Err(with_causes(&*error)),
            }
        };
        self.link.call(exchange).await
    }
}

impl ExternalResponse {
    pub fn json<T: DeserializeOwned>(&self) -> Option<T> {
        serde_json::from_slice(self.body.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(&self.body)).ok()
    }
}
