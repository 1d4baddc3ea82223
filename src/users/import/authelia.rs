//! Reads Authelia's `users_database.yml`.

use std::{collections::BTreeSet, path::Path};

use serde_json::{Map, Value};

use super::{account, collector::AccountCollector, rows::LineFault};
use crate::{
    config::{Document, Problem},
    store::Account,
};

/// The sections inside a user. Each of their values becomes an extra field, such as `address.country`.
const SECTIONS: [&str; 2] = ["address", "extra"];

/// The error is what makes the whole text unreadable.
pub fn read(path: &Path, text: &str, now: u64, collector: &mut AccountCollector) -> Result<(), LineFault> {
    let placed = |problem: Problem| (Document::line_in(&problem.place).unwrap_or(1), problem.message);
    let document = Document::parse(path.display().to_string(), text).map_err(placed)?;
    let line_of = |keys: &[&str]| document.line_of(keys).unwrap_or(1);
    let mut root: Map<String, Value> = document.deserialize().map_err(placed)?;
    let users = match root.shift_remove("users") {
        Some(Value::Object(users)) => users,
        Some(Value::Null) => Map::new(),
        Some(_) => return Err((line_of(&["users"]), "`users` must be a section with a key for each login".into())),
        None => return Err((1, "has no section `users`, as Authelia's users_database.yml has".into())),
    };
    for (login, fields) in users {
        let line = line_of(&["users", &login]);
        let account = user(&login, fields, now, &mut collector.import.left_out);
        collector.add(line, account);
    }
    for (key, _) in root.iter().filter(|(_, value)| is_user(value) || holds_user(value)) {
        let fault = format!("{key:?} has a password, but stands outside `users`. Check the indentation, or remove it");
        collector.add(line_of(&[key]), Err(fault));
    }
    Ok(())
}

fn user(login: &str, fields: Value, now: u64, left_out: &mut BTreeSet<String>) -> Result<Account, String> {
    // Such a key may be a whole line with a password in it, so the message does not quote it.
    let Value::Object(fields) = fields else {
        return Err("expected a login with `password:` indented below it. Check the indentation and the colons".into());
    };
    let mut row = Map::new();
    for (name, value) in fields {
        match (name.as_str(), value) {
            (_, value) if is_user(&value) => {
                return Err(format!("{login:?} has the user {name:?} inside it. Check the indentation"));
            }
            (_, Value::Object(section)) if SECTIONS.contains(&name.as_str()) => {
                row.extend(section.into_iter().map(|(key, value)| (format!("{name}.{key}"), value)));
            }
            ("displayname" | "groups", value) => drop(row.insert(name, as_text(value))),
            (_, value) => drop(row.insert(name, value)),
        }
    }
    account::from_authelia(login, row, now, left_out)
}

/// Authelia reads a name such as `1.5` or `true` as text.
fn as_text(value: Value) -> Value {
    match value {
        Value::Array(items) => items.into_iter().map(as_text).collect(),
        Value::Bool(_) | Value::Number(_) => value.to_string().into(),
        other => other,
    }
}

fn is_user(value: &Value) -> bool {
    value.get("password").is_some()
}

fn holds_user(value: &Value) -> bool {
    value.as_object().is_some_and(|section| section.values().any(is_user))
}
