//! Builds the admin operations.

use std::sync::Arc;

use super::{
    Operator, Process, api_keys::ApiKeyAdmin, credentials::CredentialAdmin, lookup::UserLookup, sessions::SessionAdmin,
    store_access::StoreAccess, users::UserAdmin,
};
use crate::{
    api_keys::ApiKeyIssuer, config::Settings, directory::UserDirectory, revocation::Revocations,
    session::SessionRevoker, store::Stores, throttle::Throttler,
};

pub struct Admin {
    pub users: UserAdmin,
    pub credentials: CredentialAdmin,
    pub sessions: SessionAdmin,
    pub api_keys: ApiKeyAdmin,
}

impl Admin {
    /// The [`Operator`] comes separately, so that a gateway can keep it from its routes.
    pub fn new(
        process: Process,
        settings: &Arc<Settings>,
        stores: &Stores,
        revocations: &Arc<Revocations>,
        throttle: &Arc<Throttler>,
        directory: &Arc<UserDirectory>,
        api_key_issuer: &Arc<ApiKeyIssuer>,
    ) -> (Self, Operator) {
        let access = Arc::new(StoreAccess { process, settings: settings.clone(), stores: stores.clone() });
        let lookup = Arc::new(UserLookup { access: access.clone(), directory: directory.clone() });
        let admin = Self {
            users: UserAdmin {
                access: access.clone(),
                lookup: lookup.clone(),
                directory: directory.clone(),
                revocations: revocations.clone(),
                throttle: throttle.clone(),
            },
            credentials: CredentialAdmin {
                access: access.clone(),
                lookup: lookup.clone(),
                revocations: revocations.clone(),
                throttle: throttle.clone(),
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
