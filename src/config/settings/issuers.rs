//! Settings for external issuers of tokens.

use std::{collections::BTreeMap, path::PathBuf};

use super::{ClaimNames, macros::section};
use crate::config::Span;

section! {
    /// An external issuer. Routes that name it accept its tokens. Its users' uids begin with its name and a colon.
    Issuer {
        /// The `iss` of its tokens, exactly.
        issuer: String,
        /// A token must be for one of these.
        audience: Vec<String>,
        /// The claim that is compared with `audience`.
        audience_claim: String = "aud".into(),
        /// Whose tokens pass. Without it, every token that the issuer signs for the audience does.
        allow: Option<IssuerAdmission>,
        /// The URL of the issuer's keys (JWKS). By default it is found by OpenID Connect discovery.
        jwks_url: Option<String>,
        /// A file that holds the issuer's keys (JWKS), in place of `jwksUrl`.
        jwks_file: Option<PathBuf>,
        /// How far its clock may differ from ours.
        leeway: Span = Span::from_secs(30),
        claims: ClaimNames,
        /// From a group in the token to the roles that it grants. No other group grants any.
        group_roles: BTreeMap<String, Vec<String>>,
        /// Roles for all its users.
        default_roles: Vec<String>,
        /// How long fetching its keys may take.
        timeout: Span = Span::from_secs(5),
        /// A PEM file of the authorities to trust, instead of the system's.
        ca: Option<PathBuf>,
        /// Allow a connection without TLS to another host than this one.
        allow_plaintext: bool,
    }
}

section! {
    /// There must be a rule. Any one of them is enough, but `claims` must always match.
    IssuerAdmission {
        everyone: bool,
        /// Values of `sub`. A `*` stands for any text.
        subjects: Vec<String>,
        groups: Vec<String>,
        /// From a claim to the values that admit. Every claim that is named must match.
        claims: BTreeMap<String, Vec<String>>,
    }
}
