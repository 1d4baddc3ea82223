//! The section of the settings that describes one provider or issuer.

use std::{fmt::Display, path::PathBuf};

use super::{client::ExternalClient, link::ExternalLink};
use crate::config::{OutboundProxy, Problem, Secret, Settings, read_text};

/// Collects the faults that building a provider or an issuer finds, so that `check` can report them all.
pub(super) struct SettingsSection<'a> {
    settings: &'a Settings,
    key: String,
    faults: Vec<Problem>,
}

/// What was built from a section, or else every fault in the section.
pub(super) type Built<T> = (Option<T>, Vec<Problem>);

impl<'a> SettingsSection<'a> {
    pub fn of_provider(settings: &'a Settings, index: usize) -> Self {
        Self { settings, key: format!("providers[{index}]"), faults: Vec::new() }
    }

    pub fn of_issuer(settings: &'a Settings, name: &str) -> Self {
        Self { settings, key: format!("issuers.{name}"), faults: Vec::new() }
    }

    /// Runs `build`, and discards its result if it has recorded a fault.
    pub fn build<T>(mut self, build: impl FnOnce(&mut Self) -> Option<T>) -> Built<T> {
        let built = build(&mut self);
        (built.filter(|_| self.faults.is_empty()), self.faults)
    }

    pub fn add_fault(&mut self, field: &str, message: impl Display) {
        self.faults.push(self.settings.problem(&format!("{}.{field}", self.key), message));
    }

    /// Gives the value, or records the error as a fault of `field`.
    pub fn check<T>(&mut self, field: &str, result: Result<T, &str>) -> Option<T> {
        result.map_err(|message| self.add_fault(field, message)).ok()
    }

    /// Gives the value, or records a problem that names its own place, such as a file.
    pub fn record<T>(&mut self, result: Result<T, Problem>) -> Option<T> {
        result.map_err(|problem| self.faults.push(problem)).ok()
    }

    /// An HTTP client for the link. `None` if `outboundProxy` is wrong, which the check of the settings reports.
    pub fn client(&self, link: ExternalLink) -> Option<ExternalClient> {
        Some(ExternalClient::new(link, OutboundProxy::of(self.settings).ok()?))
    }

    /// A secret that is given as `field`, or in the file that `{field}File` names. `None` also after a fault.
    pub fn secret(&mut self, field: &str, given: &Option<Secret>, file: &Option<PathBuf>) -> Option<Secret> {
        let secret = match (given, file) {
            (Some(_), Some(_)) => return self.check(field, Err("is also given as a file. Remove one of the two")),
            (None, Some(file)) => self.record(read_text(file))?.trim_end_matches('\n').into(),
            (given, None) => given.clone()?,
        };
        if secret.expose().is_empty() {
            return self.check(field, Err("is empty. Fill it in, or remove it"));
        }
        Some(secret)
    }
}

/// All that was built, and the faults of all the sections.
pub(super) fn gather<T>(sections: impl Iterator<Item = Built<T>>) -> (Vec<T>, Vec<Problem>) {
    let (built, faults): (Vec<_>, Vec<_>) = sections.unzip();
    (built.into_iter().flatten().collect(), faults.concat())
}
