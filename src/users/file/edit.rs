//! Changes one user in the users file.

use serde_json::{Map, Value, json};

use super::{Entry, UsersFile, floats::users_to_rewrite, is_missing, rewrite, written::disables};
use crate::{
    config::{Document, Problem, Settings, read_text},
    disk,
    users::{check_login, fold_login, password::Hash},
};

#[derive(Debug, Clone)]
pub enum Edit {
    /// Without a uid, the user gets a random one.
    Add {
        uid: Option<String>,
        display_name: Option<String>,
        email: Option<String>,
        roles: Vec<String>,
        hash: Hash,
    },
    Password(Hash),
    Roles(Vec<String>),
    Disable,
    Enable,
    Remove,
}

/// Edits of one user, which are made together or not at all.
#[derive(Debug, Clone)]
pub struct Update {
    pub login: String,
    /// What the caller read before deciding on the edits. Its uid, hash, roles and state must still be the file's.
    pub expected: Option<Entry>,
    pub edits: Vec<Edit>,
}

/// Why an update was not made. The file is untouched in either case.
#[derive(Debug, thiserror::Error)]
pub enum UpdateError {
    #[error("the user was changed meanwhile")]
    Outdated,
    #[error(transparent)]
    Refused(#[from] Problem),
}

/// Rewrites the file atomically, after any other editor has finished. Gives the user as they are now, or were
/// before their removal. It blocks.
pub fn apply(settings: &Settings, Update { login, expected, edits }: Update) -> Result<Entry, UpdateError> {
    let path = &settings.users.static_users_file;
    let name = path.display().to_string();
    let problem = |message: String| Problem::new(&name, message);
    check_login(&login).map_err(|fault| problem(format!("a login {fault}")))?;

    let _lock = disk::lock(path)?;
    let text = if is_missing(path) { String::new() } else { read_text(path)? };
    let document = Document::parse(&name, &text)?;
    let before = UsersFile::from_document(settings, &document)?;
    if expected.is_some_and(|expected| !before.by_login(&login).is_some_and(|entry| is_unchanged(&expected, entry))) {
        return Err(UpdateError::Outdated);
    }
    let old = users_to_rewrite(&document)?;
    let key = old.keys().find(|key| fold_login(key) == fold_login(&login)).map_or(login.trim(), String::as_str);
    let mut users = old.clone();
    edits.into_iter().try_for_each(|edit| edit.make(&mut users, key)).map_err(problem)?;

    let mut new_text =
        rewrite::with_users(&name, &text, &document, key, &users).map_err(|fault| problem(fault.into()))?;
    let after = UsersFile::from_document(settings, &Document::parse(&name, &new_text)?)?;
    if users != old {
        if std::fs::read(path).is_ok_and(|bytes| bytes.contains(&b'\r')) {
            new_text = new_text.replace('\n', "\r\n");
        }
        disk::replace(path, new_text.as_bytes())?;
    }
    let entry = after.by_login(key).or_else(|| before.by_login(key));
    Ok(entry.cloned().ok_or_else(|| problem(format!("has no user {key:?}")))?)
}

fn is_unchanged(read: &Entry, now: &Entry) -> bool {
    (&read.user.uid, &read.hash, &read.user.roles, read.disabled)
        == (&now.user.uid, &now.hash, &now.user.roles, now.disabled)
}

impl Edit {
    fn make(self, users: &mut Map<String, Value>, key: &str) -> Result<(), String> {
        match (self, users.get_mut(key).and_then(Value::as_object_mut)) {
            (Self::Add { .. }, Some(_)) => return Err(format!("already has the user {key:?}")),
            (Self::Add { uid, display_name, email, roles, hash }, None) => {
                let uid = uid.unwrap_or_else(|| uuid::Uuid::new_v4().to_string());
                let mut entry = json!({
                    "secret": hash.as_str(), "uid": uid, "displayName": display_name, "email": email, "roles": roles,
                });
                entry.as_object_mut().into_iter().for_each(|entry| entry.retain(|_, value| !value.is_null()));
                users.insert(key.into(), entry);
            }
            (_, None) => return Err(format!("has no user {key:?}. `doorkeeper users list` shows who is there")),
            (Self::Password(hash), Some(entry)) => drop(entry.insert("secret".into(), hash.as_str().into())),
            (Self::Roles(roles), Some(entry)) => drop(entry.insert("roles".into(), roles.into())),
            (Self::Disable, Some(entry)) => drop(entry.insert("disabled".into(), true.into())),
            (Self::Enable, Some(entry)) => {
                entry.retain(|name, value| name != "disabled" && disables(name, value) != Some(Ok(true)));
            }
            (Self::Remove, Some(_)) => drop(users.shift_remove(key)),
        }
        Ok(())
    }
}
