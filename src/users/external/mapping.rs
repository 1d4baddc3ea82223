//! Turns an external identity into a user. The uid and the roles of every external user are made here.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Map, Value};

use crate::{
    config::{ClaimNames, ExternalProvider},
    users::{User, check_login, check_uid},
};

/// A person as an external service describes them.
pub struct ExternalIdentity {
    pub id: String,
    pub login: Option<String>,
    pub display_name: Option<String>,
    pub verified_email: Option<String>,
    pub groups: Vec<String>,
}

pub struct Mapping {
    pub name: String,
    pub group_roles: BTreeMap<String, Vec<String>>,
    pub default_roles: Vec<String>,
}

impl Mapping {
    pub fn of(provider: &ExternalProvider) -> Self {
        let ExternalProvider { name, group_roles, default_roles, .. } = provider.clone();
        Self { name, group_roles, default_roles }
    }

    pub fn uid(&self, id: &str) -> String {
        format!("{}:{id}", self.name)
    }

    /// `None` for an id that cannot be a uid.
    pub fn user(&self, identity: ExternalIdentity) -> Option<User> {
        let uid = self.uid(&identity.id);
        check_uid(&identity.id).and(check_uid(&uid)).ok()?;
        let granted = identity.groups.iter().filter_map(|group| self.group_roles.get(group)).flatten();
        let roles: BTreeSet<_> = granted.chain(&self.default_roles).cloned().collect();
        let usable = |name: Option<String>| name.filter(|name| check_login(name).is_ok());
        let email = usable(identity.verified_email);
        let login = usable(identity.login).or(email.clone()).unwrap_or_else(|| uid.clone());
        let display_name = usable(identity.display_name).unwrap_or_else(|| login.clone());
        Some(User { uid, login, display_name, roles: roles.into_iter().collect(), email, fields: Map::new() })
    }
}

impl ExternalIdentity {
    /// From the claims of OpenID Connect. `None` without a subject.
    pub fn from_claims(claims: &Map<String, Value>, names: &ClaimNames) -> Option<Self> {
        let named = |name: &str| claim(claims, name).and_then(text);
        let groups = match claim(claims, &names.groups) {
            // OAuth writes scopes as one text.
            Some(Value::String(scopes)) if ["scope", "scp"].contains(&names.groups.as_str()) => {
                scopes.split_whitespace().map(String::from).collect()
            }
            groups => texts(groups),
        };
        Some(Self {
            id: named("sub")?,
            login: names.login.as_deref().and_then(named),
            display_name: named(&names.display_name),
            verified_email: named("email").filter(|_| is_true(claims.get("email_verified"))),
            groups,
        })
    }
}

/// Text or a whole number. A fraction could stand for several ids.
pub fn text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(number) if !number.is_f64() => Some(number.to_string()),
        _ => None,
    }
}

/// A list, or one value for a list of one.
pub fn texts(value: Option<&Value>) -> Vec<String> {
    match value {
        Some(Value::Array(items)) => items.iter().filter_map(text).collect(),
        one => one.and_then(text).into_iter().collect(),
    }
}

/// Some providers write a flag as text.
pub fn is_true(value: Option<&Value>) -> bool {
    value.is_some_and(|value| value == true || value == "true")
}

/// A name that is a URL has dots of its own, so the whole name is tried first.
fn claim<'a>(claims: &'a Map<String, Value>, name: &str) -> Option<&'a Value> {
    claims.get(name).or_else(|| {
        let mut splits = name.match_indices('.').map(|(dot, _)| (&name[..dot], &name[dot + 1..]));
        splits.find_map(|(outer, inner)| claim(claims.get(outer)?.as_object()?, inner))
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn user(claims: Value, groups: &str) -> Option<Value> {
        let group_roles = [("ops".to_owned(), vec!["staff".to_owned()])].into();
        let mapping = Mapping { name: "corp".into(), group_roles, default_roles: vec!["guest".into()] };
        let names = ClaimNames { groups: groups.into(), ..ClaimNames::default() };
        mapping.user(ExternalIdentity::from_claims(claims.as_object()?, &names)?).map(|user| json!(user))
    }

    #[test]
    fn a_name_a_group_or_an_unverified_email_gains_nothing() {
        let claims = json!({"sub": 1, "preferred_username": "admin", "email": "a@example.com", "groups": ["admin"]});
        let expected = json!({"uid": "corp:1", "login": "corp:1", "displayName": "corp:1", "roles": ["guest"]});
        assert_eq!(user(claims, "groups"), Some(expected));
    }

    #[test]
    fn a_name_too_long_for_a_token_gives_way_to_the_login() {
        assert_eq!(user(json!({"sub": 1, "name": "x".repeat(60_000)}), "groups").unwrap()["displayName"], "corp:1");
    }

    #[test]
    fn groups_are_found_in_every_usual_shape() {
        for (name, claim, value) in [
            ("groups", "groups", json!("ops")),
            ("realm_access.roles", "realm_access", json!({"roles": ["x", "ops"]})),
            ("https://example.com/groups", "https://example.com/groups", json!(["ops", "ops"])),
            ("scope", "scope", json!("read ops")),
        ] {
            assert_eq!(user(json!({"sub": "1", claim: value}), name).unwrap()["roles"], json!(["guest", "staff"]));
        }
    }

    #[test]
    fn an_id_that_could_be_taken_for_another_is_refused() {
        for sub in [json!(""), json!("1 "), json!("1\n"), json!(1e30), json!(null), json!("x".repeat(400))] {
            assert_eq!(user(json!({"sub": sub}), "groups"), None);
        }
    }
}
