//! Carries the ACME client's requests, and keeps from it the answers that it could not stand.

use std::{
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, SystemTime},
};

use bytes::Bytes;
use http::{
    HeaderValue, Method, Request, Response, StatusCode, Uri,
    header::{RETRY_AFTER, USER_AGENT},
};
use http_body_util::{BodyExt, Full};
use instant_acme::{BodyWrapper, BytesResponse, Error, HttpClient};
use serde_json::Value;
use tokio::time::timeout;
use url::Url;

use crate::{
    outbound::{ExternalConnector, is_loopback},
    telemetry::clock::{self, DAY, HOUR},
};

const TIMEOUT: Duration = Duration::from_secs(30);
/// No limit of Let's Encrypt lasts longer than a week.
const LONGEST_WAIT: u64 = 7 * DAY;
/// For renewal information that does not say when to ask again. Let's Encrypt says this much.
const USUAL_WAIT: u64 = 6 * HOUR;

#[derive(Clone)]
pub(super) struct Transport {
    connector: Arc<ExternalConnector>,
    directory: Arc<Url>,
    /// The time that the latest error response has told us to wait for. The client does not pass it on.
    retry_after: Arc<AtomicU64>,
}

impl Transport {
    pub fn new(connector: Arc<ExternalConnector>, directory: Url) -> Self {
        Self { connector, directory: directory.into(), retry_after: Arc::default() }
    }

    /// Reads a URL of the authority.
    pub fn callable(text: &str) -> Result<Url, &'static str> {
        let is_safe = |url: &Url| url.scheme() == "https" || url.scheme() == "http" && is_loopback(url);
        let is_plain = |url: &Url| !url.authority().contains('@') && url.as_str().parse::<Uri>().is_ok();
        let url = Url::parse(text).ok().filter(is_safe).filter(is_plain);
        url.ok_or("expected an HTTPS URL with no user, like https://acme-staging-v02.api.letsencrypt.org/directory")
    }

    /// 0 if the authority has asked for no wait since the last call.
    pub fn take_retry_after(&self) -> u64 {
        self.retry_after.swap(0, Relaxed)
    }

    pub fn is_told_to_wait(&self) -> bool {
        self.retry_after.load(Relaxed) > clock::now()
    }

    pub async fn read_directory(&self) -> Result<(), String> {
        self.send(&self.directory, Request::default()).await.map(drop)
    }

    async fn send(&self, url: &Url, mut request: Request<Bytes>) -> Result<Response<Bytes>, String> {
        const NAME: &str = concat!("doorkeeper/", env!("CARGO_PKG_VERSION"), " instant-acme");
        request.headers_mut().insert(USER_AGENT, HeaderValue::from_static(NAME));
        let is_get = request.method() == Method::GET;
        let late = |_| format!("no answer from {} within {TIMEOUT:?}{}", url.authority(), self.connector.hint());
        let mut response = timeout(TIMEOUT, self.connector.send(url, request)).await.map_err(late)??;

        // The client adds this header to the time of day, and would panic at an overflow.
        let (status, wait) = (response.status(), response.headers_mut().remove(RETRY_AFTER).and_then(seconds));
        if let Some(wait) = wait.or(is_get.then_some(USUAL_WAIT)) {
            response.headers_mut().insert(RETRY_AFTER, wait.into());
        }
        if let Some(wait) = wait.filter(|_| !status.is_success()) {
            self.retry_after.store(clock::now() + wait, Relaxed);
        }
        let body: Value = serde_json::from_slice(response.body()).unwrap_or_default();
        // It also panics at a `newNonce` that is no URL.
        let is_directory = || body["newNonce"].as_str().is_some_and(|url| url.parse::<Uri>().is_ok());
        if *url == *self.directory && status != StatusCode::OK {
            Err(format!("{url} answers {status}"))
        } else if *url == *self.directory && !is_directory() {
            Err(format!("{url} is no ACME directory. Check `tls.acme.directory`"))
        } else if !status.is_success() && !body["type"].is_string() {
            Err(format!("{} answers {status}", url.authority()))
        } else {
            Ok(response)
        }
    }
}

impl HttpClient for Transport {
    fn request(
        &self,
        request: Request<BodyWrapper<Bytes>>,
    ) -> Pin<Box<dyn Future<Output = Result<BytesResponse, Error>> + Send>> {
        let transport = self.clone();
        Box::pin(async move {
            let (head, body) = request.into_parts();
            let Ok(body) = body.collect().await;
            let url = Self::callable(&head.uri.to_string());
            let url = url.map_err(|_| Error::Other("the authority names a URL without TLS".into()))?;
            let response = transport.send(&url, Request::from_parts(head, body.to_bytes())).await;
            Ok(response.map_err(|reason| Error::Other(reason.into()))?.map(Full::new).into())
        })
    }
}

/// `Retry-After` is a number of seconds or a date.
fn seconds(value: HeaderValue) -> Option<u64> {
    let text = value.to_str().ok()?.trim();
    let is_number = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let wait = match is_number {
        true => text.parse().unwrap_or(u64::MAX),
        false => httpdate::parse_http_date(text).ok()?.duration_since(SystemTime::now()).unwrap_or_default().as_secs(),
    };
    Some(wait.min(LONGEST_WAIT))
}
