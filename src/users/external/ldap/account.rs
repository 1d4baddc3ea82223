//! Reads from an entry whether its directory keeps the account out.
//!
//! A renewal has no password to bind with, so these attributes are all that can end a session. A lockout after wrong
//! passwords is not among them, since any stranger can cause one.

use super::entry::LdapEntry;
use crate::{telemetry::clock, users::external::explained::clean};

/// A server ignores those that it does not know.
pub const ATTRIBUTES: [&str; 9] = [
    "objectClass",
    ACCOUNT_NAME,
    ACCOUNT_CONTROL,
    ACCOUNT_EXPIRES,
    "msDS-UserAccountDisabled",
    "nsAccountLock",
    LOCKED_TIME,
    "pwdEndTime",
    "krbPrincipalExpiration",
];

pub const ACCOUNT_NAME: &str = "sAMAccountName";
pub const ACCOUNT_CONTROL: &str = "userAccountControl";
const ACCOUNT_EXPIRES: &str = "accountExpires";
const LOCKED_TIME: &str = "pwdAccountLockedTime";

const DISABLED: i64 = 0x2;
/// The flags of an interdomain trust, a workstation or managed service account, and a domain controller.
const MACHINE: i64 = 0x800 | 0x1000 | 0x2000;
/// `accountExpires` counts from 1601, in steps of 100 ns.
const STEPS_PER_SECOND: i64 = 10_000_000;
const SECONDS_BEFORE_1970: i64 = 11_644_473_600;
/// How a password policy marks a lock that an administrator has set.
const LOCKED_FOR_GOOD: &str = "000001010000Z";
/// How MIT Kerberos writes "never".
const NEVER: &str = "19700101000000Z";

/// Whether this is a computer, trust or managed service account of Active Directory.
pub fn is_machine(entry: &LdapEntry) -> bool {
    let is_computer = entry.texts("objectClass").any(|class| class.eq_ignore_ascii_case("computer"));
    let has_flag = number(entry, ACCOUNT_CONTROL).is_ok_and(|flags| flags.unwrap_or(0) & MACHINE != 0);
    has_flag || is_computer && !entry.values(ACCOUNT_NAME).is_empty()
}

/// Why the account is disabled or has expired, if it is. A value that makes no sense is an error.
pub fn why_closed(entry: &LdapEntry, now: u64) -> Result<Option<String>, String> {
    let is_true = |attribute| entry.texts(attribute).any(|value| value.trim().eq_ignore_ascii_case("true"));
    let disabled = [
        (ACCOUNT_CONTROL, number(entry, ACCOUNT_CONTROL)?.unwrap_or(0) & DISABLED != 0),
        ("msDS-UserAccountDisabled", is_true("msDS-UserAccountDisabled")),
        ("nsAccountLock", is_true("nsAccountLock")),
        (LOCKED_TIME, entry.texts(LOCKED_TIME).any(|time| time == LOCKED_FOR_GOOD)),
    ];
    let expires = number(entry, ACCOUNT_EXPIRES)?.filter(|steps| *steps > 0);
    let expires = expires.map(|steps| u64::try_from(steps / STEPS_PER_SECOND - SECONDS_BEFORE_1970).unwrap_or(0));
    let expired = [
        (ACCOUNT_EXPIRES, expires.is_some_and(|expires| expires <= now)),
        ("pwdEndTime", has_passed(entry, "pwdEndTime", now)?),
        ("krbPrincipalExpiration", has_passed(entry, "krbPrincipalExpiration", now)?),
    ];
    let first = |cause, checks: &[(&str, bool)]| {
        checks.iter().find(|(_, holds)| *holds).map(|(attribute, _)| format!("{cause} (`{attribute}`)"))
    };
    Ok(first("the account is disabled", &disabled).or_else(|| first("the account has expired", &expired)))
}

/// Whether a password policy has locked the account after wrong passwords. The lock may have run out since.
pub fn was_locked_out(entry: &LdapEntry) -> bool {
    !entry.values(LOCKED_TIME).is_empty()
}

/// An attribute that every account of Active Directory has, and that the server has not shown for this one.
pub fn hidden_attribute(entry: &LdapEntry) -> Option<&'static str> {
    let hidden = [ACCOUNT_CONTROL, ACCOUNT_EXPIRES].into_iter().find(|attribute| entry.values(attribute).is_empty());
    hidden.filter(|_| !entry.values(ACCOUNT_NAME).is_empty())
}

