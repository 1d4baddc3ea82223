//! Changes one user in the users file.

use serde_json::{Map, Value, json};

use super::{UsersFile, is_missing, rewrite};
use crate::{
    config::{Document, Problem, Settings, read_text},
    disk,
    users::{User, check_login, fold_login, password::Hash},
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

/// Rewrites the file atomically, after any other editor has finished. Gives the user as they are now, or were
/// before their removal. It blocks, and on a problem the file is untouched.
pub fn apply(settings: &Settings, login: &str, edit: Edit) -> Result<User, Problem> {
    let path = &settings.users.static_users_file;
    let name = path.display().to_string();
    let problem = |message: String| Problem::new(&name, message);
    check_login(login).map_err(|fault| problem(format!("a login {fault}")))?;

    let _lock = disk::lock(path)?;
    let text = if is_missing(path) { String::new() } else { read_text(path)? };
    let document = Document::parse(&name, &text)?;
    let before = UsersFile::from_document(settings, &document)?;
    let old: Map<String, Value> = document.deserialize()?;
    let key = old.keys().find(|key| fold_login(key) == fold_login(login)).map_or(login.trim(), String::as_str);

    let mut users = old.clone();
    match (edit, users.get_mut(key).and_then(Value::as_object_mut)) {
        (Edit::Add { .. }, Some(_)) => return Err(problem(format!("already has the user {key:?}"))),
        (Edit::Add { uid, display_name, email, roles, hash }, None) => {
            let uid = uid.unwrap_or_else(|| uuid::Uuid::new_v4().to_string());
            let mut entry = json!({
                "secret": hash.as_str(), "uid": uid, "displayName": display_name, "email": email, "roles": roles,
            });
            entry.as_object_mut().into_iter().for_each(|entry| entry.retain(|_, value| !value.is_null()));
            users.insert(key.into(), entry);
        }
        (_, None) => return Err(problem(format!("has no user {key:?}. `doorkeeper users list` shows who is there"))),
        (Edit::Password(hash), Some(entry)) => drop(entry.insert("secret".into(), hash.as_str().into())),
        (Edit::Roles(roles), Some(entry)) => drop(entry.insert("roles".into(), roles.into())),
        (Edit::Disable, Some(entry)) => drop(entry.insert("disabled".into(), true.into())),
        (Edit::Enable, Some(entry)) => drop(entry.shift_remove("disabled")),
        (Edit::Remove, Some(_)) => drop(users.shift_remove(key)),
    }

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
    entry.map(|entry| entry.user.clone()).ok_or_else(|| problem(format!("has no user {key:?}")))
}
