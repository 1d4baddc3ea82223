//! Every relative link in the README and the manual leads to a file, and every anchor to a heading.

use std::{collections::HashMap, fs, path::Path};

use super::markdown::{pages, split};

/// The targets of inline links, of link definitions, and of `src` and `href` in HTML.
fn targets(page: &str) -> Vec<String> {
    let prose = split(page).0.join("\n");
    let outside_code: String = prose.split('`').step_by(2).collect();
    let mut targets = Vec::new();
    for (start, end) in [("](", ')'), ("src=\"", '"'), ("href=\"", '"')] {
        targets.extend(outside_code.split(start).skip(1).filter_map(|rest| rest.split([end, ' ']).next()));
    }
    let definitions = outside_code.lines().filter_map(|line| line.strip_prefix('[')?.split_once("]: "));
    targets.extend(definitions.filter_map(|(_, rest)| rest.split_whitespace().next()));
    targets.into_iter().map(str::to_owned).collect()
}

/// The anchors that GitHub gives to the headings.
fn anchors(page: &str) -> Vec<String> {
    let mut uses = HashMap::new();
    let mut anchors = Vec::new();
    for line in split(page).0.into_iter().filter(|line| line.starts_with('#')) {
        let title = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        let anchor: String =
            title.chars().filter(|letter| letter.is_alphanumeric() || "-_".contains(*letter)).collect();
        let earlier = uses.entry(anchor.clone()).or_insert(0);
        anchors.push(if *earlier == 0 { anchor } else { format!("{anchor}-{earlier}") });
        *earlier += 1;
    }
    anchors
}

fn resolves(page: &Path, target: &str) -> bool {
    let (path, anchor) = target.split_once('#').unwrap_or((target, ""));
    let file = if path.is_empty() { page.to_owned() } else { page.parent().unwrap().join(path) };
    let has_anchor = || anchors(&fs::read_to_string(&file).unwrap()).iter().any(|known| known == anchor);
    file.exists() && (anchor.is_empty() || has_anchor())
}

#[test]
fn every_relative_link_and_anchor_resolves() {
    let mut checked = 0;
    let mut broken = Vec::new();
    for page in pages() {
        for target in targets(&fs::read_to_string(&page).unwrap()).iter().filter(|target| !target.contains(':')) {
            checked += 1;
            if !resolves(&page, target) {
                broken.push(format!("{}: {target}", page.display()));
            }
        }
    }
    assert!(checked > 100, "only {checked} links were found");
    assert!(broken.is_empty(), "these links are broken:\n{}", broken.join("\n"));
}

#[test]
fn the_index_links_to_every_page() {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
    let index = docs.join("README.md");
    let linked: Vec<_> = targets(&fs::read_to_string(&index).unwrap()).iter().map(|target| docs.join(target)).collect();
    for page in pages().iter().filter(|page| page.starts_with(&docs) && **page != index) {
        assert!(linked.contains(page), "docs/README.md does not link to {}", page.display());
    }
}

#[test]
fn links_and_headings_are_read_as_github_reads_them() {
    let page = "# `check --connect`\n[`a`](a.md#b) `[no](no.md)` <img src=\"c.png\">\n[d]: d.md\n\
                ```sh\n# [no](no.md)\n```\n## 1. Why (not)?\n## 1. Why (not)?\n";
    assert_eq!(targets(page), ["a.md#b", "c.png", "d.md"]);
    assert_eq!(anchors(page), ["check---connect", "1-why-not", "1-why-not-1"]);
}
