//! Turns an external identity into a user. The uid and the roles of every external user are made here.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Map;

use crate::{
    config::ExternalProvider,
    token::Claims,
    users::{User, check_login, check_uid},
};

/// A person as an external service describes them.
#[derive(Default)]
pub struct ExternalIdentity {
    pub id: String,
    pub login: Option<String>,
    pub display_name: Option<String>,
    pub verified_email: Option<String>,
    /// Only `trustEmail` makes the email count as verified.
    pub is_email_assumed: bool,
    /// The email is verified, but the account does not belong to the owner of its domain.
    pub is_email_unmanaged: bool,
    /// Further verified emails, which count for `userRoles` alone.
    pub other_emails: Vec<String>,
    pub groups: Vec<String>,
}

#[derive(Default)]
pub struct Mapping {
    pub name: String,
    pub group_roles: BTreeMap<String, Vec<String>>,
    /// By uid, or by email in lower case.
    pub user_roles: BTreeMap<String, Vec<String>>,
    pub default_roles: Vec<String>,
    /// The addresses under `allow.emails`, whose private accounts the operator has admitted by name.
    pub listed_emails: Vec<String>,
}

impl Mapping {
    pub fn of(provider: &ExternalProvider) -> Self {
        let mut user_roles = BTreeMap::<_, Vec<_>>::new();
        for (user, roles) in &provider.user_roles {
            let user = if provider.has_uid(user) { user.clone() } else { user.to_ascii_lowercase() };
            user_roles.entry(user).or_default().extend_from_slice(roles);
        }
        let ExternalProvider { name, group_roles, default_roles, .. } = provider.clone();
        let listed_emails = provider.oidc.iter().flat_map(|oidc| oidc.allow.emails.clone()).collect();
        Self { name, group_roles, user_roles, default_roles, listed_emails }
    }

    pub fn uid(&self, id: &str) -> String {
        format!("{}:{id}", self.name)
    }

    /// `None` for an id that cannot be a uid.
    pub fn user(&self, identity: ExternalIdentity) -> Option<User> {
        let uid = self.uid(&identity.id);
        check_uid(&identity.id).and(check_uid(&uid)).ok()?;
        let granted = identity.groups.iter().filter_map(|group| self.group_roles.get(group)).flatten();
        let roles: BTreeSet<_> =
            granted.chain(self.own_roles(&uid, &identity)).chain(&self.default_roles).cloned().collect();
        let usable = |name: Option<String>| name.filter(|name| check_login(name).is_ok());
        let email = usable(identity.verified_email);
        let login = usable(identity.login).or(email.clone()).unwrap_or_else(|| uid.clone());
        let display_name = usable(identity.display_name).unwrap_or_else(|| login.clone());
        let mut fields = Map::new();
        if identity.is_email_unmanaged && email.is_some() {
            fields.insert(Claims::UNMANAGED_EMAIL.into(), true.into());
        }
        Some(User { uid, login, display_name, roles: roles.into_iter().collect(), email, fields })
    }

    /// What `userRoles` grants.
    fn own_roles(&self, uid: &str, identity: &ExternalIdentity) -> Vec<&String> {
        // An "email" with a colon could spell another user's uid.
        let of_email =
            |email: &String| self.user_roles.get(&email.to_ascii_lowercase()).filter(|_| !email.contains(':'));
        let mut of_main_email = identity.verified_email.as_ref().and_then(of_email);
        if let Some(doubt) = self.doubt_about_email(identity)
            && of_main_email.take().is_some()
        {
            let reason = format!("{doubt}, so it earns no `userRoles`. List the uid there");
            tracing::warn!(provider = self.name, uid, reason, "roles withheld");
        }
        let of_others = identity.other_emails.iter().filter_map(of_email);
        self.user_roles.get(uid).into_iter().chain(of_main_email).chain(of_others).flatten().collect()
    }

    fn doubt_about_email(&self, identity: &ExternalIdentity) -> Option<&'static str> {
        let email = identity.verified_email.as_ref()?;
        if identity.is_email_assumed {
            return Some("the email counts only by `trustEmail`");
        }
        let is_listed = self.listed_emails.iter().any(|listed| listed.eq_ignore_ascii_case(email));
        (identity.is_email_unmanaged && !is_listed)
            .then_some("the email is that of a private Google account, with no `hd`, and is not in `allow.emails`")
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::{config::ClaimNames, users::external::claims::ExternalClaims};

    fn user(claims: Value, groups: &str) -> Option<Value> {
        let group_roles = [("ops".to_owned(), vec!["staff".to_owned()])].into();
        let mapping =
            Mapping { name: "corp".into(), group_roles, default_roles: vec!["guest".into()], ..Mapping::default() };
        let names = ClaimNames { groups: groups.into(), ..ClaimNames::default() };
        let claims = ExternalClaims { all: claims.as_object()?, names: &names, trusts_email: false };
        claims.user(&mapping).ok().map(|user| json!(user))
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
            ("urn:zitadel:iam:org:project:roles", "urn:zitadel:iam:org:project:roles", json!({"ops": {"1": "a.test"}})),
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
