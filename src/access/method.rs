//! The methods that a backend may take a request to have, besides the one in its first line.

use http::{HeaderMap, Method};

use super::dashed;

const OVERRIDES: [&str; 3] = ["x-http-method-override", "x-http-method", "x-method-override"];

/// What the override headers, a `_method` in the query, and the method itself in upper case say.
pub fn overriding_methods(method: &Method, headers: &HeaderMap, query: Option<&str>) -> Vec<Method> {
    let mut methods = Vec::new();
    let mut add = |names: &[u8]| {
        let names = names.split(|byte| *byte == b',').map(|name| name.trim_ascii().to_ascii_uppercase());
        for method in names.filter_map(|name| Method::from_bytes(&name).ok()) {
            methods.push(method);
        }
    };
    if method.as_str().bytes().any(|byte| byte.is_ascii_lowercase()) {
        add(method.as_str().as_bytes());
    }
    for (name, value) in headers {
        if OVERRIDES.iter().any(|known| dashed(name.as_str()).eq(known.bytes())) {
            add(value.as_bytes());
        }
    }
    for (name, value) in form_urlencoded::parse(query.unwrap_or_default().as_bytes()) {
        // PHP reads `.method` and ` method` as `_method`.
        if name.strip_prefix(['_', '.', ' ']) == Some("method") {
            add(value.as_bytes());
        }
    }
    methods
}
