//! Reads a user's fields as other systems write them, above all those that say that the user may not sign in.
//!
//! Imports and the users file both accept these.

use serde_json::Value;

const ACTIVE: &[&str] = &["active", "isactive", "enabled", "isenabled", "status"];
const INACTIVE: &[&str] = &[
    "disabled",
    "isdisabled",
    "blocked",
    "isblocked",
    "banned",
    "isbanned",
    "deleted",
    "isdeleted",
    "locked",
    "islocked",
    "suspended",
    "issuspended",
];
const INACTIVE_SINCE: &[&str] = &["deletedat", "disabledat", "blockedat", "bannedat", "lockedat", "suspendedat"];
const BARRED: &[&str] = &["disabled", "blocked", "banned", "suspended", "locked", "deleted"];
/// The fields that say whether, or when, the user's email was verified.
pub(super) const VERIFIED: &[&str] = &[
    "emailverified",
    "isemailverified",
    "emailconfirmed",
    "isverified",
    "verified",
    "confirmed",
    "isemailconfirmed",
    "isconfirmed",
    "verifiedemail",
    "confirmedemail",
    "emailverifiedat",
    "emailconfirmedat",
    "verifiedat",
    "confirmedat",
];

/// What a field with one of those names holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum StatusField {
    Active,
    Inactive,
    InactiveSince,
}

impl StatusField {
    pub fn named(name: &str) -> Option<Self> {
        let name = plain(name);
        let kinds = [(ACTIVE, Self::Active), (INACTIVE, Self::Inactive), (INACTIVE_SINCE, Self::InactiveSince)];
        kinds.into_iter().find(|(names, _)| names.contains(&name.as_str())).map(|(_, kind)| kind)
    }

    /// Whether `value` keeps the user out. An error if it is not plainly a yes or a no.
    pub fn disables(self, value: &Value) -> Result<bool, &'static str> {
        match self {
            Self::Active => flag(value).map(|is_active| !is_active),
            // `banned: banned` is a yes, though `status: banned` is a no.
            _ if BARRED.contains(&word(value).as_str()) => Ok(true),
            Self::Inactive => flag(value),
            Self::InactiveSince => flag(value).or_else(|fault| is_date(&word(value)).ok_or(fault)),
        }
    }
}

/// The whole number that a JSON number with a point or an exponent stands for, such as `7` for `7.0`.
///
/// `None` also from 2^53 on, where the float that was written may not be the number that it was made from.
pub(super) fn whole_number(text: &str) -> Option<String> {
    const FIRST_INEXACT: u64 = 1 << 53;
    (text.contains(['.', 'e', 'E']) && text.parse::<serde_json::Number>().is_ok()).then_some(())?;
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    // By the digits, since a float would round 7.00000000000000001 to 7.
    let digits = format!("{whole}{fraction}");
    let significant = digits.trim_end_matches('0');
    if ["", "-"].contains(&significant) {
        return Some("0".into());
    }
    let zeros = i64::from(exponent.parse::<i32>().ok()?) + whole.len() as i64 - significant.len() as i64;
    let number = significant.parse::<i64>().ok()?.checked_mul(10i64.checked_pow(zeros.try_into().ok()?)?)?;
    (number.unsigned_abs() < FIRST_INEXACT).then(|| number.to_string())
}

pub(super) fn flag(value: &Value) -> Result<bool, &'static str> {
    match word(value).as_str() {
        "true" | "t" | "yes" | "y" | "on" | "1" | "1.0" | "active" | "enabled" => Ok(true),
        "false" | "f" | "no" | "n" | "off" | "0" | "0.0" | "inactive" => Ok(false),
        word if BARRED.contains(&word) => Ok(false),
        _ => Err("must be true or false"),
    }
}

/// That there is a date is all that matters, however it is spelt. The zero dates of MySQL and Go stand for none.
fn is_date(text: &str) -> Option<bool> {
    let is_zero = text.starts_with("0000-") || text.starts_with("0001-");
    (text.matches(|letter: char| letter.is_ascii_digit()).count() >= 4).then_some(!is_zero)
}

fn word(value: &Value) -> String {
    text(value).unwrap_or_else(|_| value.to_string()).to_lowercase()
}

pub(super) fn plain(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

pub(super) fn text(value: &Value) -> Result<String, &'static str> {
    match value {
        Value::String(text) => Ok(text.trim().into()),
        Value::Number(number) if !number.is_f64() => Ok(number.to_string()),
        _ => Err("must be text"),
    }
}
