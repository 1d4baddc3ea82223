//! The services of a command. They need no keys, and touch a store only when an operation does.

use std::path::PathBuf;

use super::foundation::Foundation;
use crate::{
    admin::{Admin, AdminProof, Process},
    config::{Problem, Settings},
};

pub struct CommandServices {
    pub admin: Admin,
    pub proof: AdminProof<'static>,
}

impl CommandServices {
    /// `by` is what the audit log gives as the cause of each change.
    pub fn new(settings: Settings, by: &'static str) -> Result<Self, Problem> {
        let Foundation { admin, operator, .. } = Foundation::new(&settings.into(), Process::Command, Vec::new())?;
        Ok(Self { admin, proof: operator.acting_as(by) })
    }

    /// For a command that names no user, which must work even while the users file is broken.
    pub fn without_users_file(mut settings: Settings, by: &'static str) -> Result<Self, Problem> {
        settings.users.static_users_file = PathBuf::new();
        Self::new(settings, by)
    }
}
