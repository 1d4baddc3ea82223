//! The section of the settings that describes one provider or issuer.

use std::path::PathBuf;

use crate::config::{Problem, Secret, Settings, read_text};

/// Where in the settings a provider or an issuer is written.
pub(super) struct SettingsSection<'a> {
    pub(super) settings: &'a Settings,
    pub(super) key: String,
}

impl<'a> SettingsSection<'a> {
    pub(super) fn of_provider(settings: &'a Settings, index: usize) -> Self {
        Self { settings, key: format!("providers[{index}]") }
    }

    pub(super) fn problem(&self, field: &str, message: impl std::fmt::Display) -> Problem {
        self.settings.problem(&format!("{}.{field}", self.key), message)
    }

    /// A secret that is given as `field`, or in the file that `{field}File` names.
    pub(super) fn secret(
        &self,
        field: &str,
        given: &Option<Secret>,
        file: &Option<PathBuf>,
    ) -> Result<Option<Secret>, Problem> {
        let secret = match (given, file) {
            (Some(_), Some(_)) => return Err(self.problem(field, "is also given as a file. Remove one of the two")),
            (None, Some(file)) => Some(read_text(file)?.trim_end_matches('\n').into()),
            (given, None) => given.clone(),
        };
        if secret.as_ref().is_some_and(|secret| secret.expose().is_empty()) {
            return Err(self.problem(field, "is empty. Fill it in, or remove it"));
        }
        Ok(secret)
    }
}
