//! Tells which kind of export a text is. The content decides, and the file's name only where that leaves a doubt.

use std::path::Path;

use super::rows;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ExportFormat {
    Json,
    Csv,
    Htpasswd,
    Authelia,
}

impl ExportFormat {
    pub fn of(path: &Path, text: &str) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let body = rows::without_remarks(text).trim_start();
        let lines = || body.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
        if body.starts_with(['[', '{']) {
            let users = body.strip_prefix('{').and_then(after_users_key);
            if users.is_some_and(|value| value.trim_start().starts_with('{')) { Self::Authelia } else { Self::Json }
        } else if body.starts_with("```")
            || lines().take(rows::MAX_PREAMBLE).any(|line| rows::delimiter(line).is_some())
        {
            // The reader of tables also explains a Markdown fence.
            Self::Csv
        } else if lines().any(opens_users) && !lines().any(has_hash_after_colon) {
            Self::Authelia
        } else if name.ends_with(".yml") || name.ends_with(".yaml") {
            if lines().all(is_login_and_more) { Self::Htpasswd } else { Self::Authelia }
        } else if lines().any(has_hash_after_colon) || lines().all(is_login_and_more) || name.contains("htpasswd") {
            Self::Htpasswd
        } else {
            Self::Csv
        }
    }
}

fn after_users_key(text: &str) -> Option<&str> {
    let text = text.trim_start();
    let rest = ["users", "\"users\"", "'users'"].iter().find_map(|key| text.strip_prefix(key))?;
    rest.trim_start().strip_prefix(':')
}

fn opens_users(line: &str) -> bool {
    after_users_key(line).is_some_and(|rest| rest.is_empty() || rest.starts_with(char::is_whitespace))
}

/// YAML has a space after the colon. A line that only lacks that space is left for the YAML parser to explain.
fn has_hash_after_colon(line: &str) -> bool {
    line.split_once(':').is_some_and(|(login, rest)| login != "password" && rest.starts_with(['$', '{']))
}

fn is_login_and_more(line: &str) -> bool {
    line.split_once(':').is_some_and(|(login, rest)| {
        !login.contains([',', ';', '|', '\t']) && rest.starts_with(|letter: char| !letter.is_whitespace())
    })
}
