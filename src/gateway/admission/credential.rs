//! Finds the session token in a request, and takes the gateway's own credentials out before it goes on.

use std::borrow::Cow;

use http::{HeaderMap, HeaderValue, header::AUTHORIZATION, request::Parts};

use crate::{
    access::{CheckedRoute, Refusal, cookies},
    auth::is_api_key,
    config::Access,
    gateway::{
        exchange::Exchange,
        identity::TokenLocation,
        request::single,
        state::{Plan, View},
    },
    pages::CookieKind,
};

type Found<'a> = (Cow<'a, [u8]>, TokenLocation);

pub fn find<'a>(head: &'a Parts, route: &CheckedRoute, view: &View) -> Result<Option<Found<'a>>, Refusal> {
    let plan = &view.plan;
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
    let in_header = in_header.map(|token| (Cow::Borrowed(token), TokenLocation::Header));

    let from = &route.settings.token_from;
    let in_query = from.query.iter().flat_map(|name| {
        let pairs = form_urlencoded::parse(head.uri.query().unwrap_or_default().as_bytes());
        pairs
            .filter(move |pair| pair.0 == **name)
            .map(|pair| (Cow::Owned(pair.1.as_bytes().to_vec()), TokenLocation::Query))
    });
    let in_cookie = from.cookie.iter().flat_map(|name| {
        cookies::values(&head.headers, name).map(|token| (Cow::Borrowed(token), TokenLocation::Cookie))
    });
    let elsewhere = match only(in_query)? {
        None => only(in_cookie)?.or_else(|| in_browser(&head.headers, plan)),
        in_query => in_query,
    };
    // Beside a token elsewhere, the header may be the backend's own.
    Ok(match (in_header, elsewhere) {
        (Some(header), Some(elsewhere)) if !is_meant_for_us(&header.0, route, view) => Some(elsewhere),
        (header, elsewhere) => header.or(elsewhere),
    })
}

/// Whether a token claims to be one that the route takes. It proves nothing.
pub fn is_meant_for_us(token: &[u8], route: &CheckedRoute, view: &View) -> bool {
    view.tokens.borrow().get(token).is_some_and(|caller| caller.external.is_none())
        || is_ours(token, &view.plan)
        || view.plan.routes[route.index].issuers.iter().any(|issuer| issuer.is_named_by(token))
}

/// Whether the token's header holds something like `Basic …`, which `find` takes for a token where one may be bare.
pub fn has_other_scheme(headers: &HeaderMap, plan: &Plan) -> bool {
    let value = headers.get(&plan.settings.auth_key.0).map(HeaderValue::as_bytes);
    value.is_some_and(|value| bearer(value).is_none() && value.contains(&b' '))
}

/// `used` is where the token was that let the request in.
pub fn remove_from_headers(
    headers: &mut HeaderMap,
    route: &CheckedRoute,
    exchange: &Exchange,
    used: Option<TokenLocation>,
) {
    let plan = &exchange.view.plan;
    let own = &plan.settings.auth_key.0;
    if route.settings.forward_token {
        if used == Some(TokenLocation::Browser) {
            pass_on_as_bearer(headers, exchange);
        }
    } else {
        let mut remove_if_ours = |name| {
            let value = headers.get(name).map(|value| value.as_bytes());
            if value.is_some_and(|value| is_ours(bearer(value).unwrap_or(value), plan)) {
                headers.remove(name);
            }
        };
        if own != AUTHORIZATION {
            remove_if_ours(&AUTHORIZATION);
        }
        if used == Some(TokenLocation::Header) {
            headers.remove(own);
        } else {
            remove_if_ours(own);
        }
    }
    remove_cookies(headers, route, plan);
}

pub fn remove_cookies(headers: &mut HeaderMap, route: &CheckedRoute, plan: &Plan) {
    let keeps_token = route.settings.forward_token;
    let is = |name: &[u8], known: &Option<String>| known.as_ref().is_some_and(|known| known.as_bytes() == name);
    cookies::join_without(headers, |name, value| {
        // A browser sends one route's cookie to the others too.
        let is_of_another_route =
            || plan.token_cookies.iter().any(|known| known.as_bytes() == name) && is_ours(value, plan);
        plan.pages.as_ref().is_some_and(|pages| pages.cookies.is_ours(name))
            || is(name, &plan.settings.auth.refresh_cookie.name)
            || !keeps_token && (is(name, &route.settings.token_from.cookie) || is_of_another_route())
    });
}

/// The query without the route's token parameter, and otherwise byte for byte.
pub fn remove_from_query<'a>(query: Option<&'a str>, route: &CheckedRoute) -> Option<Cow<'a, str>> {
    let (query, name) = (query?, route.settings.token_from.query.as_ref().filter(|_| !route.settings.forward_token));
    let is_token =
        |pair: &str| form_urlencoded::parse(pair.as_bytes()).any(|pair| name.is_some_and(|name| pair.0 == **name));
    if name.is_none() || !query.split('&').any(is_token) {
        return Some(Cow::Borrowed(query));
    }
    let kept: Vec<_> = query.split('&').filter(|pair| !is_token(pair)).collect();
    (!kept.is_empty()).then(|| Cow::Owned(kept.join("&")))
}

fn is_ours(token: &[u8], plan: &Plan) -> bool {
    is_api_key(token) || plan.keys.is_ours(token)
}

fn in_browser<'a>(headers: &'a HeaderMap, plan: &Plan) -> Option<Found<'a>> {
    let cookies = &plan.pages.as_ref()?.cookies;
    let only_login = || cookies.get(headers, CookieKind::Login).map(|_| &[][..]);
    Some((Cow::Borrowed(cookies.get(headers, CookieKind::Session).or_else(only_login)?), TokenLocation::Browser))
}

/// So that a backend finds a browser's token where it finds any other client's.
fn pass_on_as_bearer(headers: &mut HeaderMap, exchange: &Exchange) {
    let plan = &exchange.view.plan;
    let renewed = exchange.browser_extras.as_ref().and_then(|browser| browser.renewal.as_ref());
    let token = renewed.map(|renewal| renewal.token.as_bytes().into()).or_else(|| Some(in_browser(headers, plan)?.0));
    if let Some(Ok(value)) = token.map(|token| HeaderValue::try_from([b"Bearer ", &*token].concat())) {
        headers.insert(&plan.settings.auth_key.0, value);
    }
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
