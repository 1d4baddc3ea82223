//! One entry of a directory.

use std::collections::HashMap;

use ldap3::{ResultEntry, SearchEntry};

use crate::users::fold_login;

pub struct LdapEntry {
    pub dn: String,
    /// By name in small letters: a server may spell it otherwise than we asked.
    attributes: HashMap<String, AttributeValues>,
}

#[derive(Default)]
struct AttributeValues {
    values: Vec<Vec<u8>>,
    /// The position of the first value that the server has held back.
    rest: Option<u64>,
}

impl LdapEntry {
    /// Referrals are not followed.
    pub fn all(results: Vec<ResultEntry>) -> Vec<Self> {
        let entries = results.into_iter().filter(|result| !result.is_ref() && !result.is_intermediate());
        let read = |SearchEntry { dn, attrs, bin_attrs }| {
            let texts = attrs.into_iter().map(|(name, texts)| (name, texts.into_iter().map(Vec::from).collect()));
            Self::new(dn, texts.chain(bin_attrs))
        };
        entries.map(SearchEntry::construct).map(read).collect()
    }

    pub fn new(dn: String, sent: impl Iterator<Item = (String, Vec<Vec<u8>>)>) -> Self {
        let mut attributes = HashMap::<_, AttributeValues>::new();
        for (description, values) in sent {
            let (name, rest) = split_range(&description);
            let attribute = attributes.entry(name).or_default();
            attribute.values.extend(values);
            attribute.rest = attribute.rest.or(rest);
        }
        Self { dn, attributes }
    }

    /// What to ask for next, if the server sent only some of the attribute's values. Active Directory sends up to 1,500
    /// at a time.
    pub fn next_range(&self, attribute: &str) -> Option<String> {
        let (name, _) = split_range(attribute);
        self.attributes.get(&name)?.rest.map(|start| format!("{name};range={start}-*"))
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

    pub fn values(&self, attribute: &str) -> &[Vec<u8>] {
        self.attributes.get(&split_range(attribute).0).map_or(&[], |attribute| &attribute.values)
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

/// Reads `memberOf;range=0-1499` as `memberof` and 1500. The last range ends in `*`.
fn split_range(description: &str) -> (String, Option<u64>) {
    let description = description.to_lowercase();
    let Some((name, range)) = description.split_once(";range=") else { return (description, None) };
    (name.into(), range.split_once('-').and_then(|(_, last)| last.parse::<u64>().ok()?.checked_add(1)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_holds_values_of_its_attribute_and_says_where_the_rest_begins() {
        for (range, next) in [("0-1499", Some("memberof;range=1500-*")), ("1500-*", None)] {
            let sent = [("memberOf".into(), vec![]), (format!("memberOf;Range={range}"), vec![b"cn=a".to_vec()])];
            let entry = LdapEntry::new(String::new(), sent.into_iter());
            assert_eq!(entry.first("memberOf").as_deref(), Some("cn=a"));
            assert_eq!(entry.next_range("memberOf").as_deref(), next);
        }
    }

    #[test]
    fn spellings_of_one_dn_are_equal_and_different_dns_are_not() {
        assert_eq!(fold_dn(r"CN = Sales\, Köln=1, OU=Groups"), fold_dn(r"cn=sales\2C k\C3\B6ln\3D1,ou=groups"));
        assert_ne!(fold_dn(r"cn=admins\,ou=groups,dc=x"), fold_dn("cn=admins,ou=groups,dc=x"));
        assert_ne!(fold_dn("cn=admins+ou=groups,dc=x"), fold_dn("cn=admins,ou=groups,dc=x"));
        assert_eq!(fold_dn("cn=a\\"), fold_dn("cn=a"));
    }
}
