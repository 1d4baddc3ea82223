//! Fuzz targets for paths, hosts, destinations and cookies.

#![allow(clippy::unwrap_used, reason = "this is how a target fails")]

use std::sync::LazyLock;

use http::{HeaderMap, HeaderValue, Method, header::COOKIE, uri::PathAndQuery};
use percent_encoding::percent_decode;
use url::Url;

use super::{Destination, Question, RouteTable, cookies, read_host};
use crate::fuzz::{Target, settings};

/// Four letters that say what a backend does to a path, and then the path. Whichever route we pick, that backend must
/// take the request for the same one.
pub const PATHS: Target = Target {
    name: "paths",
    check: path,
    seeds: &[
        b"adcf/a/b;x=1/%41/..;/c?d",
        b"aage/%2561//b\\..\\%2e%2E/.",
        b"bafh/s;v=2/%C5%BF%20/x%3Fy%23z",
        b"gcde/x;%2f/a/b/c",
        b"ifah/p/x%2Fy/%45/c",
        b"bdia/p/;x/e/",
        b"adgh/e/%3Fx",
        b"aghh/p/x/e/%20%3F/e",
        b"ibhh/e%3B%2Fe",
    ],
};

/// A host that we accept is the one that a URL parser finds there.
pub const HOSTS: Target = Target {
    name: "hosts",
    check: host,
    seeds: &[b"App.example.test.:8443", b"[0:0::ffff:1.2.3.4]:80", b"127.0.0.1:", b"a@b_c-d"],
};

/// A `Destination` that we accept picks the route that it picks for a backend which parses it as a URL.
pub const DESTINATIONS: Target = Target {
    name: "destinations",
    check: destination,
    seeds: &[b"http://h:80/a/b/%41?c#d", b"HTTPS://[::1]/s/x%3F/a", b"/a/%09b;c/%2F", b"/s//h/a/b"],
};

/// `Cookie` headers, one a line. Removing ours leaves none that a backend could find, and all the others as they were.
pub const COOKIES: Target = Target {
    name: "cookies",
    check: cookie,
    seeds: &[b"a=1; dk=2;dk = \"3\"\nb=\xff;; c\ndk", b"a=\"x; dk=1\"; dkx=2; =dk"],
};

/// The patterns, and whether each is exact. A later one wins over an earlier one.
const ROUTES: [(&str, bool); 9] = [
    ("", false),
    ("/a", false),
    ("/a/b", false),
    ("/a/b/c", false),
    ("/s", false),
    ("/e", true),
    ("/p/*", false),
    ("/p/*/e", false),
    ("/p/*/e/*", true),
];

static TABLE: LazyLock<RouteTable> = LazyLock::new(|| {
    let routes = ROUTES.map(|(pattern, exact)| {
        serde_json::json!({ "pattern": if pattern.is_empty() { "/" } else { pattern }, "exact": exact })
    });
    RouteTable::new(&settings(&serde_json::json!({ "routes": routes }).to_string())).unwrap()
});

/// The position of the route that a backend would pick, if it ignores a slash at the end.
fn route_of(path: &[u8]) -> usize {
    let segments: Vec<_> = path.strip_suffix(b"/").unwrap_or(path).split(|byte| *byte == b'/').collect();
    let matches = |(pattern, is_exact): &(&str, bool)| {
        let own: Vec<_> = pattern.split('/').collect();
        let fits = |(own, name): (&&str, &&[u8])| own.as_bytes() == *name || *own == "*" && !name.is_empty();
        (own.len() == segments.len() || own.len() < segments.len() && !is_exact) && own.iter().zip(&segments).all(fits)
    };
    ROUTES.iter().rposition(matches).unwrap_or_default()
}

fn destination(input: &[u8]) {
    let Ok(value) = HeaderValue::from_bytes(input) else { return };
    let Ok(destination) = Destination::parse(value.as_bytes()) else { return };
    let sent = destination.with_prefix("", "").unwrap();
    let question =
        Question { host: "h", path: destination.path, method: &Method::PUT, other_host: None, other_methods: &[] };
    let Ok(route) = TABLE.pick(question) else { return };
    for text in [sent.as_str().into(), percent_decode(sent.as_bytes()).decode_utf8_lossy()] {
        let Ok(url) = Url::parse("http://h").unwrap().join(&text) else { continue };
        assert_eq!(route.index, route_of(url.path().as_bytes()), "{sent} can be read as {url}");
    }
}

