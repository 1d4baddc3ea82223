//! Turns the code blocks of a guide into steps.

use crate::manual::markdown::split;

const WILDCARD: &str = "…";

pub enum Step {
    Save { path: String, text: String },
    Run { script: String, expected: String, may_repeat: bool },
}

/// Each step with the line of its block.
pub fn steps(guide: &str) -> Vec<(usize, Step)> {
    let mut blocks = split(guide).1.into_iter().peekable();
    let mut steps = Vec::new();
    while let Some(block) = blocks.next() {
        let step = match block.info.as_str() {
            "mermaid" => continue,
            "yaml" => {
                let path = block.text.lines().next().and_then(|line| line.strip_prefix("# "));
                let path = path.unwrap_or_else(|| panic!("line {}: the block must name its file", block.line));
                Step::Save { path: path.into(), text: block.text }
            }
            "sh" => {
                let output = blocks.next_if(|next| ["text", "text eventually"].contains(&next.info.as_str()));
                let may_repeat = output.as_ref().is_some_and(|output| output.info == "text eventually");
                let expected = output.map_or(WILDCARD.into(), |output| output.text);
                Step::Run { script: block.text, expected, may_repeat }
            }
            other => panic!("line {}: the test cannot follow a `{other}` block here", block.line),
        };
        steps.push((block.line, step));
    }
    steps
}

/// Whether the whole output is as the guide shows it. The amount and kind of white space do not count.
pub fn matches(expected: &str, output: &str) -> bool {
    let squeeze = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    let parts: Vec<_> = expected.split(WILDCARD).map(squeeze).collect();
    let output = squeeze(output);
    let [first, middle @ .., last] = &parts[..] else {
        return parts == [output];
    };
    let inner = output.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    inner.is_some_and(|inner| middle.iter().try_fold(inner, |rest, part| Some(rest.split_once(part)?.1)).is_some())
}

#[test]
fn output_must_match_in_full_and_in_order() {
    assert!(matches("401\n200\n", "  401\r\n200"));
    assert!(matches("…\nid: …,\n…\nok\n", "id: 7,\nok\n"));
    for (expected, output) in
        [("401", "401\n200"), ("401\n200", "200\n401"), ("…a…b…", "b a"), ("a…a", "a"), ("a…", "ba")]
    {
        assert!(!matches(expected, output), "{expected:?} matches {output:?}");
    }
}
