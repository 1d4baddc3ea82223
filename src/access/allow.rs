//! A route's `allow`: the users whom it admits, by uid, email address or domain.

use crate::{
    config::{Problem, RouteAllow, Settings},
    token::Claims,
};

/// The lists are sorted, so that a long one costs little. Addresses and domains are in lower case.
#[derive(Debug, Default)]
pub(super) struct AllowList {
    uids: Vec<String>,
    emails: Vec<String>,
    domains: Vec<String>,
}

/// Why `allow` did not admit a caller.
#[derive(Debug, thiserror::Error)]
pub enum NotAllowed {
    #[error("the uid {uid:?} is not in the route's `allow.uids`")]
    Uid { uid: Box<str> },
    #[error(
        "the user {uid:?} has no verified email address for the route's `allow.emails` or `allow.domains` to admit. \
         Give them one, or add the uid to `allow.uids`"
    )]
    NoEmail { uid: Box<str> },
    #[error(
        "the user {uid:?} has the address {email:?}, which is not in the route's `allow.emails`, \
         nor at one of its `allow.domains`"
    )]
    Email { uid: Box<str>, email: Box<str> },
    #[error(
        "the user {uid:?} has the address {email:?} on a private Google account, with no `hd`, so the route's \
         `allow.domains` does not admit them. List the address under `allow.emails`"
    )]
    UnmanagedEmail { uid: Box<str>, email: Box<str> },
}

impl AllowList {
    /// Adds every fault of the lists at `key` to `problems`.
    pub fn new(allow: &RouteAllow, settings: &Settings, key: &str, problems: &mut Vec<Problem>) -> Self {
        let mut read = |field: &str, items: &[String], read_item: fn(&str) -> Result<String, &'static str>| {
            let mut list = Vec::new();
            for (key, item) in settings.items(&format!("{key}.{field}"), items) {
                match read_item(item.trim()) {
                    Ok(item) => list.push(item),
                    Err(fault) => problems.push(settings.problem(&key, format!("{item:?} {fault}"))),
                }
            }
            list.sort_unstable();
            list
        };
        Self {
            uids: read("uids", &allow.uids, read_uid),
            emails: read("emails", &allow.emails, read_email),
            domains: read("domains", &allow.domains, read_domain),
        }
    }

    /// A token's `email` is only ever an address that the operator set or trusts, or that a provider verified.
    pub fn check(&self, caller: &Claims) -> Result<(), NotAllowed> {
        let has_listed_email = || caller.email.as_deref().is_some_and(|email| has_folded(&self.emails, email));
        if self.has_uid(&caller.uid) || has_listed_email() || self.admits_by_domain(caller) {
            return Ok(());
        }
        let uid = caller.uid.clone();
        Err(match &caller.email {
            _ if self.emails.is_empty() && self.domains.is_empty() => NotAllowed::Uid { uid },
            None => NotAllowed::NoEmail { uid },
            Some(email) if self.has_domain_of(email) => NotAllowed::UnmanagedEmail { uid, email: email.clone() },
            Some(email) => NotAllowed::Email { uid, email: email.clone() },
        })
    }

    /// Whether `other` admits everyone whom this list admits.
    pub fn is_within(&self, other: &Self) -> bool {
        self.uids.iter().all(|uid| other.has_uid(uid))
            && self.emails.iter().all(|email| has_folded(&other.emails, email) || other.has_domain_of(email))
            && self.domains.iter().all(|domain| has_folded(&other.domains, domain))
    }

    fn admits_by_domain(&self, caller: &Claims) -> bool {
        caller.email.as_deref().is_some_and(|email| self.has_domain_of(email))
            && caller.get(Claims::UNMANAGED_EMAIL).is_none()
    }

    fn has_domain_of(&self, email: &str) -> bool {
        email.rsplit_once('@').is_some_and(|(_, domain)| has_folded(&self.domains, domain))
    }

    fn has_uid(&self, uid: &str) -> bool {
        self.uids.binary_search_by(|listed| listed.as_str().cmp(uid)).is_ok()
    }
}

/// Case is ignored in ASCII only: in Unicode, the Kelvin sign is a capital `k`.
fn has_folded(list: &[String], text: &str) -> bool {
    list.binary_search_by(|listed| listed.bytes().cmp(text.bytes().map(|byte| byte.to_ascii_lowercase()))).is_ok()
}

fn read_uid(uid: &str) -> Result<String, &'static str> {
    if uid.is_empty() || uid.contains(char::is_control) {
        Err("is not a uid. `doorkeeper users list` shows them")
    } else if uid.contains('*') {
        Err("has a `*`, but uids take no wildcard. List each uid, or use `roles`")
    } else {
        Ok(uid.into())
    }
}

fn read_email(email: &str) -> Result<String, &'static str> {
    let is_odd = |letter: char| letter.is_whitespace() || letter.is_control() || "<>,;:".contains(letter);
    match email.split_once('@') {
        _ if email.contains('*') => Err("has a `*`, but addresses take no wildcard. Use `domains` for a whole domain"),
        Some((name, domain)) if !name.is_empty() && !name.contains(is_odd) && is_domain(domain) => {
            Ok(email.to_ascii_lowercase())
        }
        _ => Err("is not an email address, like ann@example.com. Use `domains` for a domain, and `uids` for a uid"),
    }
}

fn read_domain(domain: &str) -> Result<String, &'static str> {
    let domain = domain.trim_start_matches('@');
    if domain.contains('*') || domain.starts_with('.') {
        Err("looks like a wildcard, but a domain never covers its subdomains. List each one")
    } else if domain.contains('@') {
        Err("is an address. List it under `emails`")
    } else if is_domain(domain) {
        Ok(domain.to_ascii_lowercase())
    } else {
        Err("is not a domain, like example.com")
    }
}

fn is_domain(text: &str) -> bool {
    let is_plain = |letter: char| letter.is_alphanumeric() || "-_".contains(letter);
    text.split('.').all(|label| !label.is_empty() && label.chars().all(is_plain))
}
