//! Checks one field of a response's head or trailers.

use std::io;

use bytes::Bytes;
use http::{HeaderName, HeaderValue};
use httparse::Header;

use super::invalid;

/// The field in the types that guarantee a clean header, with folded lines joined.
pub(super) fn checked(field: &Header) -> io::Result<(HeaderName, HeaderValue)> {
    let unfolded = || {
        let lines: Vec<_> = field.value.split(|byte| *byte == b'\n').map(<[u8]>::trim_ascii).collect();
        HeaderValue::from_maybe_shared(Bytes::from(lines.join(&b' ')))
    };
    let value = HeaderValue::from_bytes(field.value).or_else(|_| unfolded());
    HeaderName::from_bytes(field.name.as_bytes()).ok().zip(value.ok()).ok_or_else(|| invalid("invalid header"))
}
