//! Makes an account of one row, whatever the other system called its columns.

use std::{collections::BTreeSet, time::UNIX_EPOCH};

use serde_json::Value;

use super::{
    columns::{DISPLAY_NAME, EMAIL, HASH, LOGIN, ROLES, SECRET_PARTS, UID, VERIFIED},
    rows::Row,
};
use crate::{
    store::Account,
    users::{
        accounts::new_account,
        check_display_name, check_email, check_login, check_role, check_roles_fit, check_uid,
        foreign_fields::{StatusField, flag, plain, text},
        password::Hash,
    },
};

/// The error says what is wrong, and never quotes a hash.
pub fn from_row(row: Row, now: u64, left_out: &mut BTreeSet<String>) -> Result<Account, String> {
    // Where the other system recorded verification, an empty value means that there was none.
    let records_verification = row.keys().any(|name| VERIFIED.contains(&plain(name).as_str()));
    let given = row
        .into_iter()
        .filter(|(_, value)| !value.is_null() && value.as_str().is_none_or(|text| !text.trim().is_empty()));
    let mut row = Columns(given.map(|(name, value)| (plain(&name), name, value)).collect());
    let email = row.take(EMAIL, |value| text(value).and_then(|email| check_email(&email).map(|()| email)))?;
    let as_login = |value: &Value| text(value).and_then(|login| check_login(&login).map(|()| login));
    let login = match email.clone() {
        Some(login) => login,
        None => row.take(LOGIN, as_login)?.ok_or("has no `email`")?,
    };
    let hash: Hash = row.take(HASH, |value| text(value)?.parse())?.ok_or("has no `passwordHash`")?;

    let mut account = new_account(&login, &hash, now);
    account.uid = row.take(UID, uid)?.unwrap_or(account.uid);
    account.display_name =
        row.take(DISPLAY_NAME, |value| text(value).and_then(|name| check_display_name(&name).map(|()| name)))?;
    account.roles = row.take(ROLES, roles)?.unwrap_or_default();
    let is_verified =
        row.take(VERIFIED, |value| flag(value).or_else(|fault| time(value).map(|_| true).or(Err(fault))))?;
    account.email = email.filter(|_| is_verified.unwrap_or(!records_verification));
    account.created_at = row.take(&["createdat"], time)?.unwrap_or(now);
    account.updated_at = row.take(&["updatedat"], time)?.unwrap_or(now);
    for (plain, name, value) in row.0 {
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

/// Each column's plain name, its name as written, and its value.
struct Columns(Vec<(String, String, Value)>);

impl Columns {
    fn take<T>(
        &mut self,
        names: &[&str],
        read: impl Fn(&Value) -> Result<T, &'static str>,
    ) -> Result<Option<T>, String> {
        let found = names.iter().find_map(|wanted| self.0.iter().position(|(plain, ..)| plain == wanted));
        let Some((_, name, value)) = found.map(|position| self.0.remove(position)) else { return Ok(None) };
        // MongoDB writes an id as {"$oid": …}, and a time as {"$date": …}.
        let inner = value.get("$oid").or(value.get("$date")).unwrap_or(&value);
        read(inner).map(Some).map_err(|fault| format!("`{name}` {fault}"))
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

fn uid(value: &Value) -> Result<String, &'static str> {
    let uid = if value.is_f64() { value.to_string() } else { text(value)? };
    if value.is_f64() || uid.contains(['.', ',', '+']) && uid.replace(',', ".").parse::<f64>().is_ok() {
        return Err("looks like a number that a spreadsheet has rewritten. Export the column as text");
    }
    check_uid(&uid).map(|()| uid)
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

/// ISO 8601, in UTC unless it has an offset, or seconds or milliseconds since 1970.
fn time(value: &Value) -> Result<u64, &'static str> {
    const FAULT: &str = "must be a time such as 2024-02-01T09:30:00Z. Rewrite the column, or remove it";
    let text = text(value).map_err(|_| FAULT)?;
    match text.parse::<u64>() {
        Ok(millis @ 100_000_000_000..) => return Ok(millis / 1000),
        Ok(seconds @ 100_000_000..) => return Ok(seconds),
        _ => {}
    }
    let (date, rest) = text.split_at_checked(10).ok_or(FAULT)?;
    let (clock, offset) = rest.split_at(rest.find(['+', '-']).unwrap_or(rest.len()));
    let clock = clock.trim_start_matches(['T', ' ']).trim_end_matches(['Z', ' ', 'U', 'T', 'C']);
    let padding = "00:00:00".get(clock.len()..).unwrap_or("");
    let local = humantime::parse_rfc3339_weak(&format!("{date}T{clock}{padding}")).map_err(|_| FAULT)?;
    let local = local.duration_since(UNIX_EPOCH).map_err(|_| FAULT)?.as_secs();
    let digits: u16 = format!("{:0<4}", offset.get(1..).unwrap_or("").replace(':', "")).parse().map_err(|_| FAULT)?;
    let shift = u64::from(digits / 100) * 3600 + u64::from(digits % 100) * 60;
    Ok(if offset.starts_with('-') { local + shift } else { local.saturating_sub(shift) })
}
