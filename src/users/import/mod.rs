//! Reads accounts from another system's export, in JSON or CSV.

mod account;
mod columns;
mod rows;
#[cfg(test)]
mod tests;

use std::{
    collections::{BTreeSet, HashMap},
    path::Path,
};

use crate::{
    config::{Problem, Settings, read_text},
    store::Account,
};

/// A file whose every row is good.
pub struct Import {
    pub accounts: Vec<Account>,
    /// The line on which each account begins.
    pub lines: Vec<usize>,
    /// Columns that look like secrets. Extra fields are shown to users and backends, so these are not kept.
    pub left_out: BTreeSet<String>,
}

impl Import {
    /// The error has one problem for each bad row.
    pub fn read(path: &Path, settings: &Settings, now: u64) -> Result<Self, Vec<Problem>> {
        let text = read_text(path).map_err(|problem| vec![problem])?;
        Self::parse(&text, settings, now).map_err(|faults| {
            let place = |(line, fault)| Problem::new(format!("{}:{line}", path.display()), fault);
            faults.into_iter().map(place).collect()
        })
    }

    fn parse(text: &str, settings: &Settings, now: u64) -> Result<Self, Vec<(usize, String)>> {
        let mut import = Self { accounts: Vec::new(), lines: Vec::new(), left_out: BTreeSet::new() };
        let mut faults = Vec::new();
        let mut logins = HashMap::new();
        let mut uids = HashMap::new();
        let unreadable = rows::read(text, &mut |line, row| {
            let account = row.and_then(|row| account::from_row(row, now, &mut import.left_out)).and_then(|account| {
                if let Some(first) = logins.insert(account.key.clone(), line) {
                    return Err(format!("{:?} is also on line {first}. Case is ignored. Remove one", account.login));
                }
                if let Some(first) = uids.insert(account.uid.clone(), line) {
                    return Err(format!("the uid {:?} is also on line {first}. Give each their own", account.uid));
                }
                match settings.owner_of_uid(&account.uid) {
                    Some(owner) => Err(format!("the uid {:?} begins like those of the provider {owner}", account.uid)),
                    None => Ok(account),
                }
            });
            match account {
                Ok(account) => {
                    import.accounts.push(account);
                    import.lines.push(line);
                }
                Err(fault) => faults.push((line, fault)),
            }
        });
        faults.extend(unreadable.err());
        if faults.is_empty() && import.accounts.is_empty() {
            faults.push((1, "holds no account".into()));
        }
        if faults.is_empty() { Ok(import) } else { Err(faults) }
    }
}
