//! Makes an account of one row, whatever the other system called its columns.

use std::{collections::BTreeSet, fmt::Display};

use serde_json::Value;

use super::{
    columns::{CREATED, DISPLAY_NAME, EMAIL, HASH, LOGIN, ROLES, SECRET_PARTS, UID, UPDATED, unwrapped},
    date_order::{self, DateOrders},
    rows::Row,
};
use crate::{
    store::Account,
    users::{
        accounts::new_account,
        check_display_name, check_email, check_login, check_role, check_roles_fit, check_uid,
        foreign_fields::{StatusField, VERIFIED, flag, plain, text, whole_number},
        password::Hash,
    },
};

/// What holds for every row of a JSON or CSV export.
pub struct TableContext {
    pub now: u64,
    /// Whether the format tells the number `7.0` from the text. JSON does, and CSV does not.
    pub has_types: bool,
    pub orders: DateOrders,
    /// Where the other system recorded verification, a value that is empty or missing means that there was none.
    pub records_verification: bool,
}

pub fn records_verification(row: &Row) -> bool {
    row.keys().any(|name| VERIFIED.contains(&plain(name).as_str()))
}

/// The error says what is wrong, and never quotes a hash.
pub fn from_row(
    row: Row,
    context: &TableContext,
    left_out: &mut BTreeSet<String>,
    warnings: &mut Vec<String>,
) -> Result<Account, String> {
    let TableContext { now, has_types, orders, records_verification } = context;
    let mut row = Columns::of(row);
    let email = row.take(EMAIL, email)?;
    let as_login = |value: &Value| text(value).and_then(|login| check_login(&login).map(|()| login));
    let login = match email.clone() {
        Some(login) => login,
        None => row.take(LOGIN, as_login)?.ok_or("has no `email`")?,
    };
    let hash: Hash = row.take(HASH, |value| text(value)?.parse())?.ok_or("has no `passwordHash`")?;

    let mut account = new_account(&login, &hash, *now);
    if let Some((uid, written)) = row.take(UID, |value| uid(value, *has_types))? {
        warnings.extend(written.map(|written| format!("the uid {written} is read as {uid}")));
        account.uid = uid;
    }
    account.display_name = row.take(DISPLAY_NAME, display_name)?;
    account.roles = row.take(ROLES, roles)?.unwrap_or_default();
    for name in account.roles.iter().chain([&login]).filter(|name| !has_types && name.contains('.')) {
        warnings.extend(whole_number(name).map(|whole| format!("{name} stays as it is written, and is not {whole}")));
    }
    let as_verified =
        |value: &Value| flag(value).or_else(|fault| date_order::readings(value).map(|_| true).ok_or(fault));
    let is_verified = row.take(VERIFIED, as_verified)?;
    account.email = email.filter(|_| is_verified.unwrap_or(!records_verification));
    account.created_at = row.take(&[CREATED], |value| orders.time(CREATED, value))?.unwrap_or(*now);
    account.updated_at = row.take(&[UPDATED], |value| orders.time(UPDATED, value))?.unwrap_or(*now);
    row.add_rest_to(account, left_out)
}

/// Authelia's users sign in with their key and not with their email, and only `groups` gives them rights.
pub fn from_authelia(login: &str, row: Row, now: u64, left_out: &mut BTreeSet<String>) -> Result<Account, String> {
    check_login(login).map_err(|fault| format!("the login {fault}"))?;
    let mut row = Columns::of(row);
    let read = || {
        let hash = row.take(&["password"], |value| foreign_hash(&text(value)?))?.ok_or("`password` is missing")?;
        let mut account = new_account(login, &hash, now);
        account.email = row.take(&["email"], email)?;
        account.display_name = row.take(&["displayname"], display_name)?;
        account.roles = row.take(&["groups"], roles)?.unwrap_or_default();
        row.add_rest_to(account, left_out)
    };
    read().map_err(|fault: String| format!("the user {login:?}: {fault}"))
}

/// A hash from htpasswd or Authelia, where 64 hex digits cannot be one of Node doorkeeper's.
pub fn foreign_hash(text: &str) -> Result<Hash, &'static str> {
    match text.parse::<Hash>()? {
        hash if hash.is_sha256() => Err("is 64 hex digits, which is no hash in such a file. Set a new password"),
        hash => Ok(hash),
    }
}

