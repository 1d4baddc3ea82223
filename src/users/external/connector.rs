//! Opens the connection for one call to an external service, directly or through the outbound proxy.

use std::sync::Arc;

use http::{HeaderValue, Uri};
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
use tower::ServiceExt;
use url::Url;

use super::url_policy::is_loopback;
use crate::{config::OutboundProxy, telemetry::logs::with_causes};

pub struct ExternalConnector {
    tcp: HttpConnector,
    tls: Arc<ClientConfig>,
    proxy: Option<OutboundProxy>,
}

pub struct ExternalConnection {
    pub stream: MaybeHttpsStream<TokioIo<TcpStream>>,
    /// The proxy itself reads the request, which must therefore name its whole URL.
    pub is_to_proxy: bool,
    /// The `Proxy-Authorization` of such a request.
    pub proxy_authorization: Option<HeaderValue>,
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

    /// The error is for the log.
    pub async fn connect(&self, url: &Url, uri: &Uri) -> Result<ExternalConnection, String> {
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
