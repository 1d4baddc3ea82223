//! Compares origins and authorities. A scheme's default port counts as no port.

/// Whether two origins, such as `https://app.example.com`, are the same.
pub fn is_same_origin(one: &[u8], other: &[u8]) -> bool {
    bare_origin(one).eq_ignore_ascii_case(bare_origin(other))
}

/// Whether two authorities name the same host and port under `scheme`.
pub fn is_same_authority(scheme: &[u8], one: &[u8], other: &[u8]) -> bool {
    without_default_port(scheme, one).eq_ignore_ascii_case(without_default_port(scheme, other))
}

/// An authority, or an origin, without its port if that is the default of `scheme`.
pub fn without_default_port<'a>(scheme: &[u8], authority: &'a [u8]) -> &'a [u8] {
    let port: &[u8] = match scheme {
        _ if scheme.eq_ignore_ascii_case(b"https") => b":443",
        _ if scheme.eq_ignore_ascii_case(b"http") => b":80",
        _ => return authority,
    };
    authority.strip_suffix(port).or(authority.strip_suffix(b":")).unwrap_or(authority)
}

/// The scheme of an `http` or `https` URL, and what follows its two slashes.
pub fn split_scheme(url: &[u8]) -> Option<(&'static [u8], &[u8])> {
    [&b"https"[..], b"http"].into_iter().find_map(|scheme| {
        let (start, rest) = url.split_at_checked(scheme.len())?;
        Some((scheme, rest.strip_prefix(b"://").filter(|_| start.eq_ignore_ascii_case(scheme))?))
    })
}

/// The authority at the start of `rest`, and the path, query and fragment after it.
pub fn split_authority(rest: &[u8]) -> (&[u8], &[u8]) {
    rest.split_at(rest.iter().position(|byte| b"/?#".contains(byte)).unwrap_or(rest.len()))
}

pub(super) fn bare_origin(origin: &[u8]) -> &[u8] {
    split_scheme(origin).map_or(origin, |(scheme, _)| without_default_port(scheme, origin))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_default_port_of_the_scheme_counts_as_none() {
        for (one, other, expected) in [
            ("https://a.test", "https://A.test:443", true),
            ("http://a.test:80", "http://a.test:", true),
            ("https://[::1]:443", "https://[::1]", true),
            ("https://a.test", "https://a.test:80", false),
            ("http://a.test", "http://a.test:443", false),
            ("http://a.test", "https://a.test", false),
            ("https://a.test", "https://a.test:8443", false),
            ("app://a.test", "app://a.test:80", false),
        ] {
            assert_eq!(is_same_origin(one.as_bytes(), other.as_bytes()), expected, "{one} {other}");
        }
    }
}
