//! The users file.

mod clashes;
pub mod edit;
mod entry;
mod floats;
mod provider;
mod rewrite;
mod written;

use std::{
    collections::{BTreeMap, HashMap},
    path::{Path, PathBuf},
};

use self::{floats::Floats, written::Written};
use super::{check_login, fold_login, foreign_fields::whole_number};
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
    /// From a whole number to the uid that spells it otherwise, such as from `7` to `7.0`.
    spellings: HashMap<String, String>,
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
        match Document::read_unparsed(path) {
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
        let document = Document::read_unparsed(path)?;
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

    /// The user whose uid is the same number as `uid` in another spelling, as `7` is for `7.0`, if nobody has `uid`.
    pub fn by_other_spelling(&self, uid: &str) -> Option<&Entry> {
        let number = whole_number(uid).unwrap_or_else(|| uid.into());
        let entry = self.by_uid(&number).or_else(|| self.by_uid(self.spellings.get(&number)?));
        entry.filter(|_| self.by_uid(uid).is_none())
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
        let floats = Floats::of(document);
        document.each_entry(|key, written: Option<Written>, unread| {
            let Some(mut written) = written else { return problems.extend(unread) };
            let mut faults = Vec::new();
            let mut warnings = Vec::new();
            written.read_floats(key, &floats, &mut warnings);
            faults.extend(check_login(key).err().map(|fault| (String::new(), format!("a login {fault}"))));
            if let Some(twin) = logins.insert(fold_login(key), key.trim().to_owned()) {
                faults
                    .push((String::new(), format!("is the same login as {twin:?}, since case is ignored. Remove one")));
            }
            if let Some(uid) = written.uid.as_deref().map(str::trim) {
                let holder = (key.trim().to_owned(), written.written_uid.clone());
                if let Some((twin, twins_spelling)) = uids.insert(uid.to_owned(), holder) {
                    let spelling = written.written_uid.clone().or(twins_spelling);
                    let cause = spelling.map(|number| format!(", since {number} without quotes is read as {uid}"));
                    let message =
                        format!("is also the uid of {twin:?}{}. Give each their own", cause.unwrap_or_default());
                    faults.push((".uid".into(), message));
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
                file.spellings.extend(whole_number(&entry.user.uid).map(|number| (number, entry.user.uid.clone())));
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
