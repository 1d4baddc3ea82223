//! docs/security.md names only tests that exist.

use std::{fs, path::Path};

use super::{files_under, page};

fn tests_in(path: &Path) -> Vec<String> {
    let source = fs::read_to_string(path).unwrap_or_default();
    let after_marks = source.split("#[test]").skip(1).chain(source.split("#[tokio::test").skip(1));
    let functions = after_marks.filter_map(|rest| Some(rest.split_once("fn ")?.1.split_once('(')?.0.to_owned()));
    let on_every_store =
        source.split("\non_every_store! {").skip(1).flat_map(|rest| rest.lines().take_while(|line| *line != "}"));
    functions.chain(on_every_store.filter_map(|line| Some(line.trim().split_once(": ")?.0.to_owned()))).collect()
}

#[test]
fn every_threat_names_a_test_that_exists() {
    let files = ["src", "tests/it"].map(|folder| files_under(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)));
    let tests: Vec<_> = files.iter().flatten().flat_map(|file| tests_in(file)).collect();
    let page = page("security.md");
    let rows: Vec<_> = page.lines().filter(|line| line.starts_with("| ") && !line.starts_with("| threat |")).collect();
    assert!(rows.len() > 30, "only {} threats were found", rows.len());
    for row in rows {
        let name = row.rsplit('|').nth(1).unwrap().trim_matches([' ', '`']);
        assert!(tests.iter().any(|test| test == name), "there is no test {name}");
    }
}