fn path(input: &[u8]) {
    let Some((steps, target)) = input.split_at_checked(4) else { return };
    let Ok(target) = PathAndQuery::try_from(target) else { return };
    let question =
        Question { host: "h", path: target.path(), method: &Method::GET, other_host: None, other_methods: &[] };
    let Ok(route) = TABLE.pick(question) else { return };
    let mut path = target.path().as_bytes().to_vec();
    for step in steps {
        path = as_a_backend_might(*step, &path);
        assert_eq!(route.index, route_of(&path), "{target} can be read as {}", path.escape_ascii());
    }
}

fn as_a_backend_might(step: u8, path: &[u8]) -> Vec<u8> {
    let before = |bytes: &[u8], ends: &[u8]| bytes.split(|byte| ends.contains(byte)).next().unwrap().to_vec();
    let segments = || path.split(|byte| *byte == b'/').skip(1);
    let join = |segments: Vec<Vec<u8>>| [&b"/"[..], &segments.join(&b'/')].concat();
    match step % 16 {
        1 => percent_decode(path).collect(),
        2 => join(segments().map(|segment| before(segment, b";")).collect()),
        3 => path.iter().map(|byte| if *byte == b'\\' { b'/' } else { *byte }).collect(),
        4 => join(segments().filter(|segment| !segment.is_empty()).map(Vec::from).collect()),
        5 => join(segments().fold(Vec::new(), |mut kept, segment| {
            match segment {
                b"." => {}
                b".." => drop(kept.pop()),
                _ => kept.push(segment.into()),
            }
            kept
        })),
        6 => String::from_utf8_lossy(path).to_uppercase().to_lowercase().into(),
        7 => before(path, b"?#\0"),
        // A router that splits first and decodes afterwards keeps an encoded slash within its segment.
        9 => join(
            segments()
                .map(|segment| percent_decode(segment).map(|byte| if byte == b'/' { b'|' } else { byte }).collect())
                .collect(),
        ),
        _ => join(segments().map(|segment| segment.trim_ascii().into()).collect()),
    }
}

fn host(input: &[u8]) {
    let Ok(host) = read_host(input) else { return };
    assert_eq!(read_host(host.as_bytes()).unwrap(), host);
    assert_eq!(read_host(&input.to_ascii_uppercase()).unwrap(), host);
    let parse = |authority: &str| {
        let url = Url::parse(&format!("http://{authority}/")).ok()?;
        assert_eq!((url.path(), url.username()), ("/", ""));
        url.host_str().map(|host| host.trim_end_matches('.').to_owned())
    };
    if let Some(theirs) = parse(str::from_utf8(input).unwrap()) {
        assert_eq!(parse(&host), Some(theirs));
    }
}

fn cookie(input: &[u8]) {
    let lines = input.split(|byte| *byte == b'\n').filter_map(|line| HeaderValue::from_bytes(line).ok());
    let mut headers: HeaderMap = lines.map(|line| (COOKIE, line)).collect();
    // As the `cookie` crate reads them, with each byte as a letter of its own that is no space.
    let read = |headers: &HeaderMap| -> Vec<(String, String)> {
        let letter = |byte: &u8| {
            if byte.is_ascii() { char::from(*byte) } else { char::from_u32(0x100 + u32::from(*byte)).unwrap() }
        };
        let lines = headers.get_all(COOKIE).iter().map(|line| line.as_bytes().iter().map(letter).collect::<String>());
        let found = lines.flat_map(cookie::Cookie::split_parse).flatten();
        found.map(|cookie| (cookie.name().into(), cookie.value_trimmed().into())).collect()
    };
    let (ours, others): (Vec<_>, Vec<_>) = read(&headers).into_iter().partition(|(name, _)| name == "dk");
    for (_, value) in ours.iter().filter(|(_, value)| value.is_ascii()) {
        assert!(cookies::values(&headers, "dk").any(|found| found == value.as_bytes()), "{value:?} is not found");
    }
    cookies::join_without(&mut headers, |name, _| name == b"dk");
    assert!(headers.len() <= 1 && cookies::values(&headers, "dk").next().is_none(), "{headers:?}");
    assert_eq!(read(&headers), others);
}
