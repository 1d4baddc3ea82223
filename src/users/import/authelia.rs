//! Reads Authelia's `users_database.yml`.

use std::{collections::BTreeSet, path::Path};

use serde_json::{Map, Value};

use super::{account, collector::AccountCollector, rows::LineFault};
use crate::{
    config::{Document, Problem},
    store::Account,
    users::foreign_fields::plain,
};

/// The sections inside a user. Each of their values becomes an extra field, such as `address.country`.
const SECTIONS: [&str; 2] = ["address", "extra"];
/// What a misspelt or misplaced key was probably meant to be. Authelia ignores such a key too.
const GUARDS: [&str; 4] = ["disabled", "disable", "groups", "group"];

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
        for key in stray_guards(&fields) {
            collector
                .warn(line, format!("{login:?} has `{key}`, which has no effect. Check its spelling and indentation"));
        }
        let account = user(&login, fields, now, &mut collector.import.left_out);
        collector.add(line, account);
    }
    for (key, _) in root.iter().filter(|(_, value)| is_user(value) || holds_user(value)) {
        let fault = format!("{key:?} has a password, but stands outside `users`. Check the indentation, or remove it");
        collector.add(line_of(&[key]), Err(fault));
    }
    for key in root.keys().filter(|key| GUARDS.contains(&plain(key).as_str())) {
        collector.warn(line_of(&[key]), format!("`{key}` stands outside any user, and has no effect. Indent it"));
    }
    for (line, _) in (1..).zip(text.lines()).filter(|(_, line)| is_commented_password(line)) {
        collector
            .warn(line, "this password is commented out, so it is not imported, nor is a user who has no other".into());
    }
    Ok(())
}

fn stray_guards(fields: &Value) -> Vec<String> {
    let keys =
        |section: &Value| Vec::from_iter(section.as_object().into_iter().flat_map(Map::keys).map(|key| plain(key)));
    let misspelt = keys(fields).into_iter().filter(|key| key == "disable" || key == "group");
    let nested = SECTIONS.iter().flat_map(|section| {
        let guards = keys(&fields[section]).into_iter().filter(|key| GUARDS.contains(&key.as_str()));
        guards.map(move |key| format!("{section}.{key}"))
    });
    misspelt.chain(nested).collect()
}

fn is_commented_password(line: &str) -> bool {
    let comment = line.trim_start().strip_prefix('#').unwrap_or_default();
    comment.trim_start_matches(['#', ' ']).starts_with("password:") && comment.contains('$')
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
    value.as_object().is_some_and(|fields| fields.keys().any(|key| plain(key) == "password"))
}

fn holds_user(value: &Value) -> bool {
    value.as_object().is_some_and(|section| section.values().any(is_user))
}
