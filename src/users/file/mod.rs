//! The users file.

mod clashes;
pub mod edit;
mod entry;
mod provider;
mod rewrite;
mod written;

use std::{
    collections::{BTreeMap, HashMap},
    path::{Path, PathBuf},
};

use self::written::Written;
use super::{check_login, fold_login};
use crate::{
    config::{Document, Problem, Settings},
    uid::Uid,
};

pub use entry::{Change, Entry};
pub use provider::FileProvider;

/// The file as it was at one moment.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct UsersFile {
    path: PathBuf,
    exists: bool,
    /// By folded login.
    entries: BTreeMap<String, Entry>,
    /// From uid to folded login.
    logins: HashMap<String, String>,
    warnings: Vec<Problem>,
}

impl UsersFile {
    /// A file that is not there has no users.
    pub fn load(settings: &Settings) -> Result<Self, Problem> {
        Problem::first_or(Self::collect_errors(settings))
    }

    /// Every problem in the file, and the users that have none.
    pub fn collect_errors(settings: &Settings) -> (Self, Vec<Problem>) {
        let path = &settings.users.static_users_file;
        let empty = Self { path: path.clone(), ..Self::default() };
        if is_missing(path) {
            return (empty, Vec::new());
        }
        match Document::read(path) {
            Ok(document) => Self::collect_errors_in(settings, &document),
            Err(problem) => (empty, vec![problem]),
        }
    }

    /// As [`UsersFile::load`], but a file that has vanished or is blank is a problem: an editor may be half-way
    /// through saving it, and taking that at its word would end everyone's sessions.
    pub fn reload(&self, settings: &Settings) -> Result<Self, Problem> {
        let path = &settings.users.static_users_file;
        if self.entries.is_empty() {
            return Self::load(settings);
        }
        let document = Document::read(path)?;
        let file = Self::from_document(settings, &document)?;
        if file.entries.is_empty() && document.to_json().is_null() {
            return Err(Problem::new(path.display(), "is blank. To remove every user, write {} in it"));
        }
        Ok(file)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn exists(&self) -> bool {
        self.exists
    }

    /// What was accepted, but may not do what its writer meant.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }

    /// In the order of their logins.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = &Entry> {
        self.entries.values()
    }

    pub fn by_login(&self, login: &str) -> Option<&Entry> {
        self.entries.get(&fold_login(login))
    }

    pub fn by_uid(&self, uid: &str) -> Option<&Entry> {
        self.entries.get(self.logins.get(uid)?)
    }

    /// The uids of `earlier` whose users are no longer the same.
    pub fn changes_since(&self, earlier: &Self) -> Vec<(Uid, Change)> {
        let change = |old: &Entry| match self.by_uid(&old.user.uid) {
            None => Some(Change::Removed),
            Some(new) if new.hash != old.hash && fold_login(&new.user.login) != fold_login(&old.user.login) => {
                Some(Change::Replaced)
            }
            Some(new) if new.disabled && !old.disabled => Some(Change::Disabled),
            Some(new) if new.hash != old.hash => Some(Change::Password),
            Some(new) if new.user.roles != old.user.roles => Some(Change::Roles),
            Some(new) => (new != old).then_some(Change::Details),
        };
        earlier.entries().filter_map(|old| Some((old.user.uid(), change(old)?))).collect()
    }

    fn from_document(settings: &Settings, document: &Document) -> Result<Self, Problem> {
        Problem::first_or(Self::collect_errors_in(settings, document))
    }

    fn collect_errors_in(settings: &Settings, document: &Document) -> (Self, Vec<Problem>) {
        let mut file = Self { path: settings.users.static_users_file.clone(), exists: true, ..Self::default() };
        let mut problems = Vec::new();
        let mut logins = HashMap::new();
        let mut uids = HashMap::new();
        document.each_entry(|key, written: Option<Written>, unread| {
            let Some(written) = written else { return problems.extend(unread) };
            let mut faults = Vec::new();
            let mut warnings = Vec::new();
            faults.extend(check_login(key).err().map(|fault| (String::new(), format!("a login {fault}"))));
            if let Some(twin) = logins.insert(fold_login(key), key.trim().to_owned()) {
                faults
                    .push((String::new(), format!("is the same login as {twin:?}, since case is ignored. Remove one")));
            }
            if let Some(uid) = written.uid.as_deref().map(str::trim) {
                if let Some(twin) = uids.insert(uid.to_owned(), key.trim().to_owned()) {
                    faults.push((".uid".into(), format!("is also the uid of {twin:?}. Give each their own")));
                }
                if let Some(owner) = settings.owner_of_uid(uid) {
                    faults.push((".uid".into(), format!("begins like the uids of {owner:?}. Change it, or that name")));
                }
            }
            // A value that could not be read is not also missing.
            for (field, is_there) in [("secret", written.secret.is_some()), ("uid", written.uid.is_some())] {
                if !is_there && !unread.iter().any(|problem| problem.touches(&format!("{key}.{field}"))) {
                    faults.push((String::new(), format!("`{field}` is missing. Add it")));
                }
            }
            let entry = written.into_entry(key.trim(), &mut faults, &mut warnings);
            if let Some(entry) = entry.filter(|_| faults.is_empty() && unread.is_empty()) {
                file.logins.insert(entry.user.uid.clone(), fold_login(key));
                file.entries.insert(fold_login(key), entry);
            }
            problems.extend(unread);
            let placed = |(field, message): (String, String)| document.problem(&format!("{key}{field}"), message);
            problems.extend(faults.into_iter().map(placed));
            file.warnings.extend(warnings.into_iter().map(placed));
        });
        (file, problems)
    }
}

fn is_missing(path: &Path) -> bool {
    path.try_exists().is_ok_and(|exists| !exists)
}

#[cfg(test)]
mod tests;
