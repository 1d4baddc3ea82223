//! The gateway's own routes: one file for each dialect, all adapters over the session service.

mod admin;
mod auth;
mod call;
mod credentials;
mod feathers;
mod openapi;
mod paths;
mod refresh_cookie;
mod reply;
mod token;

use std::{net::IpAddr, sync::Arc};

use bytes::Bytes;
use http::{HeaderName, HeaderValue, Request, header};

pub use self::openapi::openapi;
use self::{
    admin::AdminHosts,
    call::Call,
    paths::{Endpoint, Paths},
    refresh_cookie::RefreshCookie,
    reply::Reply,
};
use crate::{
    config::{Problem, Settings},
    session::{SessionError, Sessions},
};

pub struct Api {
    sessions: Arc<Sessions>,
    paths: Paths,
    /// The header that carries the token.
    auth_key: HeaderName,
    refresh_cookie: Option<RefreshCookie>,
    admin_hosts: AdminHosts,
    has_pages: bool,
}

/// The client, as far as trusted proxies tell.
#[derive(Debug, Clone, Copy)]
pub struct Peer<'a> {
    pub address: IpAddr,
    /// The host in the client's own URL, as routes match it.
    pub host: &'a str,
    pub device_cookie: Option<&'a str>,
    pub is_https: bool,
    /// A page of an origin that may not use our cookies made the call.
    pub is_foreign_page: bool,
}

/// In a request's extensions: the proof of a sign-in at an OpenID provider, which the client may trade for tokens.
#[derive(Clone)]
pub struct Handoff(pub String);

impl Api {
    pub fn new(settings: &Settings, sessions: Arc<Sessions>) -> Result<Self, Problem> {
        let paths = Paths::new(settings)?;
        let refresh_cookie = RefreshCookie::new(settings, paths.refresh());
        let (auth_key, admin_hosts) = (settings.auth_key.0.clone(), AdminHosts::new(settings));
        Ok(Self { sessions, paths, auth_key, refresh_cookie, admin_hosts, has_pages: settings.has_pages() })
    }

    /// The paths that the API takes with these settings. `{id}` stands for any one segment.
    pub fn paths(settings: &Settings) -> Result<Vec<String>, Problem> {
        Ok(Paths::new(settings)?.all().collect())
    }

    /// Whether the path is ours, so that no backend gets it.
    #[inline]
    pub fn owns(&self, path: &str) -> bool {
        self.paths.find(path).is_some()
    }

    pub async fn handle(&self, request: Request<Bytes>, peer: Peer<'_>) -> Reply {
        let Some((endpoint, rest)) = self.paths.find(request.uri().path()) else {
            return reply::refusal(&SessionError::NotFound("route"));
        };
        let call = Call::new(&request, rest, peer, &self.auth_key);
        let answer = match endpoint {
            Endpoint::Token(endpoint) => self.token(endpoint, &call).await,
            Endpoint::Auth(endpoint) => self.auth(endpoint, &call).await,
            Endpoint::Credentials(endpoint) => self.credentials(endpoint, &call).await,
            Endpoint::Admin(endpoint) => self.admin(endpoint, &call).await,
            Endpoint::Feathers(endpoint) => self.feathers(endpoint, &call).await,
        };
        let mut reply = answer.unwrap_or_else(|error| {
            error.log(request.uri().path(), request.headers(), peer.address);
            match endpoint {
                Endpoint::Token(_) => token::refusal(&error),
                Endpoint::Auth(_) | Endpoint::Credentials(_) | Endpoint::Admin(_) => reply::refusal(&error),
                Endpoint::Feathers(_) => feathers::refusal(&error),
            }
        });
        let headers = reply.headers_mut();
        headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
        headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
        reply
    }
}
