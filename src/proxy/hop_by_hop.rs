//! Removes the headers that describe one connection, and so must not reach the next.

use http::{
    HeaderMap, HeaderName, HeaderValue, Method, Version,
    header::{CONNECTION, TE, TRANSFER_ENCODING, UPGRADE},
    request::Parts,
};

/// What a request's hop-by-hop headers ask for that we pass on to the backend.
#[derive(Debug, Clone, Copy, Default)]
pub struct Passage {
    /// The client asks for a WebSocket, which is the only upgrade that is passed on.
    pub websocket: bool,
    trailers: bool,
}

impl Passage {
    /// Call this before adding any header: `Connection` can name every other one for removal.
    pub fn take(request: &mut Parts) -> Self {
        let headers = &mut request.headers;
        if !headers.keys().any(is_hop_by_hop) {
            return Self::default();
        }
        let may_upgrade = request.version == Version::HTTP_11 && request.method == Method::GET;
        let websocket = may_upgrade && lists(headers, CONNECTION, "upgrade") && lists(headers, UPGRADE, "websocket");
        let trailers = lists(headers, TE, "trailers");
        remove(headers);
        Self { websocket, trailers }
    }

    pub(super) fn restore(self, headers: &mut HeaderMap) {
        if self.trailers {
            headers.insert(TE, HeaderValue::from_static("trailers"));
        }
        if self.websocket {
            name_websocket(headers);
        }
    }
}

/// `Expect` counts as hop-by-hop, because we answer it ourselves once a request is allowed.
pub fn is_hop_by_hop(name: &HeaderName) -> bool {
    matches!(
        name.as_str(),
        "connection"
            | "keep-alive"
            | "proxy-connection"
            | "proxy-authorization"
            | "proxy-authenticate"
            | "te"
            | "transfer-encoding"
            | "upgrade"
            | "http2-settings"
            | "expect"
    )
}

/// Whether `chunked` is the only transfer coding, if there is any. Another would be lost with its header.
pub fn has_plain_framing(headers: &HeaderMap) -> bool {
    let mut codings = items(headers, &TRANSFER_ENCODING);
    codings.next().is_none_or(|coding| coding.eq_ignore_ascii_case(b"chunked")) && codings.next().is_none()
}

/// The items of a header that is a list, on however many lines.
pub fn items<'a>(headers: &'a HeaderMap, name: &HeaderName) -> impl DoubleEndedIterator<Item = &'a [u8]> + use<'a> {
    let values = headers.get_all(name).into_iter();
    values.flat_map(|value| value.as_bytes().split(|byte| *byte == b',')).map(<[u8]>::trim_ascii)
}

pub(super) fn name_websocket(headers: &mut HeaderMap) {
    headers.insert(CONNECTION, HeaderValue::from_static("Upgrade"));
    headers.insert(UPGRADE, HeaderValue::from_static("websocket"));
}

pub(super) fn remove(headers: &mut HeaderMap) {
    // What most messages say names no other header.
    let named = items(headers, &CONNECTION).filter(|item| !item.eq_ignore_ascii_case(b"keep-alive"));
    let named: Vec<_> = named.filter_map(|item| HeaderName::from_bytes(item).ok()).collect();
    for name in named {
        headers.remove(name);
    }
    while let Some(name) = headers.keys().find(|name| is_hop_by_hop(name)).cloned() {
        headers.remove(name);
    }
}

fn lists(headers: &HeaderMap, name: HeaderName, wanted: &str) -> bool {
    items(headers, &name).any(|item| item.eq_ignore_ascii_case(wanted.as_bytes()))
}
