//! Finds the headers that settings may not name, or ask for.

use http::{HeaderName, header};

use super::{
    headers::{IdentityHeaderNames, X_USER_ASSERTION, X_USER_CLAIMS},
    reserved_headers::{ReservedHeaders, Spellings},
};
use crate::{
    config::{Problem, Settings},
    proxy,
};

pub fn header_faults(settings: &Settings) -> Vec<Problem> {
    let identity = IdentityHeaderNames::new(&settings.identity);
    let (reserved, mut faults) = (ReservedHeaders::new(&identity), Vec::new());
    let taken = [header::HOST, header::COOKIE, X_USER_CLAIMS, X_USER_ASSERTION, settings.auth_key.0.clone()];
    for (index, name) in identity.0.iter().enumerate() {
        let others = Spellings::of(identity.0[..index].iter().chain(&taken).map(HeaderName::as_str));
        if others.has(name.as_str()) || frames_the_message(name) || ReservedHeaders::is_managed(name.as_str()) {
            let message = format!("{name} already has another use. Pick another name");
            faults.push(settings.problem("identity.headers", message));
        }
    }
    for (index, route) in settings.routes.iter().enumerate() {
        let problem = |field: &str, message: &str| settings.problem(&format!("routes[{index}].{field}"), message);
        if route.assertion && settings.jwt.secret.is_some() {
            faults.push(problem("assertion", "needs a key pair, for backends to check it with. Remove `jwt.secret`"));
        }
        if let Some(name) = route.token_from.header.as_ref().map(|name| &name.0) {
            let is_needed = frames_the_message(name) && name != header::PROXY_AUTHORIZATION
                || [header::HOST, header::COOKIE, header::ORIGIN, header::CONTENT_TYPE].contains(name);
            if is_needed || reserved.identity.has(name.as_str()) || ReservedHeaders::is_managed(name.as_str()) {
                faults.push(problem("tokenFrom.header", &format!("{name} already has another use. Pick another name")));
            }
        }
        let ours = |field, name: &HeaderName| problem(field, &format!("{name} is the gateway's to set. Remove it"));
        for name in route.request_headers.keys().map(|name| &name.0) {
            if frames_the_message(name) || reserved.identity.has(name.as_str()) {
                faults.push(ours("requestHeaders", name));
            }
        }
        let framing = route.response_headers.keys().filter(|name| frames_the_message(&name.0));
        faults.extend(framing.map(|name| ours("responseHeaders", &name.0)));
    }
    faults
}

fn frames_the_message(name: &HeaderName) -> bool {
    proxy::is_hop_by_hop(name) || name == header::CONTENT_LENGTH
}
