//! OAuth protected resource metadata (RFC 9728), from which a client learns where to get a token for a route.

use http::{HeaderMap, HeaderValue, Method, Response, StatusCode, header, request::Parts};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::json;

use super::{
    exchange::Exchange,
    response::{Body, respond},
    state::Plan,
};
use crate::{
    access::{CheckedRoute, Question, origin::is_same_authority},
    web::RequestOrigin,
};

/// The route's path follows it.
const WELL_KNOWN: &str = "/.well-known/oauth-protected-resource";

/// A wildcard puts the client's own text into the URL, which stands between quotes in a challenge.
const ENCODED_IN_QUOTES: &AsciiSet = &CONTROLS.add(b'"').add(b'\\').add(b' ');

/// For a `path` that the route matches. Each value of a pattern's wildcards is a resource of its own.
pub fn metadata_url(plan: &Plan, route: &CheckedRoute, path: &str, origin: &RequestOrigin) -> String {
    let resource = resource_path(route, path);
    format!("{}{WELL_KNOWN}{}", base_url(plan, origin), utf8_percent_encode(&resource, ENCODED_IN_QUOTES))
}

/// `None` if the request is not for the metadata of a route. It is then routed like any other.
pub fn answer(exchange: &mut Exchange, head: &Parts, origin: &RequestOrigin) -> Option<Response<Body>> {
    let plan = &exchange.view.plan;
    let path = head.uri.path().strip_prefix(WELL_KNOWN)?;
    let route = described(plan, path, origin)?;
    exchange.matched_public_document();
    let any = || HeaderValue::from_static("*");
    // The document is public, and clients that run in a page read it from other origins.
    let mut headers = HeaderMap::from_iter([
        (header::ACCESS_CONTROL_ALLOW_ORIGIN, any()),
        (header::CACHE_CONTROL, HeaderValue::from_static("no-store")),
    ]);
    Some(match head.method {
        Method::GET | Method::HEAD => {
            let issuers = route.settings.issuers.iter().filter_map(|name| plan.settings.issuers.get(name));
            let mut servers = Vec::new();
            for server in issuers.map(|issuer| &issuer.issuer) {
                if !servers.contains(&server) {
                    servers.push(server);
                }
            }
            let document = json!({
                "resource": base_url(plan, origin) + &resource_path(route, path),
                "authorization_servers": servers,
                "bearer_methods_supported": ["header"],
            });
            headers.insert(header::CONTENT_TYPE, HeaderValue::from_static("application/json"));
            respond::bare(StatusCode::OK, headers).map(|_| Body::whole(document.to_string()))
        }
        Method::OPTIONS => {
            headers.insert(header::ACCESS_CONTROL_ALLOW_HEADERS, any());
            respond::bare(StatusCode::NO_CONTENT, headers)
        }
        _ => {
            headers.insert(header::ALLOW, HeaderValue::from_static("GET, HEAD, OPTIONS"));
            respond::bare(StatusCode::METHOD_NOT_ALLOWED, headers)
        }
    })
}

/// The route with `oauthResource` whose path is `path`, on the request's host.
fn described<'a>(plan: &'a Plan, path: &str, origin: &RequestOrigin) -> Option<&'a CheckedRoute> {
    let (host, other_host) = origin.hosts().ok()?;
    let prefix = path.strip_suffix('/').unwrap_or(path);
    let reaches = |path: &str, route: &CheckedRoute| {
        route.settings.methods.iter().map(|method| &method.0).chain(&[Method::GET, Method::POST]).any(|method| {
            let question =
                Question { host: &host, path, method, other_host: other_host.as_deref(), other_methods: &[] };
            plan.table.pick(question).is_ok_and(|picked| picked.index == route.index)
        })
    };
    // An exact route may end in a slash, or may take the prefix itself from a route that still has all below it.
    ["", "/", "/*"].into_iter().find_map(|end| {
        let path = format!("{prefix}{end}");
        let mut resources = plan.table.routes().iter().filter(|route| route.settings.oauth_resource);
        resources
            .find(|route| route.matched_prefix(&path) == prefix && route.matches_path(&path) && reaches(&path, route))
    })
}

fn resource_path(route: &CheckedRoute, path: &str) -> String {
    let prefix = route.matched_prefix(path);
    [prefix, route.exact_end.filter(|_| !prefix.is_empty()).unwrap_or_default()].concat()
}

/// Behind a proxy that ends TLS and is not trusted, only `publicUrl` knows the client's scheme.
fn base_url(plan: &Plan, origin: &RequestOrigin) -> String {
    let public = plan.settings.public_url.as_ref().map(|url| &url.0).filter(|url| {
        !origin.is_https
            && is_same_authority(url.scheme().as_bytes(), url.authority().as_bytes(), origin.public_authority())
    });
    public.map_or_else(|| origin.base_url(), |url| url.origin().ascii_serialization())
}
