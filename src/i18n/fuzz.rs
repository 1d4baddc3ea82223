//! A fuzz target for `Accept-Language`.

use std::sync::LazyLock;

use http::{HeaderMap, HeaderValue, header};

use super::Catalog;
use crate::{config::Settings, fuzz::Target};

/// The language is English, or one that the header names.
pub const LANGUAGES: Target = Target {
    name: "languages",
    check: language,
    seeds: &[b"de-CH, fr;q=0.9, en;q=0.8, *;q=0.5", b"zh-Hans-CN;Q=1e0,ja_JP", b"es;q=NaN;q=inf, und"],
};

fn language(input: &[u8]) {
    static CATALOG: LazyLock<Catalog> = LazyLock::new(|| Catalog::collect_errors(&Settings::default()).0);
    let Ok(value) = HeaderValue::from_bytes(input) else { return };
    let tag = CATALOG.language(&HeaderMap::from_iter([(header::ACCEPT_LANGUAGE, value)])).tag().to_string();
    assert!(tag == "en" || String::from_utf8_lossy(input).to_ascii_lowercase().contains(&tag));
}
