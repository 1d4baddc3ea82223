//! Fuzz targets for what is read from an LDAP server without the ldap3 crate.

use ldap3::asn1::{PL, StructureTag, parse_tag};

use super::{
    account::is_past,
    transport::{MAX_DEPTH, check_elements},
};
use crate::fuzz::Target;

/// ldap3 finds no deeper nesting in a message than our check has allowed.
pub const MESSAGES: Target = Target {
    name: "ldap-messages",
    check: message,
    seeds: &[
        b"\x30\x0c\x02\x01\x01\x61\x07\x0a\x01\x00\x04\x00\x04\x00",
        b"\x30\x84\0\0\0\x05\x3f\x03\x01\x30\x00",
        b"\x30\x1e\x30\x1c\x30\x1a\x30\x18\x30\x16\x30\x14\x30\x12\x30\x10\
          \x30\x0e\x30\x0c\x30\x0a\x30\x08\x30\x06\x30\x04\x30\x02\x30\x00",
    ],
};

/// Whether a time can be read does not depend on the clock, and one that has passed stays so.
pub const TIMES: Target =
    Target { name: "ldap-times", check: time, seeds: &[b"20300131120000Z", b"203001311300.5+0100", b"2029123123-01"] };

fn message(input: &[u8]) {
    if check_elements(input, MAX_DEPTH).is_some()
        && let Ok((_, tag)) = parse_tag(input)
    {
        assert!(depth(&tag) <= MAX_DEPTH);
    }
}

fn depth(tag: &StructureTag) -> usize {
    match &tag.payload {
        PL::P(_) => 0,
        PL::C(inner) => 1 + inner.iter().map(depth).max().unwrap_or(0),
    }
}

fn time(input: &[u8]) {
    let Ok(text) = str::from_utf8(input) else { return };
    let [earlier, later] = [1_800_000_000, 1_900_000_000].map(|now| is_past(text, now));
    assert!(earlier.is_some() == later.is_some() && earlier <= later);
}
