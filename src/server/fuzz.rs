//! A fuzz target for PROXY headers.

use super::proxy_protocol::parse;
use crate::fuzz::Target;

/// A header reads the same however it is cut into packets, and whatever follows it.
pub const PROXY_HEADERS: Target = Target {
    name: "proxy-headers",
    check: |input| {
        let Ok(Some(whole @ (_, length))) = parse(input) else { return };
        assert!((0..length).all(|end| matches!(parse(&input[..end]), Ok(None))));
        assert_eq!(parse(&input[..length]).ok().flatten(), Some(whole));
    },
    seeds: &[
        b"PROXY TCP4 192.0.2.7 10.0.0.1 4711 443\r\nGET / HTTP/1.1\r\n",
        b"PROXY TCP6 2001:db8::7 ::ffff:10.0.0.1 4711 443\r\n",
        b"PROXY UNKNOWN\r\n",
        b"\r\n\r\n\0\r\nQUIT\n\x21\x11\0\x10\xc0\0\x02\x07\x0a\0\0\x01\x12\x67\x01\xbb\x04\0\x01\0",
        b"\r\n\r\n\0\r\nQUIT\n\x20\0\0\0",
    ],
};
