//! Gathers the accounts and the faults of an export, and finds the accounts that clash with each other.

use std::collections::{BTreeSet, HashMap};

use super::rows::LineFault;
use crate::{config::Settings, store::Account};

/// A file whose every row is good.
#[derive(Default)]
pub struct Import {
    pub accounts: Vec<Account>,
    /// The line on which each account begins.
    pub lines: Vec<usize>,
    /// Columns that look like secrets. Extra fields are shown to users and backends, so these are not kept.
    pub left_out: BTreeSet<String>,
    /// What was accepted, but may not be what the writer meant, each with its line.
    pub warnings: Vec<(usize, String)>,
}

pub struct AccountCollector<'a> {
    pub import: Import,
    settings: &'a Settings,
    faults: Vec<LineFault>,
    /// The line of each folded login.
    logins: HashMap<String, usize>,
    /// The line of each uid.
    uids: HashMap<String, usize>,
}

impl<'a> AccountCollector<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        Self { import: Import::default(), settings, faults: Vec::new(), logins: HashMap::new(), uids: HashMap::new() }
    }

    pub fn add(&mut self, line: usize, account: Result<Account, String>) {
        match account.and_then(|account| self.check_unique(line, &account).map(|()| account)) {
            Ok(account) => {
                self.import.accounts.push(account);
                self.import.lines.push(line);
            }
            Err(fault) => self.faults.push((line, fault)),
        }
    }

    pub fn warn(&mut self, line: usize, warning: String) {
        self.import.warnings.push((line, warning));
    }

    pub fn finish(mut self) -> Result<Import, Vec<LineFault>> {
        if self.faults.is_empty() && self.import.accounts.is_empty() {
            self.faults.push((1, "holds no account".into()));
        }
        self.faults.sort_by_key(|(line, _)| *line);
        if self.faults.is_empty() { Ok(self.import) } else { Err(self.faults) }
    }

    fn check_unique(&mut self, line: usize, account: &Account) -> Result<(), String> {
        if let Some(first) = self.logins.insert(account.key.clone(), line) {
            return Err(format!("{:?} is also on line {first}. Case is ignored. Remove one", account.login));
        }
        if let Some(first) = self.uids.insert(account.uid.clone(), line) {
            return Err(format!("the uid {:?} is also on line {first}. Give each their own", account.uid));
        }
        match self.settings.owner_of_uid(&account.uid) {
            Some(owner) => Err(format!("the uid {:?} begins like those of the provider {owner}", account.uid)),
            None => Ok(()),
        }
    }
}
