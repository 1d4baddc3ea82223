//! docs/architecture.md lists every module, and imports point down that list.

use std::collections::BTreeSet;

use super::{super::page, source::Source};

/// Each module and its row in the table.
fn ranks() -> Vec<(String, usize)> {
    let page = page("architecture.md");
    let rows = page.split_once("| `src/` |").unwrap().1.lines().skip(2).take_while(|line| line.starts_with('|'));
    let names = |(rank, row): (usize, &str)| {
        let names = row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2);
        names.map(|name| (name.trim_end_matches('/').trim_end_matches(".rs").to_owned(), rank)).collect::<Vec<_>>()
    };
    rows.enumerate().flat_map(names).collect()
}

/// The top module that `path` goes through, if it starts at the crate's root or climbs to it.
fn top_module<'a>(from: &[String], path: &'a [String]) -> Option<&'a String> {
    match path.iter().take_while(|name| *name == "super").count() {
        0 if path[0] == "crate" => path.get(1),
        climbed if climbed == from.len() => path.get(climbed),
        _ => None,
    }
}

#[test]
fn the_list_has_every_module() {
    let listed: BTreeSet<_> = ranks().into_iter().map(|(name, _)| name).collect();
    let modules = Source::of_doorkeeper().modules.into_keys().filter_map(|path| path.into_iter().next());
    assert_eq!(listed, modules.filter(|name| name != "fuzz").collect());
}

#[test]
fn no_module_imports_one_above_it() {
    let sample =
        Source::of_files(&[("lib.rs", "mod m { use crate::{a::{b, c}, d_e}; const X: u8 = super::f::g(h); }")]);
    let named: Vec<_> = sample.mentions().filter_map(|(from, _, mention)| top_module(from, &mention.path)).collect();
    assert_eq!(named, ["a", "a", "d_e", "f"]);

    let ranks = ranks();
    let rank = |name: &str| ranks.iter().find(|(listed, _)| listed == name).map(|(_, rank)| *rank);
    for (from, module, mention) in Source::of_doorkeeper().mentions() {
        let (Some(importer), Some(imported)) = (from.first(), top_module(from, &mention.path)) else { continue };
        let is_fuzz_target = module.file.ends_with("fuzz.rs") && imported == "fuzz";
        assert!(
            is_fuzz_target || rank(imported) >= rank(importer),
            "{}:{} imports `{imported}`, which is above it",
            module.file,
            mention.line
        );
    }
}
