//! Reads who someone is from the claims of an OpenID provider or an issuer, in the shapes that real ones send.

use serde_json::{Map, Value};

use super::{
    explained::{Explained, quoted, quoted_list},
    mapping::{ExternalIdentity, Mapping},
};
use crate::{config::ClaimNames, token::TokenError, users::User};

/// Google's tokens name their issuer in either way.
const GOOGLE: [&str; 2] = ["https://accounts.google.com", "accounts.google.com"];
/// Every account at these domains is Google's own, and has no `hd`.
const GOOGLE_MAIL: [&str; 2] = ["gmail.com", "googlemail.com"];

/// Claims whose signature has been checked.
#[derive(Clone, Copy)]
pub struct ExternalClaims<'a> {
    pub all: &'a Map<String, Value>,
    pub names: &'a ClaimNames,
    pub trusts_email: bool,
}

/// How far the `email` claim can be relied on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EmailStatus {
    Verified,
    /// It counts only because of `trustEmail`.
    Assumed,
    /// The provider says neither yes nor no.
    Unconfirmed,
    /// The provider says no, in the claim of this name.
    Denied(&'static str),
}

impl<'a> ExternalClaims<'a> {
    pub fn user(self, mapping: &Mapping) -> Result<User, Explained<TokenError>> {
        let user = self.identity().and_then(|identity| mapping.user(identity));
        user.ok_or_else(|| Explained::new(TokenError::BadClaims, "its `sub` is missing, or cannot be part of a uid"))
    }

    /// Logs why a user gets nothing from `groupRoles`, if the claim is at fault.
    pub fn report_missing_groups(self, mapping: &Mapping, user: &User) {
        if let Some(reason) = self.why_no_groups().filter(|_| !mapping.group_roles.is_empty()) {
            tracing::warn!(provider = mapping.name, uid = user.uid, reason, "`groupRoles` grants no role");
        }
    }

    pub fn subject(self) -> Option<String> {
        self.text("sub")
    }

    pub fn email(self) -> Option<(String, EmailStatus)> {
        let says = |name| self.all.get(name).filter(|value| !value.is_null()).map(is_yes);
        // Entra ID sends no `email_verified`. Its `xms_edov` says whether the domain's owner vouches for the address.
        let status = match (says("email_verified"), says("xms_edov")) {
            (_, Some(false)) => EmailStatus::Denied("xms_edov"),
            (Some(true), _) | (None, Some(true)) => EmailStatus::Verified,
            _ if self.trusts_email => EmailStatus::Assumed,
            (Some(false), _) => EmailStatus::Denied("email_verified"),
            (None, None) => EmailStatus::Unconfirmed,
        };
        Some((self.text("email").filter(|email| !email.is_empty())?, status))
    }

    /// Anyone who can read an address's mail for a day can open a private Google account for it, and keep it. Google
    /// vouches for `domain` only where the account has an `hd`, which this returns. `None` if that needs no asking.
    pub fn google_workspace(self, domain: &str) -> Option<Option<String>> {
        let is_google = self.text("iss").is_some_and(|issuer| GOOGLE.contains(&issuer.as_str()));
        let is_own_mail = GOOGLE_MAIL.iter().any(|own| own.eq_ignore_ascii_case(domain));
        (is_google && !is_own_mail).then(|| self.text("hd").filter(|domain| !domain.is_empty()))
    }

    pub fn groups(self) -> Vec<String> {
        self.values(&self.names.groups)
    }

    /// `None` if the claim is there and can be read, even if it is empty.
    pub fn why_no_groups(self) -> Option<String> {
        let name = &self.names.groups;
        let is_elsewhere = self.all.get("_claim_names").is_some_and(|names| names.get(name).is_some())
            || name == "groups" && self.all.get("hasgroups").is_some_and(is_yes);
        match self.get(name) {
            None if is_elsewhere => Some(format!(
                "the claim `{name}` is left out because the user is in too many groups (an overage, shown by \
                 `_claim_names` or `hasgroups`). Have the provider send only the groups that are assigned to the \
                 application, or use app roles and `claims.groups: roles`"
            )),
            None => Some(format!(
                "the claim `{name}` is absent. Have the provider add it to this token, since a sign-in does not read \
                 the access token, or set `claims.groups`. The claims are {}",
                self.other_names()
            )),
            Some(Value::Array(items)) if !items.is_empty() && self.groups().is_empty() => {
                Some(format!("the claim `{name}` is not a list of names. Set `claims.groups` to one that is"))
            }
            Some(_) => None,
        }
    }

