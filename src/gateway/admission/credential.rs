//! Finds the session token in a request, and takes the gateway's own credentials out before it goes on.

use std::borrow::Cow;

use http::{HeaderMap, HeaderName, HeaderValue, header::AUTHORIZATION, request::Parts};

use super::basic::BasicCredentials;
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
    let (plan, from) = (&view.plan, &route.settings.token_from);
    let name = &plan.settings.auth_key.0;
    let header = single(&head.headers, name, "more than one header with a token")?;
    let authorization = match name == AUTHORIZATION {
        true => header,
        false => single(&head.headers, &AUTHORIZATION, "more than one Authorization header")?,
    };
    if route.settings.access == Access::Public {
        return Ok(None);
    }
    // Feathers clients may leave the scheme out, and a header of one's own needs none.
    let may_be_bare = name != AUTHORIZATION || plan.settings.feathers.enabled;
    let in_header = header.and_then(|value| token_in(value, may_be_bare));
    let mut in_header =
        in_header.map(|(token, is_basic)| (token, if is_basic { TokenLocation::Basic } else { TokenLocation::Header }));
    // Where two places hold something, the first may be the backend's own.
    let first_for_us = |first: Option<Found<'a>>, second: Option<Found<'a>>| match (first, second) {
        (Some(first), Some(second)) if !is_meant_for_us(&first.0, route, view) => Some(second),
        (first, second) => first.or(second),
    };
    // A client that can only send Basic credentials cannot choose their header either.
    if name != AUTHORIZATION {
        let in_basic = authorization.and_then(key_in_basic).map(|key| (key, TokenLocation::Basic));
        in_header = first_for_us(in_header, in_basic);
    }
    if let Some(name) = &from.header {
        let value = single(&head.headers, &name.0, "more than one header with a token")?;
        let own = value.filter(|value| !value.is_empty()).and_then(|value| token_in(value, true));
        let own = own.map(|(token, is_basic)| (token, TokenLocation::RouteHeader { is_basic }));
        let other = in_header.filter(|(token, _)| own.is_none() || is_meant_for_us(token, route, view));
        in_header = first_for_us(own, other);
    }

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
    Ok(first_for_us(in_header, elsewhere))
}

/// The token in a header's value, and whether it is an API key from Basic credentials.
fn token_in(value: &HeaderValue, may_be_bare: bool) -> Option<(Cow<'_, [u8]>, bool)> {
    match bearer(value.as_bytes()) {
        Some(token) => Some((Cow::Borrowed(token), false)),
        None => key_in_basic(value).map(|key| (key, true)).or(may_be_bare.then(|| (value.as_bytes().into(), false))),
    }
}

fn key_in_basic<'a>(value: &HeaderValue) -> Option<Cow<'a, [u8]>> {
    Some(BasicCredentials::parse(value.as_bytes())?.api_key()?.to_vec().into())
}

/// Whether the request has Basic credentials that hold no API key, such as an account's password.
pub fn has_keyless_basic(headers: &HeaderMap, route: &CheckedRoute) -> bool {
    let names = route.settings.token_from.header.iter().map(|name| &name.0).chain([&AUTHORIZATION]);
    let mut credentials = names.filter_map(|name| BasicCredentials::parse(headers.get(name)?.as_bytes()));
    credentials.any(|credentials| credentials.api_key().is_none())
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
    if forwards_token(route, exchange) {
        if used == Some(TokenLocation::Browser) {
            pass_on_as_bearer(headers, exchange);
        }
    } else {
        if used == Some(TokenLocation::Header) {
            headers.remove(own);
        } else {
            remove_if_ours(headers, own, plan);
        }
        if own != AUTHORIZATION {
            remove_if_ours(headers, &AUTHORIZATION, plan);
        }
        if let Some(name) = &route.settings.token_from.header {
            headers.remove(&name.0);
        }
        // A client that is set up with one route's header sends it to the others too.
        plan.token_headers.iter().for_each(|name| remove_if_ours(headers, name, plan));
    }
    remove_cookies(headers, route, exchange);
}

fn remove_if_ours(headers: &mut HeaderMap, name: &HeaderName, plan: &Plan) {
    let holds_ours = |value: &HeaderValue| match BasicCredentials::parse(value.as_bytes()) {
        Some(credentials) => credentials.parts().any(|part| is_ours(part, plan)),
        None => is_ours(bearer(value.as_bytes()).unwrap_or(value.as_bytes()), plan),
    };
    if headers.get_all(name).iter().any(holds_ours) {
        headers.remove(name);
    }
}

/// A request that lost its identity to the CSRF check must not bring the backend a token either.
fn forwards_token(route: &CheckedRoute, exchange: &Exchange) -> bool {
    route.settings.forward_token && !exchange.is_cross_site
}

pub fn remove_cookies(headers: &mut HeaderMap, route: &CheckedRoute, exchange: &Exchange) {
    let (plan, keeps_token) = (&exchange.view.plan, forwards_token(route, exchange));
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
