//! What the `users`, `sessions` and `api-keys` commands print: lists of any length, as a table or as JSON, and refusals.

use std::io::Write;

use serde::Serialize;

use crate::{
    auth::{AuthError, AuthResult},
    config::Problem,
    store::{Cursor, Page},
};

/// What the audit log gives as the cause of a change that one of these commands makes.
pub const BY: &str = "the command line";
const PAGE: usize = 1000;

/// Prints page by page, so a long list needs no more memory than a short one.
pub struct Listing<const COLUMNS: usize> {
    json: bool,
    header: [&'static str; COLUMNS],
    widths: [usize; COLUMNS],
    is_begun: bool,
}

impl<const COLUMNS: usize> Listing<COLUMNS> {
    pub fn new(json: bool, header: [&'static str; COLUMNS]) -> Self {
        Self { json, header, widths: header.map(str::len), is_begun: false }
    }

    /// Asks `fetch` for one page after another, while anyone is still reading.
    pub async fn print<T: Serialize>(
        mut self,
        fetch: impl AsyncFn(Cursor<'_>) -> AuthResult<Page<T>>,
        cells: impl Fn(&T) -> [String; COLUMNS],
    ) -> AuthResult<()> {
        let mut after = Some(String::new());
        while let Some(cursor) = after {
            let Page { items, next } = fetch(Cursor { after: &cursor, limit: PAGE }).await?;
            let text = if self.json { self.as_json(&items) } else { self.as_table(items.iter().map(&cells)) };
            let is_read = std::io::stdout().write_all(text.as_bytes()).is_ok();
            after = next.filter(|_| is_read);
        }
        if self.json {
            let _ = writeln!(std::io::stdout(), "{}", if self.is_begun { "\n]" } else { "[]" });
        }
        Ok(())
    }

    fn as_json<T: Serialize>(&mut self, items: &[T]) -> String {
        let line = |item| {
            let opening = if std::mem::replace(&mut self.is_begun, true) { ',' } else { '[' };
            format!("{opening}\n  {}", serde_json::to_string(item).unwrap_or_default())
        };
        items.iter().map(line).collect()
    }

    fn as_table(&mut self, rows: impl Iterator<Item = [String; COLUMNS]>) -> String {
        let header = (!std::mem::replace(&mut self.is_begun, true)).then(|| self.header.map(str::to_owned));
        // What users chose must not steer the terminal.
        let shown = |cell: String| cell.replace(char::is_control, "\u{FFFD}");
        let rows: Vec<_> = header.into_iter().chain(rows).map(|row| row.map(shown)).collect();
        for (column, width) in self.widths.iter_mut().enumerate() {
            *width = rows.iter().map(|row| row[column].chars().count()).fold(*width, usize::max).min(60);
        }
        let line = |row: &[String; COLUMNS]| {
            let cells: String = row.iter().zip(self.widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
            format!("{}\n", cells.trim_end())
        };
        rows.iter().map(line).collect()
    }
}

/// Places a refusal at what the command was about.
pub fn problem(subject: &str) -> impl Fn(AuthError) -> Problem + use<> {
    let subject = subject.escape_debug().to_string();
    move |error| match error.is_unavailable() {
        true => Problem::new(&subject, format!("{error}. Run the command again")),
        false => Problem::new(&subject, error),
    }
}
