//! One name means one type, so that a search for it finds one thing.

use std::collections::BTreeMap;

use super::source::Source;

/// Every command has its own of these, for clap.
const PER_COMMAND: [&str; 2] = ["Args", "Action"];

/// Types that were released under the same name, and so keep it. Each is given with its top module.
const RELEASED_TWICE: [(&str, [&str; 2]); 2] = [("Issuer", ["config", "users"]), ("Revocation", ["config", "store"])];

/// Each name that several types have, with their places.
fn shared_names(source: &Source) -> Vec<String> {
    let mut definitions = BTreeMap::<&str, Vec<(&str, String)>>::new();
    for (path, module) in &source.modules {
        let top = path.first().map_or("", String::as_str);
        for (name, line) in &module.contents.types {
            if !(top == "cli" && PER_COMMAND.contains(&name.as_str())) {
                definitions.entry(name).or_default().push((top, format!("{}:{line}", module.file)));
            }
        }
    }
    let describe = |(name, places): (&str, Vec<(&str, String)>)| {
        let (tops, places): (Vec<_>, Vec<_>) = places.into_iter().unzip();
        let is_released = RELEASED_TWICE.iter().any(|(released, modules)| *released == name && tops == modules);
        (places.len() > 1 && !is_released).then(|| format!("{name}: {}", places.join(", ")))
    };
    definitions.into_iter().filter_map(describe).collect()
}

#[test]
fn no_two_types_share_a_name() {
    let shared = shared_names(&Source::of_doorkeeper());
    assert!(shared.is_empty(), "{} names are given to several types:\n{}", shared.len(), shared.join("\n"));
}

#[test]
fn a_shared_name_is_found_in_a_macro_but_not_in_tests_or_associated_types() {
    let source = Source::of_files(&[
        ("lib.rs", "mod a; struct Twice; enum Once {} #[cfg(test)] mod checks { struct Once; }"),
        ("a.rs", "section! { Twice {} } implement! { Once {} } pub use super::Once; impl T for U { type Once = (); }"),
    ]);
    assert_eq!(shared_names(&source), ["Twice: lib.rs:1, a.rs:1"]);
}
