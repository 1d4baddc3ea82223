//! Finds data in SQLite that a change of the settings has left behind.

use std::path::Path;

use crate::{
    config::{Problem, Settings, Sqlite, StoreKind},
    store::{Store, sql::SqlStore, time_limit::within, transfer::StorePart},
};

const MOVE_IT: &str = "To bring them along, run `doorkeeper store copy` (see docs/moving-stores.md)";

pub fn warnings(settings: &Settings) -> Vec<Problem> {
    let path = &settings.sqlite.path;
    let usual = Sqlite::default().path;
    let mut warnings = Vec::new();
    if usual.is_file() && usual.canonicalize().ok() != path.canonicalize().ok() {
        warnings.push(settings.problem("sqlite.path", unused(&usual)));
    }
    if !path.is_file() {
        return warnings;
    }
    warnings.extend(match StorePart::kept_in(StoreKind::Sqlite, settings)[..] {
        [] => Some(settings.problem("tokenStore", unused(path))),
        [StorePart::Sessions] => partly_unused(StorePart::Accounts, settings),
        [StorePart::Accounts] => partly_unused(StorePart::Sessions, settings),
        _ => None,
    });
    warnings
}

fn unused(path: &Path) -> String {
    format!(
        "{} is no longer used, and the second factors and logouts in it do not count: a password alone signs in, and \
         logged-out tokens pass. {MOVE_IT}. To end this warning, move the file away",
        shown(path)
    )
}

/// Warns if the file has rows of `part`. Its existence says nothing, since it still holds the other part.
fn partly_unused(part: StorePart, settings: &Settings) -> Option<Problem> {
    let (key, what, consequence) = match part {
        StorePart::Sessions => ("tokenStore", "sessions and logouts", "logged-out tokens pass"),
        StorePart::Accounts => {
            ("users.store", "accounts, second factors or API keys", "a password alone signs in a user who had a factor")
        }
    };
    let Sqlite { path, table_prefix } = &settings.sqlite;
    has_rows(part, settings).then(|| {
        let message = format!(
            "{} holds {what} that no longer count: {consequence}. {MOVE_IT}. To end this warning, run {}",
            shown(path),
            part.clearing_command(&shown(path), table_prefix)
        );
        settings.problem(key, message)
    })
}

/// False for a file that cannot be read, which the start reports.
fn has_rows(part: StorePart, settings: &Settings) -> bool {
    let tests = part.telling_tables().map(|table| format!("EXISTS (SELECT 1 FROM {{p}}_{})", table.name()));
    let sql = format!("SELECT 1 WHERE {}", tests.collect::<Vec<_>>().join(" OR "));
    let ask = async {
        let database = SqlStore::sqlite(settings).ok()?;
        let rows = within(settings.store_timeout.get(), database.peek(&sql, &[])).await;
        database.close().await.and(rows).ok().map(|rows| !rows.is_empty())
    };
    // The caller may be inside a runtime, which cannot be blocked on.
    let wait = || tokio::runtime::Builder::new_current_thread().enable_time().build().ok()?.block_on(ask);
    std::thread::scope(|scope| std::thread::Builder::new().spawn_scoped(scope, wait).ok()?.join().ok()?) == Some(true)
}

fn shown(path: &Path) -> String {
    std::path::absolute(path).as_deref().unwrap_or(path).display().to_string()
}

impl StorePart {
    /// The command that deletes this part from an SQLite file.
    pub fn clearing_command(self, file: &str, table_prefix: &str) -> String {
        let deletes = self.telling_tables().map(|table| format!("DELETE FROM {table_prefix}_{}", table.name()));
        format!("`sqlite3 '{}' '{}'`", file.replace('\'', r"'\''"), deletes.collect::<Vec<_>>().join("; "))
    }
}
