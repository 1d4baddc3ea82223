//! Turns the client's request into the backend's.

use http::{HeaderMap, HeaderName, HeaderValue, header::HOST, request::Parts};

use super::prefix;
use crate::{
    access::{CheckedRoute, Refusal},
    gateway::{
        admission::{Admitted, credential},
        exchange::{Exchange, X_REQUEST_ID},
        request::{ClientConnection, X_FORWARDED_FOR, X_FORWARDED_HOST, X_FORWARDED_PROTO},
    },
    proxy::{Outgoing, Passage, Upload},
    web::RequestOrigin,
};

const X_FORWARDED_PREFIX: HeaderName = HeaderName::from_static("x-forwarded-prefix");

static FORWARDED: [HeaderName; 4] = [X_FORWARDED_FOR, X_FORWARDED_PROTO, X_FORWARDED_HOST, X_REQUEST_ID];
static SCHEMES: [HeaderValue; 2] = [HeaderValue::from_static("http"), HeaderValue::from_static("https")];

/// Everything but the identity, which is added last.
pub fn prepare<'a>(
    exchange: &'a Exchange,
    head: &'a mut Parts,
    body: Upload,
    origin: &'a RequestOrigin,
    admission: &'a Admitted,
) -> Result<Outgoing<'a>, Refusal> {
    let (plan, route) = (&exchange.view.plan, admission.permit.route());
    let route_plan = &plan.routes[route.index];
    let chain = origin.is_trusted.then(|| forwarded_for(&head.headers, exchange.client));
    let stripped = forwarded_prefix(head, origin, route);

    if let Some(route) = admission.destination {
        prefix::rewrite_destination(&mut head.headers, route)?;
    }
    let passage = Passage::take(head);
    prefix::rewrite_target(&mut head.uri, route)?;
    let headers = &mut head.headers;
    credential::remove_from_headers(headers, route, exchange, admission.location);
    plan.reserved.remove(headers, &route_plan.set_by_route, origin.is_trusted);

    let address = chain.is_none().then_some(&exchange.client.address_text);
    if let Some(chain) = chain {
        headers.insert(X_FORWARDED_FOR, chain);
    }
    if let Some(stripped) = stripped {
        headers.insert(X_FORWARDED_PREFIX, stripped);
    }
    let mut request = Outgoing::new(head, passage, exchange.is_grpc, body);
    let host = origin.forwarded_host.as_ref().or(origin.authority.as_ref());
    let values = [address, Some(&SCHEMES[usize::from(origin.is_https)]), host, Some(&exchange.id)];
    for (name, value) in FORWARDED.iter().zip(values) {
        if let Some(value) = value.filter(|_| !route_plan.set_by_route.has(name.as_str())) {
            request.add(name, value);
        }
    }

    request.host = origin.authority.as_ref().filter(|_| route.settings.preserve_host);
    for (name, value) in &route.settings.request_headers {
        match value {
            value if name.0 == HOST => request.host = value.as_ref().map(|value| &value.0),
            Some(value) => drop(request.head.headers.insert(&name.0, value.0.clone())),
            None => drop(request.head.headers.remove(&name.0)),
        }
    }
    Ok(request)
}

/// What a trusted proxy says, and then that proxy.
fn forwarded_for(headers: &HeaderMap, client: &ClientConnection) -> HeaderValue {
    let hops = headers.get_all(X_FORWARDED_FOR).into_iter().chain([&client.address_text]);
    let hops: Vec<_> = hops.map(HeaderValue::as_bytes).filter(|hop| !hop.is_empty()).collect();
    hops.join(&b", "[..]).try_into().unwrap_or_else(|_| client.address_text.clone())
}

/// What a trusted proxy stripped, then what we did.
fn forwarded_prefix(head: &Parts, origin: &RequestOrigin, route: &CheckedRoute) -> Option<HeaderValue> {
    let theirs = if origin.is_trusted { head.headers.get(X_FORWARDED_PREFIX) } else { None };
    if !route.settings.strip_prefix || route.prefix.is_empty() {
        return theirs.cloned();
    }
    let theirs = theirs.map_or(&[][..], HeaderValue::as_bytes);
    let ours = route.matched_prefix(head.uri.path());
    [theirs.strip_suffix(b"/").unwrap_or(theirs), ours.as_bytes()].concat().try_into().ok()
}
