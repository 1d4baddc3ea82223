//! Settings for tokens that others sign.

use std::{collections::BTreeMap, path::PathBuf};

use super::{ClaimNames, Settings};
use crate::config::{Problem, Span};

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
    pub(super) fn check_issuers(&self) -> Result<(), Problem> {
        for (name, issuer) in &self.issuers {
            let key = |field: &str| format!("issuers.{name}{field}");
            self.check_outside_name(&key(""), name)?;
            self.require_positive(&key(".timeout"), issuer.timeout)?;
            let (field, message) = if self.providers.iter().any(|provider| provider.name == *name) {
                ("", "is the name of a provider too, so their uids would meet. Choose another")
            } else if issuer.issuer.is_empty() {
                (".issuer", "is missing. Add the `iss` of its tokens")
            } else if issuer.issuer == self.jwt.iss {
                (".issuer", "is our own `jwt.iss`. Change one of the two")
            } else if issuer.audience.is_empty() || issuer.audience.iter().any(String::is_empty) {
                (".audience", "is missing. Without it, a token meant for any other service would pass")
            } else if issuer.leeway.secs() > 300 {
                (".leeway", "must be 5 minutes or less")
            } else {
                continue;
            };
            return Err(self.problem(&key(field), message));
        }
        Ok(())
    }
}
