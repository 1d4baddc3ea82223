//! The names that other systems give their columns.
//!
//! Names are compared in lower case, without punctuation. If a row has several from one list, the first counts.

use serde_json::Value;

use crate::users::foreign_fields::plain;

pub const EMAIL: &[&str] = &["email", "emailaddress", "mail"];
pub const LOGIN: &[&str] = &["login", "username"];
pub const HASH: &[&str] =
    &["passwordhash", "hashedpassword", "encryptedpassword", "passworddigest", "password", "hash", "secret"];
pub const UID: &[&str] = &["uid", "id", "uuid", "userid"];
pub const DISPLAY_NAME: &[&str] = &["displayname", "name", "fullname"];
pub const ROLES: &[&str] = &["roles", "role"];
pub const CREATED: &str = "createdat";
pub const UPDATED: &str = "updatedat";
pub const SECRET_PARTS: &[&str] =
    &["pass", "pwd", "secret", "token", "hash", "salt", "otp", "apikey", "recovery", "reset"];

/// MongoDB writes an id as `{"$oid": …}`, and a time as `{"$date": …}`.
pub fn unwrapped(value: &Value) -> &Value {
    value.get("$oid").or(value.get("$date")).unwrap_or(value)
}

pub fn is_header<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let names: Vec<_> = cells.map(plain).collect();
    let has = |known: &[&str]| names.iter().any(|name| known.contains(&name.as_str()));
    has(HASH) && (has(EMAIL) || has(LOGIN))
}
