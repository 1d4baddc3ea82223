//! The fuzz targets: what must hold of our own parsers for any input. `fuzz/run` looks for input that breaks it.
//!
//! Each target lives beside its parser, in a `fuzz.rs`. Only the feature `fuzzing` and the tests build them.

use crate::{
    access,
    config::{self, Settings, Sources},
    gateway, i18n, mail, proxy, server, users,
};

pub struct Target {
    pub name: &'static str,
    /// Panics if the parser gets this input wrong.
    pub check: fn(&[u8]),
    /// Where the search starts. The inputs that once broke the target are among them.
    pub seeds: &'static [&'static [u8]],
}

pub const TARGETS: [Target; 17] = [
    access::fuzz::PATHS,
    access::fuzz::HOSTS,
    access::fuzz::DESTINATIONS,
    access::fuzz::COOKIES,
    gateway::fuzz::HEADER_NAMES,
    gateway::fuzz::HEADER_VALUES,
    gateway::fuzz::FORWARDED,
    config::fuzz::DURATIONS,
    i18n::fuzz::LANGUAGES,
    mail::fuzz::MAILBOXES,
    proxy::fuzz::RESPONSES,
    server::fuzz::PROXY_HEADERS,
    users::password::fuzz::HASHES,
    users::import::fuzz::IMPORTS,
    users::import::fuzz::DATES,
    users::external::ldap::fuzz::MESSAGES,
    users::external::ldap::fuzz::TIMES,
];

/// The defaults, with `json` over them.
#[allow(clippy::unwrap_used, reason = "this is how a target fails")]
pub(crate) fn settings(json: &str) -> Settings {
    let empty = tempfile::tempdir().unwrap();
    Sources::new(Some(empty.path().into()), [("NODE_CONFIG".into(), json.into())]).load().unwrap()
}

#[test]
fn every_target_holds_for_its_seeds_and_their_beginnings() {
    for Target { check, seeds, .. } in TARGETS {
        seeds.iter().for_each(|seed| (0..=seed.len()).for_each(|length| check(&seed[..length])));
    }
}
