//! The services that need no signing keys, which gateways and commands share.

use std::sync::Arc;

use crate::{
    accounts::AccountParts,
    admin::{Admin, Operator, Process},
    api_keys::ApiKeyIssuer,
    audit_trail::AuditTrail,
    config::{Problem, Settings},
    directory::UserDirectory,
    mail::Mailer,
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
    pub mailer: Arc<Mailer>,
    pub audit_trail: Arc<AuditTrail>,
    pub admin: Admin,
    pub operator: Operator,
}

impl Foundation {
    /// It reads the users file, and connects to nothing.
    pub fn new(settings: &Arc<Settings>, process: Process, external: Vec<Arc<dyn Provider>>) -> Result<Self, Problem> {
        let stores = Stores::new(settings)?;
        let audit_trail = Arc::new(AuditTrail::new(settings, stores.accounts.clone()));
        #[cfg(debug_assertions)]
        let stores = super::failpoints::around(stores, process == Process::Command);
        let revocations = Arc::new(Revocations::new(stores.sessions.clone(), settings));
        let throttle = Arc::new(Throttler::new(stores.sessions.clone(), settings));
        let mailer = Arc::new(Mailer::new(settings.clone()));
        let directory = Arc::new(UserDirectory::new(
            settings.clone(),
            stores.clone(),
            revocations.clone(),
            throttle.clone(),
            mailer.clone(),
            external,
        )?);
        let api_key_issuer = Arc::new(ApiKeyIssuer::new(settings, stores.accounts.clone(), revocations.clone()));
        let parts = AccountParts {
            settings,
            stores: &stores,
            revocations: &revocations,
            throttle: &throttle,
            directory: &directory,
            mailer: &mailer,
        };
        let (admin, operator) = Admin::new(process, parts, &api_key_issuer, &audit_trail);
        Ok(Self { stores, revocations, throttle, directory, api_key_issuer, mailer, audit_trail, admin, operator })
    }
}