fn number(entry: &LdapEntry, attribute: &str) -> Result<Option<i64>, String> {
    only_value(entry, attribute, |text| text.parse().ok())
}

fn has_passed(entry: &LdapEntry, attribute: &str, now: u64) -> Result<bool, String> {
    Ok(only_value(entry, attribute, |time| Some(is_past(time, now)? && time != NEVER))?.unwrap_or(false))
}

fn only_value<T>(entry: &LdapEntry, attribute: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>, String> {
    let value = match entry.values(attribute) {
        [] => return Ok(None),
        [value] => str::from_utf8(value).ok().and_then(parse),
        _ => None,
    };
    value.map(Some).ok_or_else(|| format!("`{attribute}` of {} has a value that makes no sense", clean(&entry.dn)))
}

/// Reads a GeneralizedTime of RFC 4517, such as `20300131120000Z` or `203001311300+0100`, without its fraction.
pub fn is_past(time: &str, now: u64) -> Option<bool> {
    let (local, zone) = time.split_at(time.find(['Z', '+', '-'])?);
    let digits = local.split(['.', ',']).next()?;
    let offset = match zone {
        "Z" => 0,
        _ => format!("{zone:0<5}").parse::<i16>().ok().map(|hhmm| i64::from(hhmm / 100 * 60 + hhmm % 100) * 60)?,
    };
    let local_now = clock::timestamp(now.saturating_add_signed(offset)).replace(['-', 'T', ':', 'Z'], "");
    let is_sound = matches!(digits.len(), 10 | 12 | 14) && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_sound.then(|| format!("{digits:0<14}") <= local_now)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 2030-01-01T00:00:00Z.
    const NOW: u64 = 1_893_456_000;

    fn entry(attributes: &[(&str, &str)]) -> LdapEntry {
        LdapEntry::new("cn=a".into(), attributes.iter().map(|&(name, value)| (name.into(), vec![value.into()])))
    }

    #[test]
    fn each_directorys_way_to_close_an_account_is_read_and_a_lockout_is_none() {
        for (attribute, closed, open) in [
            ("userAccountControl", &["514", "66050", "-2147483134"][..], &["512", "66048", "528", "8389120"][..]),
            ("accountExpires", &["1", "135379296000000000"], &["0", "135379296010000000", "9223372036854775807"]),
            ("msDS-UserAccountDisabled", &["TRUE"], &["FALSE"]),
            ("nsAccountLock", &["true", "TRUE"], &["false"]),
            ("pwdAccountLockedTime", &["000001010000Z"], &["20291231235959Z"]),
            ("pwdEndTime", &["20300101000000Z", "203001010100+01"], &["20300101000001.5Z", "2029123123-0130"]),
            ("krbPrincipalExpiration", &["20291231235959Z"], &["20310101000000Z", "19700101000000Z"]),
        ] {
            assert!(ATTRIBUTES.contains(&attribute));
            for value in closed {
                let cause = why_closed(&entry(&[(attribute, value)]), NOW).unwrap();
                assert!(cause.is_some_and(|cause| cause.contains(attribute)), "{attribute}: {value}");
            }
            for value in open {
                assert_eq!(why_closed(&entry(&[(attribute, value)]), NOW), Ok(None), "{attribute}: {value}");
            }
        }
    }

    #[test]
    fn a_value_that_makes_no_sense_is_an_error() {
        for attribute in ["userAccountControl", "accountExpires", "pwdEndTime"] {
            for value in ["", "soon", "2030Z", "ééééé+é", "99999999999999999999", "2030010100+99999"] {
                assert!(why_closed(&entry(&[(attribute, value)]), NOW).is_err(), "{attribute}: {value}");
            }
        }
    }

    #[test]
    fn computers_and_trusts_are_machines() {
        for (flags, class, expected) in [
            ("512", "user", false),
            ("2080", "user", true),
            ("4096", "user", true),
            ("532480", "user", true),
            ("512", "Computer", true),
        ] {
            let entry = entry(&[("userAccountControl", flags), ("objectClass", class), ("sAMAccountName", "a$")]);
            assert_eq!(is_machine(&entry), expected, "{flags} {class}");
        }
    }
}
