//! Tells a page load, whose answer a person will see, from the call of a script or a program.

use http::{HeaderMap, HeaderName, header};

const MODE: &str = "sec-fetch-mode";
/// How the `Accept` begins that Java's `HttpURLConnection` sends unless it is told otherwise.
const JAVAS_DEFAULT: &str = "text/html, image/gif, image/jpeg";

/// Whether a person will see the answer as a page. Over plain HTTP, browsers say so only by what they accept.
pub fn is_navigation(headers: &HeaderMap) -> bool {
    let is_marked = || headers.contains_key(header::UPGRADE_INSECURE_REQUESTS);
    match headers.get(MODE) {
        // A service worker that passes a page load on changes its mode, but keeps its other headers.
        Some(mode) if mode == "same-origin" => is_marked() && accepts_html(headers),
        Some(mode) => mode == "navigate",
        None if headers.contains_key("x-requested-with") && !is_marked() => false,
        None => accepts_html(headers),
    }
}

/// Whether it is a navigation by more than `Accept`, in which some HTTP libraries list HTML by default.
pub fn is_surely_navigation(headers: &HeaderMap) -> bool {
    is_navigation(headers) && (headers.contains_key(MODE) || headers.contains_key(header::UPGRADE_INSECURE_REQUESTS))
}

/// Whether it is a navigation with no sign of a program that would parse the error.
pub fn wants_error_page(headers: &HeaderMap) -> bool {
    let names_json = |name| text(headers, name).contains("json");
    let is_program = headers.contains_key(header::SEC_WEBSOCKET_KEY)
        || names_json(header::ACCEPT)
        || names_json(header::CONTENT_TYPE)
        || text(headers, header::ACCEPT).starts_with(JAVAS_DEFAULT);
    is_navigation(headers) && !is_program
}

/// A browser gives HTML no lower weight. pip lists it as a last resort.
fn accepts_html(headers: &HeaderMap) -> bool {
    let is_lower = |part: &str| {
        part.strip_prefix("q=").and_then(|weight| weight.parse().ok()).is_some_and(|weight: f32| weight < 1.0)
    };
    text(headers, header::ACCEPT).split(',').any(|kind| {
        let mut parts = kind.split(';').map(str::trim);
        parts.next().is_some_and(|kind| kind.eq_ignore_ascii_case("text/html")) && !parts.any(is_lower)
    })
}

fn text(headers: &HeaderMap, name: HeaderName) -> &str {
    headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}
