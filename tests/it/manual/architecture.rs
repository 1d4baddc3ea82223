//! docs/architecture.md lists every module, and imports point down that list.

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
};

use super::{files_under, page};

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

/// The names that follow `root`: one, or the first of each path in braces.
fn named_after<'a>(root: &str, source: &'a str) -> Vec<&'a str> {
    let mut names = Vec::new();
    for rest in source.split(root).skip(1) {
        let (mut starts, mut depth) = (vec![0], 0);
        for (at, letter) in rest.char_indices() {
            depth += i32::from(letter == '{') - i32::from(letter == '}');
            match (depth, letter) {
                (0, _) => break,
                (1, '{' | ',') => starts.push(at + 1),
                _ => {}
            }
        }
        let word = |start: usize| {
            rest[start..].trim_start().split(|letter: char| !letter.is_alphanumeric() && letter != '_').next()
        };
        names.extend(starts.into_iter().filter_map(word).filter(|name| !name.is_empty()));
    }
    names
}

/// Each file's top module, its path under `src`, and its text. Those that are not in the list are left out.
fn sources() -> Vec<(String, PathBuf, String)> {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let read = |file: PathBuf| {
        let path = file.strip_prefix(&src).unwrap().to_owned();
        let module = Path::new(path.iter().next()?).file_stem()?.to_str()?.to_owned();
        let is_listed = path.extension()? == "rs" && !["lib", "main", "fuzz"].contains(&module.as_str());
        is_listed.then(|| (module, path, fs::read_to_string(&file).unwrap()))
    };
    files_under(&src).into_iter().filter_map(read).collect()
}

#[test]
fn the_list_has_every_module() {
    let listed: BTreeSet<_> = ranks().into_iter().map(|(name, _)| name).collect();
    assert_eq!(listed, sources().into_iter().map(|(module, ..)| module).collect());
}

#[test]
fn no_module_imports_one_above_it() {
    assert_eq!(named_after("crate::", "use crate::{a::{b, c}, d_e};\ncrate::f::g(h, i)"), ["a", "d_e", "f"]);
    let ranks = ranks();
    let rank = |name: &str| ranks.iter().find(|(listed, _)| listed == name).map(|(_, rank)| *rank);
    for (module, path, source) in sources() {
        let is_fuzz_target = path.ends_with("fuzz.rs");
        let from_root = named_after("crate::", &source).into_iter().filter(|name| !(is_fuzz_target && *name == "fuzz"));
        // From the top of a module, `super` is the root too.
        let depth = path.iter().count() - usize::from(path.ends_with("mod.rs"));
        let by_super = named_after(&"super::".repeat(depth), &source).into_iter().filter(|name| rank(name).is_some());
        for imported in from_root.chain(by_super) {
            assert!(rank(imported) >= rank(&module), "{} imports `{imported}`, which is above it", path.display());
        }
    }
}
