//! Holds the built-in files to each other and to the code, and tries the choice of a language.

use std::{collections::BTreeSet, fs, path::Path};

use fluent_bundle::FluentResource;
use http::{HeaderMap, header};

use super::{
    Catalog,
    built_in::{BUILT_IN, BuiltIn},
    custom::references,
};
use crate::config::Settings;

fn ids(file: &BuiltIn) -> Vec<&'static str> {
    let lines = file.source.lines().filter(|line| line.starts_with(|first: char| first.is_ascii_alphabetic()));
    lines.map(|line| line.split_once('=').unwrap().0.trim()).collect()
}

fn chosen(catalog: &Catalog, wishes: &str) -> String {
    let headers = HeaderMap::from_iter([(header::ACCEPT_LANGUAGE, wishes.parse().unwrap())]);
    catalog.language(&headers).tag().to_string()
}

fn sources_below(folder: &Path) -> String {
    let read = |path: &Path| match path.extension().and_then(|end| end.to_str()) {
        None => sources_below(path),
        Some("rs" | "html") => fs::read_to_string(path).unwrap(),
        Some(_) => String::new(),
    };
    fs::read_dir(folder).unwrap().map(|entry| read(&entry.unwrap().path())).collect()
}

#[test]
fn every_language_has_every_text_with_the_same_variables() {
    let english = BuiltIn::english();
    assert_eq!(BTreeSet::from_iter(ids(english)).len(), ids(english).len(), "an id comes twice");
    for file in &BUILT_IN {
        assert!(FluentResource::try_new(file.source.into()).is_ok(), "{}", file.tag);
        assert_eq!(ids(file), ids(english), "{}", file.tag);
        for id in ids(file) {
            assert_eq!(references(file.bundle(), id), references(english.bundle(), id), "{id} in {}", file.tag);
        }
    }
}

#[test]
fn every_text_that_the_code_names_exists() {
    let (code, ids) = (sources_below(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src")), ids(BuiltIn::english()));
    let named = |opening: &str| code.split(opening).skip(1).map(|rest| rest.split('"').next().unwrap()).collect();
    let named: [Vec<_>; 2] = [concat!(".t", "(\""), concat!("language.text", "(\"")].map(named);
    assert!(named[0].len() > 100);
    let missing: Vec<_> = named.concat().into_iter().filter(|id| !ids.contains(id)).collect();
    assert!(missing.is_empty(), "{missing:?}");
}

#[test]
fn the_weightiest_wish_that_is_on_offer_wins() {
    let catalog = Catalog::new(&Settings::default()).unwrap();
    for (wishes, expected) in [
        ("de-CH, fr;q=0.9", "de"),
        ("it, es-419;q=0.8, en;q=0.5", "es"),
        ("en;q=0.2, JA", "ja"),
        ("zh-Hans-CN", "zh"),
        ("de;q=0, fr;q=0.1", "fr"),
        ("de;q=NaN", "en"),
        ("*", "en"),
        ("und", "en"),
        ("../../de", "en"),
        ("", "en"),
    ] {
        assert_eq!(chosen(&catalog, wishes), expected, "{wishes}");
    }
}

#[test]
fn a_duration_is_rounded_to_its_largest_unit() {
    let catalog = Catalog::new(&Settings::default()).unwrap();
    let words = [1, 89, 90, 3600, 7 * 86_400].map(|seconds| catalog.default_language().duration(seconds).to_string());
    assert_eq!(words, ["1 second", "1 minute", "2 minutes", "1 hour", "7 days"]);
}
