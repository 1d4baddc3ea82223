//! Answers another proxy that asks whether a request may pass.

use http::{
    HeaderMap, HeaderName, HeaderValue, Method, Response, StatusCode, header, request::Parts, uri::PathAndQuery,
};

use super::{
    admission::credential,
    exchange::Exchange,
    identity::{X_USER_ASSERTION, X_USER_CLAIMS},
    request::{X_FORWARDED_HOST, single},
    response::{Body, respond},
    state::{ForwardAuthDialect, ForwardAuthPaths, Gateway},
};
use crate::{access::Refusal, web::RequestOrigin};

/// No script can send a `Sec-` header. Otherwise one that reaches this route could read the HttpOnly cookies of its page.
const WANTS_COOKIES: &str = "sec-return-cookies";

impl ForwardAuthDialect {
    /// Makes `head` and `origin` those of the request that the proxy is asking about.
    fn read(self, head: &mut Parts, origin: &mut RequestOrigin, paths: &ForwardAuthPaths) -> Result<(), Refusal> {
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
                origin.is_https = scheme == "https";
                (text(name("x-original-method"))?, authority, target)
            }
            Self::Envoy => {
                let target = head.uri.path_and_query().and_then(|target| paths.after_envoy(target.as_str()));
                let authority = origin.authority.as_ref().and_then(|authority| authority.to_str().ok());
                let target = target.filter(|target| target.starts_with('/'));
                (head.method.as_str(), authority.ok_or_else(unclear)?, target.ok_or_else(unclear)?)
            }
        };
        // Parsing would drop a fragment, which the other proxy may well forward.
        let target = PathAndQuery::try_from(target).ok().filter(|_| !target.contains('#')).ok_or_else(unclear)?;
        origin.authority = Some(authority.try_into().map_err(|_| unclear())?);
        head.method = Method::try_from(method).map_err(|_| unclear())?;
        head.uri = target.into();
        Ok(())
    }
}

impl Gateway {
    pub(super) async fn forward_auth(
        &self,
        dialect: ForwardAuthDialect,
        exchange: &mut Exchange<'_>,
        mut head: Parts,
        mut origin: RequestOrigin,
    ) -> Result<Response<Body>, Refusal> {
        let view = exchange.view;
        if !origin.is_trusted {
            return Err(Refusal::UntrustedProxy);
        }
        dialect.read(&mut head, &mut origin, &view.plan.forward_auth)?;
        (exchange.method, exchange.target) = (head.method.clone(), head.uri.clone());

        // All of them, empty if need be, so that the proxy overwrites whatever its client sent.
        let names = view.identity.0.iter().cloned().chain([X_USER_CLAIMS, X_USER_ASSERTION]);
        let mut headers: HeaderMap = names.map(|name| (name, HeaderValue::from_static(""))).collect();
        let would_get_through = |name: &HeaderName| {
            let replaces_path =
                name == "x-rewrite-url" || name == "x-original-url" && dialect != ForwardAuthDialect::Nginx;
            replaces_path || view.plan.reserved.identity.has(name.as_str()) && !headers.contains_key(name)
        };
        if head.headers.keys().any(would_get_through) {
            return Err(Refusal::AmbiguousRequest(
                "a reserved header in a spelling that the other proxy would forward",
            ));
        }

        let has_body = head.headers.get(header::CONTENT_LENGTH).is_some_and(|length| length != "0");
        let admission = self.admit(exchange, &head, &origin, has_body).await?;
        if let Some(caller) = &admission.caller {
            for (name, value) in view.identity.of(caller) {
                headers.insert(name, value.clone());
            }
            self.add_extras(&view.plan, admission.permit.route(), caller, &mut headers).await?;
        }
        // For the proxy to send on in place of the client's, so that no backend holds a browser's session.
        if head.headers.contains_key(WANTS_COOKIES) {
            credential::remove_cookies(&mut head.headers, admission.permit.route(), exchange);
            headers.insert(header::COOKIE, head.headers.remove(header::COOKIE).unwrap_or(HeaderValue::from_static("")));
        }
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
        Ok(respond::bare(StatusCode::OK, headers))
    }
}
