//! One entry of a directory.

use std::collections::HashMap;

use ldap3::{ResultEntry, SearchEntry};

use crate::users::fold_login;

pub struct LdapEntry {
    pub dn: String,
    /// By name in small letters: a server may spell it otherwise than we asked.
    attributes: HashMap<String, Vec<Vec<u8>>>,
}

impl LdapEntry {
    /// Referrals are not followed.
    pub fn all(results: Vec<ResultEntry>) -> Vec<Self> {
        let entries = results.into_iter().filter(|result| !result.is_ref() && !result.is_intermediate());
        let read = |SearchEntry { dn, attrs, bin_attrs }| {
            let texts = attrs.into_iter().map(|(name, texts)| (name, texts.into_iter().map(Vec::from).collect()));
            Self {
                dn,
                attributes: texts.chain(bin_attrs).map(|(name, values)| (name.to_lowercase(), values)).collect(),
            }
        };
        entries.map(SearchEntry::construct).map(read).collect()
    }

    pub fn texts(&self, attribute: &str) -> impl Iterator<Item = &str> + use<'_> {
        self.values(attribute).iter().filter_map(|value| str::from_utf8(value).ok())
    }

    pub fn first(&self, attribute: &str) -> Option<String> {
        self.texts(attribute).next().map(String::from)
    }

    /// The attribute's only value.
    pub fn id(&self, attribute: &str) -> Option<String> {
        let [value] = self.values(attribute) else { return None };
        if is_binary(attribute) { Some(hex::encode(value)) } else { String::from_utf8(value.clone()).ok() }
    }

    /// Whether one of the attributes has the login as it was typed, but for case. A server also matches doubled
    /// spaces and look-alike letters, and each such spelling would get an allowance of failed logins of its own.
    pub fn is_spelt<'a>(&self, attributes: impl Iterator<Item = &'a str>, login: &str) -> bool {
        let login = fold_login(login);
        attributes.flat_map(|attribute| self.texts(attribute)).any(|value| fold_login(value).contains(&login))
    }

    fn values(&self, attribute: &str) -> &[Vec<u8>] {
        self.attributes.get(&attribute.to_lowercase()).map_or(&[], Vec::as_slice)
    }
}

/// Active Directory's and eDirectory's ids, which are bytes even when they happen to be valid text.
pub fn is_binary(attribute: &str) -> bool {
    ["objectGUID", "objectSid", "GUID"].iter().any(|name| name.eq_ignore_ascii_case(attribute))
}

/// The form in which DNs are compared: without case, without spaces around separators, and with one way to escape.
pub fn fold_dn(dn: &str) -> String {
    let mut parts = vec![(Vec::new(), ',')];
    let mut rest = dn.as_bytes();
    while let (Some((&byte, after)), Some((part, separator))) = (rest.split_first(), parts.last_mut()) {
        rest = after;
        match (byte, rest.get(..2).and_then(|digits| hex::decode(digits).ok())) {
            (b'\\', Some(escaped)) => {
                part.extend(escaped);
                rest = &rest[2..];
            }
            (b'\\', None) => part.extend(rest.split_off_first()),
            // Within a value, `=` needs no escape.
            (b'=', _) if *separator == '=' => part.push(byte),
            (b',' | b'+' | b'=', _) => parts.push((Vec::new(), char::from(byte))),
            _ => part.push(byte),
        }
    }
    let fold = |(part, separator): &(Vec<u8>, char)| {
        format!("{separator}{:?}", String::from_utf8_lossy(part).trim().to_lowercase())
    };
    parts.iter().map(fold).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_dn_are_equal_and_different_dns_are_not() {
        assert_eq!(fold_dn(r"CN = Sales\, Köln=1, OU=Groups"), fold_dn(r"cn=sales\2C k\C3\B6ln\3D1,ou=groups"));
        assert_ne!(fold_dn(r"cn=admins\,ou=groups,dc=x"), fold_dn("cn=admins,ou=groups,dc=x"));
        assert_ne!(fold_dn("cn=admins+ou=groups,dc=x"), fold_dn("cn=admins,ou=groups,dc=x"));
        assert_eq!(fold_dn("cn=a\\"), fold_dn("cn=a"));
    }
}
