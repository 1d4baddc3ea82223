//! Makes one call to an external service, directly or through the outbound proxy.
//!
//! Each call has a connection of its own. Calls are rare, and come from several runtimes: a kept connection would tie
//! one to another, and could be closed under a POST that must not be sent twice.

use std::sync::Arc;

use bytes::Bytes;
use http::{
    HeaderValue, Request, Response, Uri,
    header::{HOST, PROXY_AUTHORIZATION},
};
use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper_rustls::{HttpsConnector, MaybeHttpsStream};
use hyper_util::{
    client::{
        legacy::connect::{HttpConnector, proxy::Tunnel},
        proxy::matcher::{Intercept, Matcher},
    },
    rt::TokioIo,
};
use rustls::ClientConfig;
use tokio::net::TcpStream;
use tokio_util::task::AbortOnDropHandle;
use tower::ServiceExt;
use url::{Host, Position, Url};

use crate::{config::OutboundProxy, telemetry::logs::with_causes};

const MAX_BODY_BYTES: usize = 1 << 20;

pub struct ExternalConnector {
    tcp: HttpConnector,
    tls: Arc<ClientConfig>,
    proxy: Option<OutboundProxy>,
}

/// Marks a response that came without TLS, where nothing tells the service's answer from the proxy's.
#[derive(Clone)]
pub struct ThroughProxy;

struct ExternalConnection {
    stream: MaybeHttpsStream<TokioIo<TcpStream>>,
    /// The proxy itself reads the request, which must therefore name its whole URL.
    is_to_proxy: bool,
    /// The `Proxy-Authorization` of such a request.
    proxy_authorization: Option<HeaderValue>,
}

impl ExternalConnector {
    pub fn new(tls: Arc<ClientConfig>, proxy: Option<OutboundProxy>) -> Self {
        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        Self { tcp, tls, proxy }
    }

    /// What to add to the reason when a service cannot be reached.
    pub fn hint(&self) -> &'static str {
        match &self.proxy {
            None if OutboundProxy::in_environment().is_some() => {
                ". HTTPS_PROXY is set, but the gateway uses it only with `outboundProxy: env`"
            }
            _ => "",
        }
    }

    /// Sends `request` to `url`, and follows no redirect. The error is for the log.
    pub async fn send(&self, url: &Url, mut request: Request<Bytes>) -> Result<Response<Bytes>, String> {
        let uri = |from| url[from..Position::AfterQuery].parse::<Uri>().map_err(|error| with_causes(&error));
        let ExternalConnection { stream, is_to_proxy, proxy_authorization } =
            self.connect(url, &uri(Position::BeforeScheme)?).await?;
        *request.uri_mut() = uri(if is_to_proxy { Position::BeforeScheme } else { Position::BeforePath })?;
        request.headers_mut().insert(HOST, url.authority().parse().map_err(|error| with_causes(&error))?);
        request.headers_mut().extend(proxy_authorization.map(|credentials| (PROXY_AUTHORIZATION, credentials)));

        let handshake = hyper::client::conn::http1::handshake(stream).await;
        let (mut sender, driver) = handshake.map_err(|error| with_causes(&error))?;
        let _driver = AbortOnDropHandle::new(tokio::spawn(driver));
        let response = sender.send_request(request.map(Full::new)).await;
        let (mut head, body) = response.map_err(|error| with_causes(&error))?.into_parts();
        if is_to_proxy {
            head.extensions.insert(ThroughProxy);
        }
        match Limited::new(body, MAX_BODY_BYTES).collect().await {
            Ok(body) => Ok(Response::from_parts(head, body.to_bytes())),
            Err(error) if error.is::<LengthLimitError>() => Err("its answer is larger than 1 MiB".into()),
            Err(error) => Err(with_causes(&*error)),
        }
    }

    async fn connect(&self, url: &Url, uri: &Uri) -> Result<ExternalConnection, String> {
        let proxy = self.proxy_for(url, uri);
        let direct = || HttpsConnector::from((self.tcp.clone(), self.tls.clone()));
        let is_to_proxy = proxy.is_some() && url.scheme() == "http";
        let stream = match &proxy {
            None => direct().oneshot(uri.clone()).await,
            // Many proxies allow CONNECT only to port 443.
            Some(proxy) if is_to_proxy => direct().oneshot(proxy.uri().clone()).await,
            Some(proxy) => {
                let tunnel = Tunnel::new(proxy.uri().clone(), self.tcp.clone());
                let tunnel = proxy.basic_auth().cloned().into_iter().fold(tunnel, Tunnel::with_auth);
                HttpsConnector::from((tunnel, self.tls.clone())).oneshot(uri.clone()).await
            }
        };
        let stream = stream.map_err(|error| self.explain(url, proxy.as_ref(), &with_causes(&*error)))?;
        let proxy_authorization = proxy.filter(|_| is_to_proxy).and_then(|proxy| proxy.basic_auth().cloned());
        Ok(ExternalConnection { stream, is_to_proxy, proxy_authorization })
    }

    /// A proxy on another machine would reach its own loopback address and not ours, and might get a password in clear.
    fn proxy_for(&self, url: &Url, uri: &Uri) -> Option<Intercept> {
        let proxy = self.proxy.as_ref().filter(|proxy| is_loopback(&proxy.url) || !is_loopback(url))?;
        // The matcher knows neither ports nor spaces, and takes `*` to mean names only.
        let port = format!(":{}", url.port_or_known_default().unwrap_or_default());
        let exceptions = proxy.exceptions.split([',', ' ']).map(|host| host.strip_suffix(&port).unwrap_or(host));
        let exceptions: Vec<_> = exceptions.filter(|host| !host.is_empty()).collect();
        let matcher = Matcher::builder().all(proxy.url.to_string()).no(exceptions.join(",")).build();
        matcher.intercept(uri).filter(|_| !exceptions.contains(&"*"))
    }

    fn explain(&self, url: &Url, proxy: Option<&Intercept>, cause: &str) -> String {
        let way = proxy.map(|proxy| format!(" through the `outboundProxy` {}", proxy.uri())).unwrap_or_default();
        let hint = if cause.contains("UnknownIssuer") {
            ". To trust the authority that issued its certificate, set `ca`"
        } else if cause.contains("unsuccessful") || cause.contains("authorization required") {
            ". Check the proxy's user and password, and that it allows this host and port"
        } else {
            self.hint()
        };
        format!("cannot connect to {}{way}: {cause}{hint}", url.authority())
    }
}

pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        // Only in the schemes of the web does the parser recognise an IPv4 address.
        Some(Host::Domain(name)) => {
            name == "localhost" || name.parse::<std::net::Ipv4Addr>().is_ok_and(|address| address.is_loopback())
        }
        None => false,
    }
}
