//! The responses that the gateway makes itself.

use http::{HeaderMap, HeaderValue, Response, StatusCode, header, request::Parts};

use super::Body;
use crate::{
    access::{CorsPolicy, Refusal},
    gateway::{
        request::ClientConnection,
        state::{ForwardAuthDialect, Plan},
    },
    web::RequestOrigin,
};

/// Tells the client a stable code. The reason goes to the log.
pub fn refusal(
    refusal: &Refusal,
    challenges: &[HeaderValue],
    is_grpc: bool,
    forward_auth: Option<ForwardAuthDialect>,
) -> Response<Body> {
    let kind = refusal.kind();
    // gRPC tells errors under a 200, which another proxy would take for permission.
    let mut response = if is_grpc && forward_auth.is_none() {
        with_type(StatusCode::OK, "application/grpc", Body::empty())
    } else {
        let status = forward_auth.map_or(kind.status, |dialect| dialect.status_for(kind.status));
        with_type(status, "application/json", Body::whole(format!(r#"{{"error":"{}"}}"#, kind.code)))
    };
    let headers = response.headers_mut();
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    if is_grpc {
        headers.insert("grpc-status", grpc_status(kind.status).into());
        headers.insert("grpc-message", HeaderValue::from_static(kind.code));
    }
    for challenge in challenges {
        headers.append(header::WWW_AUTHENTICATE, challenge.clone());
    }
    if kind.status == StatusCode::UNAUTHORIZED && challenges.is_empty() {
        headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }
    if let Refusal::RateLimited { retry_after } = refusal {
        headers.insert(header::RETRY_AFTER, (*retry_after).into());
    }
    response
}

pub fn preflight(cors: &CorsPolicy, request: &HeaderMap) -> Result<Response<Body>, Refusal> {
    Ok(bare(StatusCode::NO_CONTENT, cors.answer_preflight(request).ok_or(Refusal::ForeignOrigin)?))
}

pub fn redirect_to_https(
    plan: &Plan,
    head: &Parts,
    origin: &RequestOrigin,
    client: &ClientConnection,
) -> Result<Option<Response<Body>>, Refusal> {
    let Some(port) = client.https_port.filter(|_| plan.settings.tls.redirect && !origin.is_https) else {
        return Ok(None);
    };
    let (host, forwarded) = origin.hosts()?;
    let host = Some(forwarded.unwrap_or(host)).filter(|host| !host.is_empty());
    let host = host.ok_or(Refusal::AmbiguousHost("it is missing"))?;
    // Behind a port mapping, only `publicUrl` knows the port that browsers reach.
    let public = plan.settings.public_url.as_ref().filter(|url| url.0.scheme() == "https");
    let port = public.and_then(|url| url.0.port_or_known_default()).unwrap_or(port);
    let port = if port == 443 { String::new() } else { format!(":{port}") };
    let target = head.uri.path_and_query().map(|target| target.as_str()).filter(|target| target.starts_with('/'));
    let location = HeaderValue::try_from(format!("https://{host}{port}{}", target.unwrap_or("/")));
    let location = location.map_err(|_| Refusal::AmbiguousPath("it does not fit in a header"))?;
    Ok(Some(bare(StatusCode::PERMANENT_REDIRECT, HeaderMap::from_iter([(header::LOCATION, location)]))))
}

pub fn bare(status: StatusCode, headers: HeaderMap) -> Response<Body> {
    let mut response = Response::new(Body::empty());
    (*response.status_mut(), *response.headers_mut()) = (status, headers);
    response
}

pub fn with_type(status: StatusCode, content_type: &'static str, body: Body) -> Response<Body> {
    bare(status, HeaderMap::from_iter([(header::CONTENT_TYPE, HeaderValue::from_static(content_type))])).map(|_| body)
}

fn grpc_status(status: StatusCode) -> u16 {
    match status.as_u16() {
        400 => 3,             // INVALID_ARGUMENT
        408 | 504 => 4,       // DEADLINE_EXCEEDED
        403 => 7,             // PERMISSION_DENIED
        413 | 429 | 431 => 8, // RESOURCE_EXHAUSTED
        404 => 12,            // UNIMPLEMENTED
        401 => 16,            // UNAUTHENTICATED
        _ => 14,              // UNAVAILABLE
    }
}
