//! Reads the host that a request is for.

use std::borrow::Cow;

use super::Refusal;

/// The name in a `Host` header as routes match it: in lower case, without a port or a trailing dot.
///
/// Whatever is not plainly a name or an address is refused, since backends disagree on what it means.
pub fn read_host(authority: &[u8]) -> Result<Cow<'_, str>, Refusal> {
    let malformed = || Refusal::AmbiguousHost("it is not a name with an optional port");
    let text = str::from_utf8(authority).map_err(|_| malformed())?;
    let digits = text.bytes().rev().take_while(u8::is_ascii_digit).count();
    let host = text[..text.len() - digits].strip_suffix(':').unwrap_or(text);
    let host = host.strip_suffix('.').unwrap_or(host);
    if let Some(address) = host.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
        let address: std::net::Ipv6Addr = address.parse().map_err(|_| malformed())?;
        return Ok(Cow::Owned(format!("[{address}]")));
    }
    let mut previous = b'.';
    let mut has_capitals = false;
    for byte in host.bytes() {
        match byte {
            b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_' => {}
            b'A'..=b'Z' => has_capitals = true,
            b'.' if previous != b'.' => {}
            _ => return Err(malformed()),
        }
        previous = byte;
    }
    if previous == b'.' || host.len() > 255 {
        return Err(malformed());
    }
    Ok(if has_capitals { Cow::Owned(host.to_ascii_lowercase()) } else { Cow::Borrowed(host) })
}

/// A `host` of the settings, in the form of [`read_host`]. A wildcard keeps its `*.`.
pub fn read_host_pattern(pattern: &str) -> Result<String, &'static str> {
    const NO_HOST: &str = "expected a name with no scheme, port or path, like app.example.com or *.example.com";
    let pattern = pattern.trim();
    let (star, name) = pattern.strip_prefix("*.").map_or(("", pattern), |name| ("*.", name));
    // This also turns an international name into the ASCII that browsers send.
    let ascii = url::Host::parse(name).map_err(|_| NO_HOST)?.to_string();
    Ok(format!("{star}{}", read_host(ascii.as_bytes()).map_err(|_| NO_HOST)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_port_and_trailing_dot_make_no_difference() {
        for spelling in ["app.test", "APP.Test", "app.test:8443", "app.test.", "App.test.:80", "app.test:"] {
            assert_eq!(read_host(spelling.as_bytes()).unwrap(), "app.test", "{spelling}");
        }
        assert_eq!(read_host(b"[0:0::1]:80").unwrap(), "[::1]");
        assert_eq!(read_host(b"127.0.0.1").unwrap(), "127.0.0.1");
    }

    #[test]
    fn what_backends_could_read_in_two_ways_is_refused() {
        for host in
            ["", "a.test..", "a..test", ".a", "a@b", "a:1:2", "a:x", "a,b", "a b", "%61.test", "a/b", "ä", "[a]"]
        {
            assert!(read_host(host.as_bytes()).is_err(), "{host}");
        }
    }
}
