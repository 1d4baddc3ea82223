//! The settings that a running gateway can take up, in the parts that reload on their own.

use super::{KeyFile, Settings};
use crate::config::key_path::is_within;

/// A fault in one part keeps no other from reloading.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    Keys,
    Users,
    Certificates,
    Routes,
}

impl Part {
    const ALL: [Self; 4] = [Self::Keys, Self::Users, Self::Certificates, Self::Routes];

    /// Keep it in step with [`Settings::with_part`].
    fn sections(self) -> &'static [&'static str] {
        match self {
            Self::Keys => &[
                "keyFile.public",
                "keyFile.private",
                "keyFile.passphrase",
                "jwt.secret",
                "jwt.refreshSecret",
                "jwt.algorithm",
            ],
            Self::Users => &["users.staticUsersFile"],
            Self::Certificates => &["tls.certificates"],
            Self::Routes => &["routes", "upstreams", "identity", "cors", "trustedProxies"],
        }
    }

    pub fn has(self, key: &str) -> bool {
        self.sections().iter().any(|section| is_within(key, section))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Keys => "keys",
            Self::Users => "users",
            Self::Certificates => "certificates",
            Self::Routes => "routes",
        }
    }
}

impl Settings {
    /// These settings with all that a running gateway can take from `newer`, and the keys that need a restart.
    pub fn reloaded(&self, newer: Self) -> (Self, Vec<String>) {
        let settings = Part::ALL.into_iter().fold(self.clone(), |settings, part| settings.with_part(part, &newer));
        (settings, self.need_restart(&newer))
    }

    /// The keys that differ in `newer`, and that no reload takes.
    pub(crate) fn need_restart(&self, newer: &Self) -> Vec<String> {
        let changed = self.origins.differences(&newer.origins).into_iter();
        changed.filter(|key| !Part::ALL.iter().any(|part| part.has(key))).map(str::to_owned).collect()
    }

    pub(crate) fn with_part(mut self, part: Part, newer: &Self) -> Self {
        match part {
            Part::Keys => {
                self.key_file = KeyFile { store: self.key_file.store.take(), ..newer.key_file.clone() };
                self.jwt.secret = newer.jwt.secret.clone();
                self.jwt.refresh_secret = newer.jwt.refresh_secret.clone();
                self.jwt.algorithm = newer.jwt.algorithm;
            }
            Part::Users => self.users.static_users_file = newer.users.static_users_file.clone(),
            Part::Certificates => self.tls.certificates = newer.tls.certificates.clone(),
            Part::Routes => {
                self.routes = newer.routes.clone();
                self.upstreams = newer.upstreams.clone();
                self.identity = newer.identity.clone();
                self.cors = newer.cors.clone();
                self.trusted_proxies = newer.trusted_proxies.clone();
            }
        }
        self.origins.adopt(newer.origins.clone(), |key| part.has(key));
        self
    }
}
