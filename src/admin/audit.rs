//! Lets admins search the audit events in the store.

use std::sync::Arc;

use super::{AdminProof, lookup::UserLookup};
use crate::{
    audit_trail::{AuditPage, AuditSearch, AuditTrail},
    auth::{AuthError, AuthResult},
    telemetry::clock,
};

pub struct AuditAdmin {
    pub(super) lookup: Arc<UserLookup>,
    pub(super) trail: Arc<AuditTrail>,
}

impl AuditAdmin {
    /// `None` if no events are kept. See [`AuditSearch`].
    pub async fn search(&self, _: &AdminProof<'_>, words: &str, before: &str) -> AuthResult<Option<AuditPage>> {
        if !self.trail.keeps_events() {
            return Ok(None);
        }
        let mut uids = Vec::new();
        for word in AuditSearch::words(words).collect::<Vec<_>>() {
            match self.lookup.record(&word).await {
                Err(AuthError::NotFound(_)) => {}
                found => uids.push((word, found?.user.uid)),
            }
        }
        Ok(Some(self.trail.search(&AuditSearch { words, before, uids }, clock::now()).await?))
    }
}
