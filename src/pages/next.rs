//! Where a browser may be sent after signing in. Anyone can write the link, so it must not lead to another site.

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use url::Url;

use super::BrowserPages;
use crate::web::OwnRequest;

const ENCODED: &AsciiSet = &CONTROLS.add(b' ');

impl BrowserPages {
    /// Guards against an open redirect: gives `wanted` if it leads to one of our own sites, and otherwise `/`. An empty
    /// text stays empty.
    pub(super) fn next(&self, request: &OwnRequest, wanted: &str) -> String {
        if wanted.is_empty() {
            return String::new();
        }
        let is_ours = |url: &Url| {
            let origin = url.origin().ascii_serialization();
            let keeps_tls = url.scheme() == "https" || !request.origin.is_https;
            origin.eq_ignore_ascii_case(&request.base_url())
                || self.site.is_public(origin.as_bytes())
                || self.cors.trusts(origin.as_bytes())
                || keeps_tls && url.host_str().is_some_and(|host| self.site.shares_sessions_with(host))
        };
        checked(wanted, is_ours).unwrap_or_else(|| "/".into())
    }
}

/// Turns an empty result of [`BrowserPages::next`] into `/`.
pub(super) fn or_home(next: &str) -> &str {
    if next.is_empty() { "/" } else { next }
}

fn checked(wanted: &str, is_ours: impl Fn(&Url) -> bool) -> Option<String> {
    // Browsers drop tabs and line breaks from a URL, and read a backslash as a slash.
    if wanted.contains(char::is_control) {
        return None;
    }
    if !wanted.starts_with('/') {
        let is_plain = |url: &Url| matches!(url.scheme(), "http" | "https") && !url.authority().contains('@');
        return Url::parse(wanted).ok().filter(is_plain).filter(is_ours).map(String::from);
    }
    // Also when decoded once more, as whatever is at that path may do before it redirects.
    let path: Vec<_> = percent_decode_str(wanted.split(['?', '#']).next()?).collect();
    let names_a_host = matches!(path.get(1), Some(b'/' | b'\\')) || path.iter().any(u8::is_ascii_control);
    (!names_a_host).then(|| utf8_percent_encode(wanted, ENCODED).to_string())
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(6), cases: 4000, failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn a_browser_that_follows_what_passes_stays_on_our_host(
            wanted in r"(/|\\|\t|\n| |\.|\?|#|@|:|%2f|%09|https:|javascript:|app\.test|other\.test|é|。){1,8}",
        ) {
            let base = Url::parse("https://app.test/auth/signin").unwrap();
            if let Some(next) = checked(&wanted, |url| url.origin() == base.origin()) {
                prop_assert!(http::HeaderValue::try_from(&next).is_ok_and(|value| value.to_str().is_ok()));
                prop_assert_eq!(base.join(&next).unwrap().origin(), base.origin());
            }
        }
    }
}
