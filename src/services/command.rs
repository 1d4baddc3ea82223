//! The services of a command. They need no signing keys, and touch a store only when an operation does.

use std::{path::PathBuf, sync::Arc, time::Duration};

use super::foundation::Foundation;
use crate::{
    admin::{Admin, AdminProof, Process},
    audit_trail::AuditTrail,
    auth::StoreKey,
    config::{Problem, Settings, StoreKind},
    mail::Mailer,
    sign_in::totp::Totp,
    store::{FORMAT, Store, Stores},
    throttle::Throttler,
    users::{Provider, external},
};

const MAIL_PATIENCE: Duration = Duration::from_secs(35);

pub struct CommandServices {
    pub admin: Admin,
    pub proof: AdminProof<'static>,
    pub stores: Stores,
    /// The store of accounts, unless it is in memory and so not the gateways'.
    shared_store: Option<Arc<dyn Store>>,
    throttle: Arc<Throttler>,
    mailer: Arc<Mailer>,
    audit_trail: Arc<AuditTrail>,
}

impl CommandServices {
    /// `by` is what the audit log gives as the cause of each change.
    pub fn new(settings: Settings, by: &'static str) -> Result<Self, Problem> {
        Self::among(Vec::new(), settings, by)
    }

    /// For a command that must ask the external providers about a user.
    pub fn with_providers(settings: Settings, by: &'static str) -> Result<Self, Problem> {
        Self::among(external::providers(&settings)?, settings, by)
    }

    /// For a command that names no user, which must work even while the users file is broken.
    pub fn without_users_file(mut settings: Settings, by: &'static str) -> Result<Self, Problem> {
        settings.users.static_users_file = PathBuf::new();
        Self::new(settings, by)
    }

    /// The second factors under `key`. `None` if no gateway has used this store.
    pub async fn second_factors(&self, key: StoreKey) -> Option<Totp> {
        let store = self.shared_store.clone()?;
        (!matches!(store.peek_format().await, Ok(0))).then(|| Totp::new(store, key, self.throttle.clone()))
    }

    /// Waits for the mails, and says whether all were sent.
    pub async fn send_mails(&self) -> bool {
        self.mailer.close(MAIL_PATIENCE).await
    }

    /// Call it last, also after an error. It neither creates nor upgrades a store only to leave its events there.
    pub async fn finish(&self) {
        self.send_mails().await;
        if let Some(store) = &self.shared_store
            && self.audit_trail.has_backlog().await
            && store.peek_format().await.is_ok_and(|format| format == FORMAT)
            && let Err(error) = self.audit_trail.flush().await
        {
            tracing::warn!(%error, "the console will not show this command's audit events");
        }
    }

    fn among(providers: Vec<Arc<dyn Provider>>, settings: Settings, by: &'static str) -> Result<Self, Problem> {
        let is_shared = settings.account_store() != StoreKind::InMemory;
        let Foundation { admin, operator, stores, throttle, mailer, audit_trail, .. } =
            Foundation::new(&settings.into(), Process::Command, providers)?;
        audit_trail.listen();
        let shared_store = is_shared.then(|| stores.accounts.clone());
        Ok(Self { admin, proof: operator.acting_as(by), stores, shared_store, throttle, mailer, audit_trail })
    }
}