    /// All that a claim holds, as text: the items of a list, the keys of an object, or its one value.
    pub fn values(self, name: &str) -> Vec<String> {
        match self.get(name) {
            // OAuth writes scopes as one text.
            Some(Value::String(scopes)) if ["scope", "scp"].contains(&name) => {
                scopes.split_whitespace().map(String::from).collect()
            }
            Some(Value::Object(entries)) => {
                let granted = entries.iter().filter(|(_, value)| !is_no(value));
                granted.map(|(key, _)| key.clone()).collect()
            }
            Some(Value::Bool(flag)) => vec![flag.to_string()],
            value => texts(value),
        }
    }

    pub fn get(self, name: &str) -> Option<&'a Value> {
        find(self.all, name).filter(|value| !value.is_null())
    }

    /// The email for a log line about a refusal, which must say whom it is about.
    pub fn whom(self) -> String {
        self.email().map(|(email, _)| format!("for {}, ", quoted(&email))).unwrap_or_default()
    }

    fn text(self, name: &str) -> Option<String> {
        self.get(name).and_then(text)
    }

    fn identity(self) -> Option<ExternalIdentity> {
        let email = self.email().filter(|(_, status)| matches!(status, EmailStatus::Verified | EmailStatus::Assumed));
        let domain = email.as_ref().and_then(|(email, _)| domain_of(email));
        Some(ExternalIdentity {
            id: self.subject()?,
            login: self.names.login.as_deref().and_then(|name| self.text(name)),
            display_name: self.text(&self.names.display_name),
            is_email_assumed: matches!(email, Some((_, EmailStatus::Assumed))),
            is_email_unmanaged: domain.and_then(|domain| self.google_workspace(domain)) == Some(None),
            verified_email: email.map(|(email, _)| email),
            other_emails: Vec::new(),
            groups: self.groups(),
        })
    }

    /// The names of the claims, but for those that nearly every token has.
    fn other_names(self) -> String {
        const USUAL: [&str; 11] = ["iss", "sub", "aud", "exp", "iat", "nbf", "jti", "nonce", "azp", "at_hash", "sid"];
        quoted_list(self.all.keys().filter(|name| !USUAL.contains(&name.as_str())))
    }
}

/// Whether a token's `iss` is the configured one.
pub fn is_same_issuer(named: &str, configured: &str) -> bool {
    named == configured || GOOGLE.contains(&named) && GOOGLE.contains(&configured)
}

pub fn domain_of(email: &str) -> Option<&str> {
    email.rsplit_once('@').map(|(_, domain)| domain)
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

/// A claim that is a time, if it is there.
pub fn time(claims: &Map<String, Value>, name: &str) -> Result<Option<u64>, Explained<TokenError>> {
    let unreadable = || Explained::new(TokenError::BadClaims, format!("its `{name}` is not a number"));
    claims.get(name).map(|time| time.as_f64().map(|time| time as u64).ok_or_else(unreadable)).transpose()
}

/// Some providers write a flag as text.
pub fn is_true(value: Option<&Value>) -> bool {
    value.is_some_and(|value| value == true || value == "true")
}

/// Entra ID also writes `"1"` and `"True"`.
pub fn is_yes(value: &Value) -> bool {
    value == true || text(value).is_some_and(|text| text == "1" || text.eq_ignore_ascii_case("true"))
}

fn is_no(value: &Value) -> bool {
    value.is_null()
        || value == false
        || text(value).is_some_and(|text| text == "0" || text.eq_ignore_ascii_case("false"))
}

/// A name that is a URL has dots of its own, so the whole name is tried first.
pub fn find<'a>(claims: &'a Map<String, Value>, name: &str) -> Option<&'a Value> {
    claims.get(name).or_else(|| {
        let mut splits = name.match_indices('.').map(|(dot, _)| (&name[..dot], &name[dot + 1..]));
        splits.find_map(|(outer, inner)| find(claims.get(outer)?.as_object()?, inner))
    })
}
