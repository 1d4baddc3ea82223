//! Settings for tokens that others sign.

use std::{collections::BTreeMap, path::PathBuf};

use super::{ClaimNames, Settings, faults::Faults, providers::check_outside_name};
use crate::config::Span;

section! {
    /// Its tokens open the routes that name it. Its users' uids begin with its name and a colon.
    Issuer {
        /// The `iss` of its tokens, exactly.
        issuer: String,
        /// A token must be for one of these.
        audience: Vec<String>,
        /// Where its keys are. By default they are found by OpenID Connect discovery.
        jwks_url: Option<String>,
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

impl Settings {
    pub(super) fn check_issuers(&self, faults: &mut Faults) {
        for (name, issuer) in &self.issuers {
            let key = |field: &str| format!("issuers.{name}{field}");
            check_outside_name(faults, &key(""), name);
            faults.require_positive(&key(".timeout"), issuer.timeout);
            if self.providers.iter().any(|provider| provider.name == *name) {
                faults.add(&key(""), "is the name of a provider too, so their uids would meet. Choose another");
            }
            if issuer.issuer.is_empty() {
                faults.add(&key(".issuer"), "is missing. Add the `iss` of its tokens");
            } else if issuer.issuer == self.jwt.iss {
                faults.add(&key(".issuer"), "is our own `jwt.iss`. Change one of the two");
            }
            if issuer.audience.is_empty() || issuer.audience.iter().any(String::is_empty) {
                faults.add(&key(".audience"), "is missing. Without it, a token meant for any other service would pass");
            }
            faults.require(issuer.leeway.secs() <= 300, &key(".leeway"), "must be 5 minutes or less");
        }
    }
}
