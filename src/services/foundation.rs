//! The services that need no signing keys, which gateways and commands share.

use std::sync::Arc;

use crate::{
    admin::{Admin, Operator, Process},
    api_keys::ApiKeyIssuer,
    config::{Problem, Settings},
    directory::UserDirectory,
    revocation::Revocations,
    store::Stores,
    throttle::Throttler,
    users::Provider,
};

pub(super) struct Foundation {
    pub stores: Stores,
    pub revocations: Arc<Revocations>,
    pub throttle: Arc<Throttler>,
    pub directory: Arc<UserDirectory>,
    pub api_key_issuer: Arc<ApiKeyIssuer>,
    pub admin: Admin,
    pub operator: Operator,
}

impl Foundation {
    /// It reads the users file, and connects to nothing.
    pub fn new(settings: &Arc<Settings>, process: Process, external: Vec<Arc<dyn Provider>>) -> Result<Self, Problem> {
        let stores = Stores::new(settings)?;
        #[cfg(debug_assertions)]
        let stores = super::failpoints::around(stores, process == Process::Command);
        let revocations = Arc::new(Revocations::new(stores.sessions.clone(), settings));
        let throttle = Arc::new(Throttler::new(stores.sessions.clone(), settings));
        let directory = Arc::new(UserDirectory::new(
            settings.clone(),
            stores.clone(),
            revocations.clone(),
            throttle.clone(),
            external,
        )?);
        let api_key_issuer = Arc::new(ApiKeyIssuer::new(settings, stores.accounts.clone(), revocations.clone()));
        let (admin, operator) =
            Admin::new(process, settings, &stores, &revocations, &throttle, &directory, &api_key_issuer);
        Ok(Self { stores, revocations, throttle, directory, api_key_issuer, admin, operator })
    }
}
