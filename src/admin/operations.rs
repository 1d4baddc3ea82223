//! Builds the admin operations.

use std::sync::Arc;

use super::{
    Operator, Process, api_keys::ApiKeyAdmin, audit::AuditAdmin, credentials::CredentialAdmin,
    invitations::InvitationAdmin, lookup::UserLookup, sessions::SessionAdmin, store_access::StoreAccess,
    users::UserAdmin,
};
use crate::{accounts::AccountParts, api_keys::ApiKeyIssuer, audit_trail::AuditTrail, session::SessionRevoker};

pub struct Admin {
    pub users: UserAdmin,
    pub credentials: CredentialAdmin,
    pub invitations: InvitationAdmin,
    pub audit: AuditAdmin,
    pub sessions: SessionAdmin,
    pub api_keys: ApiKeyAdmin,
}

impl Admin {
    /// The [`Operator`] comes separately, so that a gateway can keep it from its routes.
    pub fn new(
        process: Process,
        parts: AccountParts,
        api_key_issuer: &Arc<ApiKeyIssuer>,
        audit_trail: &Arc<AuditTrail>,
    ) -> (Self, Operator) {
        let AccountParts { settings, stores, revocations, throttle, directory, mailer } = parts;
        let links = parts.link_issuer();
        let access = Arc::new(StoreAccess { process, settings: settings.clone(), stores: stores.clone() });
        let lookup = Arc::new(UserLookup { access: access.clone(), directory: directory.clone() });
        let admin = Self {
            users: UserAdmin {
                access: access.clone(),
                lookup: lookup.clone(),
                directory: directory.clone(),
                revocations: revocations.clone(),
                throttle: throttle.clone(),
                mailer: mailer.clone(),
            },
            invitations: InvitationAdmin { access: access.clone(), links: links.clone() },
            audit: AuditAdmin { lookup: lookup.clone(), trail: audit_trail.clone() },
            credentials: CredentialAdmin {
                access: access.clone(),
                lookup: lookup.clone(),
                revocations: revocations.clone(),
                throttle: throttle.clone(),
                links,
            },
            sessions: SessionAdmin {
                access: access.clone(),
                lookup: lookup.clone(),
                revoker: SessionRevoker::new(stores.sessions.clone(), revocations.clone()),
            },
            api_keys: ApiKeyAdmin { access, lookup, directory: directory.clone(), issuer: api_key_issuer.clone() },
        };
        (admin, Operator::new())
    }
}
