//! Reads a header's name as the most lenient backend does.

/// The name with `-` in place of all punctuation, which many backends do not tell apart.
#[inline]
pub fn dashed(name: &str) -> impl Iterator<Item = u8> {
    name.bytes().map(|byte| if byte.is_ascii_alphanumeric() { byte } else { b'-' })
}
