//! Answers another proxy that asks whether a request may pass.

use http::{
    HeaderMap, HeaderName, HeaderValue, Method, Response, StatusCode, header, request::Parts, uri::PathAndQuery,
};

use super::{
    Body, Gateway,
    arrival::{Arrival, X_FORWARDED_HOST, single},
    credential,
    exchange::Exchange,
    identity_headers::{X_USER_ASSERTION, X_USER_CLAIMS},
    respond,
};
use crate::{access::Refusal, config::Settings};

/// No script can send a `Sec-` header. Otherwise one that reaches this route could read the HttpOnly cookies of its page.
const WANTS_COOKIES: &str = "sec-return-cookies";

/// Each reads only its own headers, because a proxy passes the other's on from its client.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    /// Traefik and Caddy.
    XForwarded,
    Nginx,
}

/// The path of the first dialect, if forward-auth is on.
#[derive(Clone)]
pub(super) struct ForwardAuth(Option<String>);

impl ForwardAuth {
    pub fn new(settings: &Settings) -> Self {
        Self(settings.has_forward_auth().then(|| format!("{}/verify", settings.auth.base_path())))
    }

    pub fn paths(&self) -> impl Iterator<Item = String> {
        self.0.iter().flat_map(|path| [path.clone(), format!("{path}/nginx")])
    }

    pub fn dialect_at(&self, path: &str) -> Option<Dialect> {
        match path.strip_prefix(self.0.as_ref()?)? {
            "" => Some(Dialect::XForwarded),
            "/nginx" => Some(Dialect::Nginx),
            _ => None,
        }
    }
}

impl Dialect {
    /// nginx turns every status but these into a 500.
    pub fn understands(self, status: StatusCode) -> StatusCode {
        if self == Self::Nginx && status != StatusCode::UNAUTHORIZED { StatusCode::FORBIDDEN } else { status }
    }

    /// Makes `head` and `arrival` those of the request that the proxy is asking about.
    fn read(self, head: &mut Parts, arrival: &mut Arrival) -> Result<(), Refusal> {
        const UNCLEAR: &str = "forward-auth needs the original method, host and target, once each and well-formed";
        let unclear = || Refusal::AmbiguousRequest(UNCLEAR);
        let text = |name: HeaderName| {
            let value = single(&head.headers, &name, UNCLEAR)?.ok_or_else(unclear)?;
            str::from_utf8(value.as_bytes()).map_err(|_| unclear())
        };
        let name = HeaderName::from_static;
        let (method, authority, target) = match self {
            Self::XForwarded => {
                (text(name("x-forwarded-method"))?, text(X_FORWARDED_HOST)?, text(name("x-forwarded-uri"))?)
            }
            Self::Nginx => {
                // Split by hand: a URL parser would let a `?` or `@` in the host move the start of the path.
                let (scheme, rest) = text(name("x-original-url"))?.split_once("://").ok_or_else(unclear)?;
                let (authority, target) = rest.split_at(rest.find('/').ok_or_else(unclear)?);
                arrival.is_https = scheme == "https";
                (text(name("x-original-method"))?, authority, target)
            }
        };
        // Parsing would drop a fragment, which the other proxy may well forward.
        let target = PathAndQuery::try_from(target).ok().filter(|_| !target.contains('#')).ok_or_else(unclear)?;
        arrival.authority = Some(authority.try_into().map_err(|_| unclear())?);
        head.method = Method::try_from(method).map_err(|_| unclear())?;
        head.uri = target.into();
        Ok(())
    }
}

impl Gateway {
    pub(super) async fn forward_auth(
        &self,
        dialect: Dialect,
        exchange: &mut Exchange<'_>,
        mut head: Parts,
        mut arrival: Arrival,
    ) -> Result<Response<Body>, Refusal> {
        let view = exchange.view;
        if !arrival.is_trusted {
            return Err(Refusal::UntrustedProxy);
        }
        dialect.read(&mut head, &mut arrival)?;
        (exchange.method, exchange.target) = (head.method.clone(), head.uri.clone());

        // All of them, empty if need be, so that the proxy overwrites whatever its client sent.
        let names = view.identity.0.iter().cloned().chain([X_USER_CLAIMS, X_USER_ASSERTION]);
        let mut headers: HeaderMap = names.map(|name| (name, HeaderValue::from_static(""))).collect();
        let would_get_through = |name: &HeaderName| {
            let replaces_path = name == "x-rewrite-url" || name == "x-original-url" && dialect != Dialect::Nginx;
            replaces_path || view.plan.reserved.identity.has(name.as_str()) && !headers.contains_key(name)
        };
        if head.headers.keys().any(would_get_through) {
            return Err(Refusal::AmbiguousRequest(
                "a reserved header in a spelling that the other proxy would forward",
            ));
        }

        let has_body = head.headers.get(header::CONTENT_LENGTH).is_some_and(|length| length != "0");
        let admission = self.admit(exchange, &head, &arrival, has_body).await?;
        if let Some(caller) = &admission.caller {
            for (name, value) in view.identity.of(caller) {
                headers.insert(name, value.clone());
            }
            self.add_extras(&view.plan, admission.permit.route(), caller, &mut headers).await?;
        }
        // For the proxy to send on in place of the client's, so that no backend holds a browser's session.
        if head.headers.contains_key(WANTS_COOKIES) {
            credential::remove_cookies(&mut head.headers, admission.permit.route(), &view.plan);
            headers.insert(header::COOKIE, head.headers.remove(header::COOKIE).unwrap_or(HeaderValue::from_static("")));
        }
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
        Ok(respond::bare(StatusCode::OK, headers))
    }
}
