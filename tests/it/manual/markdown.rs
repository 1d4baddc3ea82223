//! As much of Markdown as the tests of the manual need.

use std::path::{Path, PathBuf};

use super::files_under;

/// A fenced code block.
#[derive(Debug)]
pub struct Block {
    /// What follows the opening fence, such as `sh`.
    pub info: String,
    /// The line of the opening fence.
    pub line: usize,
    pub text: String,
}

/// README.md and every page under docs/.
pub fn pages() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let files = files_under(&root.join("docs")).into_iter().chain([root.join("README.md")]);
    files.filter(|file| file.extension().is_some_and(|extension| extension == "md")).collect()
}

/// Separates the lines of prose from the code blocks.
pub fn split(page: &str) -> (Vec<&str>, Vec<Block>) {
    let mut prose = Vec::new();
    let mut blocks = Vec::new();
    let mut lines = page.lines().zip(1..);
    while let Some((text, line)) = lines.next() {
        let Some(info) = text.trim_start().strip_prefix("```") else {
            prose.push(text);
            continue;
        };
        let body = lines.by_ref().take_while(|(text, _)| text.trim() != "```");
        blocks.push(Block { info: info.into(), line, text: body.map(|(text, _)| format!("{text}\n")).collect() });
    }
    (prose, blocks)
}
