//! Finds the session token in a request, and takes the gateway's own credentials out before it goes on.

use std::borrow::Cow;

use http::{HeaderMap, header::AUTHORIZATION, request::Parts};

use super::{Plan, arrival::single, cookies};
use crate::{
    access::{Refusal, Route},
    config::Access,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Header,
    Query,
    Cookie,
}

type Found<'a> = (Cow<'a, [u8]>, Place);

pub(super) fn find<'a>(head: &'a Parts, route: &Route, plan: &Plan) -> Result<Option<Found<'a>>, Refusal> {
    let name = &plan.settings.auth_key.0;
    let header = single(&head.headers, name, "more than one header with a token")?;
    if name != AUTHORIZATION {
        single(&head.headers, &AUTHORIZATION, "more than one Authorization header")?;
    }
    if route.settings.access == Access::Public {
        return Ok(None);
    }
    // Feathers clients may leave the scheme out, and a header of one's own needs none.
    let may_be_bare = name != AUTHORIZATION || plan.settings.feathers.enabled;
    let in_header = header.and_then(|value| bearer(value.as_bytes()).or(may_be_bare.then(|| value.as_bytes())));
    let in_header = in_header.map(|token| (Cow::Borrowed(token), Place::Header));

    let from = &route.settings.token_from;
    let in_query = from.query.iter().flat_map(|name| {
        let pairs = form_urlencoded::parse(head.uri.query().unwrap_or_default().as_bytes());
        pairs.filter(move |pair| pair.0 == **name).map(|pair| (Cow::Owned(pair.1.as_bytes().to_vec()), Place::Query))
    });
    let in_cookie = from
        .cookie
        .iter()
        .flat_map(|name| cookies::values(&head.headers, name).map(|token| (Cow::Borrowed(token), Place::Cookie)));
    let elsewhere = match only(in_query)? {
        None => only(in_cookie)?,
        in_query => in_query,
    };
    // Beside a token elsewhere, the header may be the backend's own.
    Ok(match (in_header, elsewhere) {
        (Some(header), Some(elsewhere)) if !plan.keys.is_ours(&header.0) => Some(elsewhere),
        (header, elsewhere) => header.or(elsewhere),
    })
}

/// `used` is where the token was that let the request in.
pub(super) fn remove_from_headers(headers: &mut HeaderMap, route: &Route, plan: &Plan, used: Option<Place>) {
    let keeps_token = route.settings.forward_token;
    let own = &plan.settings.auth_key.0;
    if !keeps_token {
        let mut remove_if_ours = |name| {
            let value = headers.get(name).map(|value| value.as_bytes());
            if value.is_some_and(|value| plan.keys.is_ours(bearer(value).unwrap_or(value))) {
                headers.remove(name);
            }
        };
        if own != AUTHORIZATION {
            remove_if_ours(&AUTHORIZATION);
        }
        if used == Some(Place::Header) {
            headers.remove(own);
        } else {
            remove_if_ours(own);
        }
    }
    let is = |name: &[u8], known: &Option<String>| known.as_ref().is_some_and(|known| known.as_bytes() == name);
    cookies::join_without(headers, |name, value| {
        // A browser sends one route's cookie to the others too.
        let is_of_another_route =
            || plan.token_cookies.iter().any(|known| known.as_bytes() == name) && plan.keys.is_ours(value);
        is(name, &plan.settings.auth.refresh_cookie.name)
            || !keeps_token && (is(name, &route.settings.token_from.cookie) || is_of_another_route())
    });
}

/// The query without the route's token parameter, and otherwise byte for byte.
pub(super) fn remove_from_query<'a>(query: Option<&'a str>, route: &Route) -> Option<Cow<'a, str>> {
    let (query, name) = (query?, route.settings.token_from.query.as_ref().filter(|_| !route.settings.forward_token));
    let is_token =
        |pair: &str| form_urlencoded::parse(pair.as_bytes()).any(|pair| name.is_some_and(|name| pair.0 == **name));
    if name.is_none() || !query.split('&').any(is_token) {
        return Some(Cow::Borrowed(query));
    }
    let kept: Vec<_> = query.split('&').filter(|pair| !is_token(pair)).collect();
    (!kept.is_empty()).then(|| Cow::Owned(kept.join("&")))
}

fn bearer(value: &[u8]) -> Option<&[u8]> {
    let (scheme, token) = value.split_at_checked("Bearer ".len())?;
    scheme.eq_ignore_ascii_case(b"Bearer ").then(|| token.trim_ascii())
}

/// With two different tokens in one place, we could not say who is calling.
fn only<'a>(tokens: impl Iterator<Item = Found<'a>>) -> Result<Option<Found<'a>>, Refusal> {
    let mut tokens = tokens.filter(|token| !token.0.is_empty());
    let first = tokens.next();
    match tokens.any(|other| Some(&other) != first.as_ref()) {
        true => Err(Refusal::AmbiguousRequest("two different tokens under one name")),
        false => Ok(first),
    }
}
