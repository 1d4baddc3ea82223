//! What would go wrong with a SQLite file.

use std::{fs, os::unix::fs::MetadataExt, path::Path};

use rustix::fs::{Access as Right, AtFlags, CWD, accessat};
use sqlx::Row;

use crate::{
    disk,
    store::{
        Finding, StoreResult,
        sql::{SqlStore, link::AccessMode, pool::LentConnection, rows::only, schema, sqlite::File},
    },
};

pub async fn diagnose(sql: &SqlStore, file: &File) -> StoreResult<Vec<Finding>> {
    let path = disk::target(&file.path).unwrap_or_else(|_| file.path.clone());
    let mut findings = Vec::new();
    // The log is made beside the file, and a folder that is missing is made too.
    if let Some(folder) = path.ancestors().skip(1).find(|folder| folder.exists()) {
        findings.extend(match folder.is_dir() {
            true => unwritable(folder, Right::WRITE_OK | Right::EXEC_OK),
            false => Some(Finding::Error(format!("{} is not a folder. Change `sqlite.path`", folder.display()))),
        });
    }
    let Ok(found) = fs::metadata(&path) else { return Ok(findings) };
    findings.extend(unwritable(&path, Right::READ_OK | Right::WRITE_OK));
    if !findings.is_empty() {
        return Ok(findings);
    }
    if found.mode() & 0o006 != 0 {
        findings.push(Finding::Warning(format!(
            "{} is open to every user of this machine, and holds password hashes and second factors. Give it mode 0600",
            path.display()
        )));
    }
    let mut connection = sql.pool.begin(AccessMode::Read).await?;
    match damage(&mut connection).await? {
        Some(damage) => findings.push(Finding::Error(format!("{damage}. Restore a backup"))),
        None => findings.extend(schema::findings(connection.format().await?, &mut connection).await?),
    }
    connection.commit().await.map(|()| findings)
}

/// The first thing that SQLite finds wrong in the whole file.
pub async fn damage(connection: &mut LentConnection<'_>) -> StoreResult<Option<String>> {
    let verdict: String = only(&connection.query("PRAGMA integrity_check(1)", &[]).await?)?.try_get(0)?;
    Ok((verdict != "ok").then(|| format!("the database is damaged: {}", verdict.replace('\n', " "))))
}

fn unwritable(path: &Path, rights: Right) -> Option<Finding> {
    let error = accessat(CWD, path, rights, AtFlags::EACCESS).err()?;
    Some(Finding::Error(format!("{} cannot be written: {error}. Check its rights", path.display())))
}
