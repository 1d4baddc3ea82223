//! Fills the operator's search filters. Whatever comes from a user or an entry is escaped here.

use ldap3::{ldap_escape, parse_filter};

use super::entry::is_binary;

const LOGIN: &str = "{login}";
const DN: &str = "{dn}";

pub fn check_users(template: &str) -> Result<(), &'static str> {
    let is_valid = template.starts_with('(') && parse_filter(for_login(template, "x")).is_ok();
    // `for_id` puts a `*` in place of the login, which cannot stand beside another.
    if is_valid && login_attributes(template).next().is_some() && parse_filter(for_anyone(template)).is_ok() {
        Ok(())
    } else {
        Err("expected a filter in parentheses that compares an attribute with {login}, such as (uid={login})")
    }
}

pub fn check_groups(template: &str) -> Result<(), &'static str> {
    if (template.contains(DN) || template.contains(LOGIN)) && parse_filter(for_groups(template, "x", "x")).is_ok() {
        Ok(())
    } else {
        Err("expected a filter with {dn} or {login}, such as (member={dn})")
    }
}

pub fn for_login(template: &str, login: &str) -> String {
    template.replace(LOGIN, &ldap_escape(login))
}

/// Keeps the filter's other conditions, so that a user who no longer meets them is not found.
pub fn for_id(template: &str, attribute: &str, id: &str) -> Option<String> {
    let value = if is_binary(attribute) { escape_bytes(&hex::decode(id).ok()?) } else { ldap_escape(id).into_owned() };
    Some(format!("(&({attribute}={value}){})", for_anyone(template)))
}

pub fn for_anyone(template: &str) -> String {
    template.replace(LOGIN, "*")
}

pub fn for_groups(template: &str, dn: &str, login: &str) -> String {
    // In one pass: a value may itself hold the other placeholder.
    template.split(DN).map(|part| for_login(part, login)).collect::<Vec<_>>().join(&ldap_escape(dn))
}

/// The attributes that the filter compares with the login.
pub fn login_attributes(template: &str) -> impl Iterator<Item = &str> {
    let comparisons = template.split(['(', ')']).filter_map(|comparison| comparison.split_once('='));
    comparisons.filter(|(_, value)| value.contains(LOGIN)).filter_map(|(attribute, _)| attribute.split(':').next())
}

/// Whether the filter names a class of computer or managed service accounts, other than to exclude it.
pub fn asks_for_computers(template: &str) -> bool {
    const CLASSES: [&str; 3] = ["computer", "msds-managedserviceaccount", "msds-groupmanagedserviceaccount"];
    let names_one = |comparison: &str| {
        let class = comparison.strip_prefix("objectclass=").or(comparison.strip_prefix("objectcategory="));
        class.is_some_and(|class| CLASSES.contains(&class))
    };
    // For each parenthesis that is open, whether it began with `!`.
    let mut negations = Vec::new();
    template.to_lowercase().split('(').skip(1).any(|part| {
        negations.push(part.starts_with('!'));
        let is_wanted = names_one(part.trim_end_matches(')')) && !negations.contains(&true);
        negations.truncate(negations.len().saturating_sub(part.matches(')').count()));
        is_wanted
    })
}

pub fn escape_bytes(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("\\{byte:02x}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_stay_values() {
        assert_eq!(for_login("(uid={login})", "*)(a=\\\0"), r"(uid=\2a\29\28a=\5c\00)");
        assert_eq!(for_groups("(|(a={dn})(b={login}))", "cn={login}*", "{dn}"), r"(|(a=cn={login}\2a)(b={dn}))");
        assert_eq!(for_id("(cn={login})", "objectGUID", "2a00").unwrap(), r"(&(objectGUID=\2a\00)(cn=*))");
    }

    #[test]
    fn only_a_filter_that_selects_computers_asks_for_them() {
        for (template, asks) in [
            ("(&(objectClass=Computer)(cn={login}))", true),
            ("(&(!(cn=a))(|(objectCategory=person)(objectCategory=computer))(cn={login}))", true),
            ("(&(objectClass=user)(cn={login}))", false),
            ("(&(!(objectClass=computer))(cn={login}))", false),
            ("(&(!(|(cn=a)(objectClass=computer)))(cn={login}))", false),
        ] {
            assert_eq!(asks_for_computers(template), asks, "{template}");
        }
    }

    #[test]
    fn a_filter_must_use_the_login() {
        let template = "(&(objectClass=person)(|(uid={login})(mail={login}@example.com)))";
        assert_eq!(check_users(template), Ok(()));
        assert_eq!(login_attributes(template).collect::<Vec<_>>(), ["uid", "mail"]);
        for template in ["(uid=ann)", "uid={login}", "(uid={login}", "(uid={login}*)", "(uid=%s)"] {
            assert!(check_users(template).is_err(), "{template}");
        }
    }
}
