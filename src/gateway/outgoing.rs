//! Turns the client's request into the backend's.

use http::{HeaderMap, HeaderName, HeaderValue, header::HOST, request::Parts};

use super::{
    Client,
    admission::Admission,
    arrival::{Arrival, X_FORWARDED_FOR, X_FORWARDED_HOST, X_FORWARDED_PROTO},
    credential,
    exchange::{Exchange, X_REQUEST_ID},
    prefix,
};
use crate::{
    access::{Refusal, Route},
    proxy::{Outgoing, Passage, Upload, Upstream},
};

const X_FORWARDED_PREFIX: HeaderName = HeaderName::from_static("x-forwarded-prefix");

/// Everything but the identity, which is added last.
pub(super) fn prepare(
    exchange: &Exchange,
    mut head: Parts,
    body: Upload,
    arrival: &Arrival,
    admission: &Admission,
    upstream: &Upstream,
) -> Result<Outgoing, Refusal> {
    let (plan, route) = (&exchange.view.plan, admission.permit.route());
    let route_plan = &plan.routes[route.index];
    let chain = forwarded_for(&head.headers, arrival, exchange.client);
    let stripped = forwarded_prefix(&head.headers, arrival, route);

    let passage = Passage::take(&mut head);
    prefix::rewrite_target(&mut head.uri, route, upstream)?;
    let headers = &mut head.headers;
    credential::remove_from_headers(headers, route, exchange, admission.place);
    plan.reserved.remove(headers, &route_plan.set_by_route, arrival.is_trusted);

    headers.insert(X_FORWARDED_FOR, chain);
    headers.insert(X_FORWARDED_PROTO, HeaderValue::from_static(if arrival.is_https { "https" } else { "http" }));
    if let Some(host) = arrival.forwarded_host.as_ref().or(arrival.authority.as_ref()) {
        headers.insert(X_FORWARDED_HOST, host.clone());
    }
    if let Some(stripped) = stripped {
        headers.insert(X_FORWARDED_PREFIX, stripped);
    }
    headers.insert(X_REQUEST_ID, exchange.id.clone());

    let mut host = arrival.authority.as_ref().filter(|_| route.settings.preserve_host);
    for (name, value) in &route.settings.request_headers {
        match value {
            value if name.0 == HOST => host = value.as_ref().map(|value| &value.0),
            Some(value) => drop(headers.insert(&name.0, value.0.clone())),
            None => drop(headers.remove(&name.0)),
        }
    }
    Ok(Outgoing { head, host: host.cloned(), passage, is_grpc: exchange.is_grpc, body })
}

fn forwarded_for(headers: &HeaderMap, arrival: &Arrival, client: &Client) -> HeaderValue {
    if !arrival.is_trusted {
        return client.address_text.clone();
    }
    let hops = headers.get_all(X_FORWARDED_FOR).into_iter().chain([&client.address_text]);
    let hops: Vec<_> = hops.map(HeaderValue::as_bytes).filter(|hop| !hop.is_empty()).collect();
    hops.join(&b", "[..]).try_into().unwrap_or_else(|_| client.address_text.clone())
}

/// What a trusted proxy stripped, then what we did.
fn forwarded_prefix(headers: &HeaderMap, arrival: &Arrival, route: &Route) -> Option<HeaderValue> {
    let theirs = if arrival.is_trusted { headers.get(X_FORWARDED_PREFIX) } else { None };
    if !route.settings.strip_prefix || route.prefix.is_empty() {
        return theirs.cloned();
    }
    let theirs = theirs.map_or(&[][..], HeaderValue::as_bytes);
    [theirs.strip_suffix(b"/").unwrap_or(theirs), route.prefix.as_bytes()].concat().try_into().ok()
}
