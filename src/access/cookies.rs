//! Reads, removes and builds cookies. It reads them as bytes, since a neighbour's cookie may be anything.

use cookie::{Cookie, CookieBuilder, SameSite, time::Duration};
use http::{HeaderMap, HeaderValue, header::COOKIE};

/// Each cookie's name and value.
pub fn all(headers: &HeaderMap) -> impl Iterator<Item = (&[u8], &[u8])> {
    pairs(headers).map(split)
}

pub fn values<'a>(headers: &'a HeaderMap, name: &str) -> impl Iterator<Item = &'a [u8]> {
    all(headers).filter(move |(found, _)| *found == name.as_bytes()).map(|(_, value)| value)
}

/// Leaves at most one `Cookie` header, as HTTP/1.1 needs it, without the cookies whose name and value are `unwanted`.
pub fn join_without(headers: &mut HeaderMap, unwanted: impl Fn(&[u8], &[u8]) -> bool) {
    let is_unwanted = |pair: &[u8]| {
        let (name, value) = split(pair);
        unwanted(name, value)
    };
    let lines = headers.get_all(COOKIE).iter().take(2).count();
    if lines == 0 || lines == 1 && !pairs(headers).any(is_unwanted) {
        return;
    }
    let mut joined = Vec::new();
    for pair in pairs(headers).filter(|pair| !is_unwanted(pair)) {
        if joined.is_empty() {
            joined.reserve(headers.get_all(COOKIE).iter().map(|line| line.len() + 2).sum());
        } else {
            joined.extend_from_slice(b"; ");
        }
        joined.extend_from_slice(pair);
    }
    match HeaderValue::try_from(joined) {
        Ok(joined) if !joined.is_empty() => headers.insert(COOKIE, joined),
        _ => headers.remove(COOKIE),
    };
}

/// A cookie of ours, which lasts for `life` seconds and which no script can read.
pub fn http_only<'a>(name: &'a str, value: &'a str, life: u64) -> CookieBuilder<'a> {
    let life = Duration::seconds(life.try_into().unwrap_or(i64::MAX));
    Cookie::build((name, value)).http_only(true).same_site(SameSite::Lax).max_age(life)
}

fn pairs(headers: &HeaderMap) -> impl Iterator<Item = &[u8]> {
    let pairs = headers.get_all(COOKIE).into_iter().flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    pairs.map(<[u8]>::trim_ascii).filter(|pair| !pair.is_empty())
}

fn split(pair: &[u8]) -> (&[u8], &[u8]) {
    let mut halves = pair.splitn(2, |byte| *byte == b'=').map(<[u8]>::trim_ascii);
    let (name, value) = (halves.next().unwrap_or_default(), halves.next().unwrap_or_default());
    (name, value.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(value))
}