/// Each column's plain name, its name as written, and its value.
struct Columns(Vec<(String, String, Value)>);

impl Columns {
    fn of(row: Row) -> Self {
        let given = row
            .into_iter()
            .filter(|(_, value)| !value.is_null() && value.as_str().is_none_or(|text| !text.trim().is_empty()));
        Self(given.map(|(name, value)| (plain(&name), name, value)).collect())
    }

    fn take<T, E: Display>(
        &mut self,
        names: &[&str],
        read: impl Fn(&Value) -> Result<T, E>,
    ) -> Result<Option<T>, String> {
        let found = names.iter().find_map(|wanted| self.0.iter().position(|(plain, ..)| plain == wanted));
        let Some((_, name, value)) = found.map(|position| self.0.remove(position)) else { return Ok(None) };
        read(unwrapped(&value)).map(Some).map_err(|fault| format!("`{name}` {fault}"))
    }

    fn add_rest_to(self, mut account: Account, left_out: &mut BTreeSet<String>) -> Result<Account, String> {
        for (plain, name, value) in self.0 {
            // Any sign that the other system kept someone out must keep them out here.
            if let Some(field) = StatusField::named(&name) {
                let disables = if field == StatusField::InactiveSince { Ok(true) } else { field.disables(&value) };
                account.active &= !disables.map_err(|fault| format!("`{name}` {fault}"))?;
            } else if plain == "pw" || SECRET_PARTS.iter().any(|part| plain.contains(part)) || !is_flat(&value) {
                left_out.insert(name);
            } else {
                account.fields.insert(name, value);
            }
        }
        Ok(account)
    }
}

/// A nested object can hold secrets under any name.
fn is_flat(value: &Value) -> bool {
    match value {
        Value::Object(_) => false,
        Value::Array(items) => items.iter().all(|item| !item.is_array() && !item.is_object()),
        _ => true,
    }
}

fn email(value: &Value) -> Result<String, &'static str> {
    text(value).and_then(|email| check_email(&email).map(|()| email))
}

fn display_name(value: &Value) -> Result<String, &'static str> {
    text(value).and_then(|name| check_display_name(&name).map(|()| name))
}

/// The uid, and how it was written if that differs.
fn uid(value: &Value, has_types: bool) -> Result<(String, Option<String>), &'static str> {
    const REWRITTEN: &str = "looks like a number that a spreadsheet has rewritten. Export the column as text";
    if let Some(number) = value.as_f64().filter(|_| value.is_f64()) {
        // Beyond 15 digits, parsing the JSON may have changed the last of them.
        let whole = whole_number(&value.to_string()).filter(|_| number.abs() < 1e15).ok_or(REWRITTEN)?;
        return Ok((whole, Some(value.to_string())));
    }
    let uid = text(value)?;
    // A spreadsheet rounds what it writes with an exponent, as in 1.23457E+11.
    match whole_number(&uid).filter(|_| !uid.contains(['e', 'E'])) {
        Some(_) if has_types => Ok((uid, None)),
        Some(whole) => Ok((whole, Some(uid))),
        None if uid.contains(['.', ',', '+']) && uid.replace(',', ".").parse::<f64>().is_ok() => Err(REWRITTEN),
        None => check_uid(&uid).map(|()| (uid, None)),
    }
}

/// A list, or one written in a cell: `a,b`, `a;b`, `a|b`, `["a","b"]`, or PostgreSQL's `{a,b}`.
fn roles(value: &Value) -> Result<Vec<String>, &'static str> {
    let roles: Vec<String> = match value {
        Value::Array(items) => items.iter().map(text).collect::<Result<_, _>>()?,
        Value::String(cell) if cell.trim_start().starts_with('[') => {
            serde_json::from_str(cell).map_err(|_| "must be a list such as [\"staff\", \"admin\"]")?
        }
        other => {
            let cell = text(other)?;
            let items = cell.trim_matches(['{', '}']).split([',', ';', '|']).map(|role| role.trim().trim_matches('"'));
            items.filter(|role| !role.is_empty()).map(str::to_owned).collect()
        }
    };
    check_roles_fit(&roles)?;
    roles.iter().try_for_each(|role| check_role(role)).map(|()| roles)
}
