//! No files or folders that stand side by side import each other in a circle.
//!
//! Within a folder, each subfolder counts as a whole, and `mod.rs` counts for the items that it defines itself.
//! `mod` lines, re-exports and test code are not imports.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use super::source::Source;

/// For each file or folder, the siblings that it imports, each with the imports that do so.
type Graph = BTreeMap<String, BTreeMap<String, Vec<String>>>;

fn graph(source: &Source) -> Graph {
    let node = |module: &[String], depth: usize| match module.get(..=depth) {
        Some(child) if source.modules[child].file.ends_with("mod.rs") => format!("{}/", child.join("/")),
        Some(child) => format!("{}.rs", child.join("/")),
        None => source.modules[module].file.clone(),
    };
    let mut graph = Graph::new();
    let mut seen = BTreeSet::new();
    for (from, module, mention) in source.mentions().filter(|(.., mention)| !mention.is_test && !mention.is_reexport) {
        let Some(to) = source.definer(from, mention).filter(|to| to != from) else { continue };
        // One import for each pair of files is enough to show the way.
        if seen.insert((from, to.clone())) {
            let depth = from.iter().zip(&to).take_while(|(ours, theirs)| ours == theirs).count();
            let import = format!("{}:{} {}", module.file, mention.line, mention.path.join("::"));
            graph.entry(node(from, depth)).or_default().entry(node(&to, depth)).or_default().push(import);
        }
    }
    graph
}

/// The nodes of the shortest way from `start` to `end`, both included.
fn shortest_way<'a>(graph: &'a Graph, start: &'a str, end: &str) -> Option<Vec<&'a str>> {
    let mut ways = VecDeque::from([vec![start]]);
    let mut reached = BTreeSet::from([start]);
    while let Some(way) = ways.pop_front() {
        let last = way[way.len() - 1];
        if last == end {
            return Some(way);
        }
        let next = graph.get(last).into_iter().flat_map(BTreeMap::keys).filter(|next| reached.insert(next));
        ways.extend(next.map(|next| [&way[..], &[next]].concat()));
    }
    None
}

/// The shortest circle through each import that lies on one, with the imports that make it.
fn circles(source: &Source) -> Vec<String> {
    let graph = graph(source);
    let mut circles = BTreeSet::new();
    for (from, imported) in &graph {
        for mut circle in imported.keys().filter_map(|to| shortest_way(&graph, to, from)) {
            let first = (0..circle.len()).min_by_key(|&position| circle[position]).unwrap();
            circle.rotate_left(first);
            circle.push(circle[0]);
            circles.insert(circle);
        }
    }
    let describe = |circle: Vec<&str>| {
        let imports: Vec<_> = circle.windows(2).flat_map(|pair| graph[pair[0]][pair[1]].clone()).collect();
        format!("{}\n    {}", circle.join(" -> "), imports.join("\n    "))
    };
    circles.into_iter().map(describe).collect()
}

#[test]
fn no_imports_run_in_a_circle() {
    let circles = circles(&Source::of_doorkeeper());
    assert!(circles.is_empty(), "{} import circles:\n{}", circles.len(), circles.join("\n"));
}

#[test]
fn a_circle_is_found_through_reexports_subfolders_and_macro_arguments() {
    let source = Source::of_files(&[
        ("lib.rs", "mod m;"),
        ("m/mod.rs", "mod a; mod b; mod c; pub use a::A; pub use b::*; pub struct Own(c::C);"),
        ("m/a.rs", "use super::B as Renamed; pub struct A;"),
        ("m/b/mod.rs", "mod inner; pub use inner::B;"),
        ("m/b/inner.rs", "pub struct B; fn f() {\n vec![crate::m::A::new()]; }"),
        ("m/c.rs", "pub struct C; impl super::Own {}"),
    ]);
    let expected = [
        "m/a.rs -> m/b/ -> m/a.rs\n    m/a.rs:1 super::B\n    m/b/inner.rs:2 crate::m::A::new",
        "m/c.rs -> m/mod.rs -> m/c.rs\n    m/c.rs:1 super::Own\n    m/mod.rs:1 c::C",
    ];
    assert_eq!(circles(&source), expected);
}

#[test]
fn a_reexport_is_an_import_only_where_it_is_also_used() {
    let count = |parent: &str| {
        let child = "use super::Own; pub(super) struct A; #[cfg(test)] mod checks { use super::super::b::B; }";
        let sibling = "pub struct B(super::A);";
        circles(&Source::of_files(&[("lib.rs", parent), ("a.rs", child), ("b.rs", sibling)])).len()
    };
    assert_eq!(count("mod a; mod b; pub use a::A; struct Own; fn f(a: u8) -> u8 { a }"), 0);
    assert_eq!(count("mod a; mod b; pub use a::A; struct Own(A);"), 1);
}
