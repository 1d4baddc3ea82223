//! The services of a running gateway.

use std::sync::Arc;

use super::{foundation::Foundation, sweep::sweep};
use crate::{
    accounts::AccountServices,
    admin::{Admin, AdminGuard, Operator, Process},
    api_keys::{ApiKeyVerifier, OwnApiKeys},
    auth::{ControlRuntime, CurrentKeys},
    config::{Problem, Settings, StoreKind},
    directory::UserDirectory,
    revocation::{Follower, Revocations},
    session::SessionServices,
    sign_in::{Reauthenticator, SignInService, SignInServices},
    store::Stores,
    telemetry::sign_ins,
    token::Keys,
    users::{FileProvider, accounts::AccountProvider, external},
};

/// The JSON routes, the pages and the pipeline are all adapters over these.
pub struct Services {
    /// The settings at the start. What a reload changes is read from `keys` and `directory`.
    pub settings: Arc<Settings>,
    pub control: ControlRuntime,
    pub keys: CurrentKeys,
    pub revocations: Arc<Revocations>,
    pub directory: Arc<UserDirectory>,
    pub sessions: SessionServices,
    pub sign_in: Arc<SignInService>,
    pub reauthenticator: Arc<Reauthenticator>,
    pub api_keys: Arc<ApiKeyVerifier>,
    pub own_api_keys: OwnApiKeys,
    pub accounts: AccountServices,
    pub admin: Admin,
    pub admin_guard: AdminGuard,
    pub(super) operator: Operator,
    pub(super) stores: Stores,
}

impl Services {
    /// If a shared store is unreachable, the services start all the same, and are ready once the store is back.
    pub async fn start(settings: Arc<Settings>) -> Result<Arc<Self>, Problem> {
        let foundation = Foundation::new(&settings, Process::Gateway, external::providers(&settings)?)?;
        let (keys, is_generated) = Keys::load_or_generate(&settings)?;
        if is_generated {
            tracing::info!(file = %settings.key_file.public.display(), "made what was missing of the key pair");
        }
        foundation.stores.prepare(&settings).await?;
        if settings.token_store == StoreKind::InMemory {
            foundation.revocations.end_earlier_runs().await.map_err(|error| Problem::new("tokenStore", error))?;
        }
        let external = settings.providers.iter().map(|provider| provider.name.as_str());
        for provider in [FileProvider::NAME, AccountProvider::NAME].into_iter().chain(external) {
            sign_ins::count_sign_ins(provider, 0);
        }
        let services = Arc::new(Self::assemble(settings, foundation, keys));
        services.start_tasks().await;
        Ok(services)
    }

    pub(super) fn assemble(settings: Arc<Settings>, foundation: Foundation, keys: Keys) -> Self {
        let Foundation { stores, revocations, throttle, directory, api_key_issuer, admin, operator } = foundation;
        let keys = CurrentKeys::new(keys);
        let (sessions, issuer) =
            SessionServices::new(&settings, &keys, &stores.sessions, &revocations, &throttle, &directory);
        let sign_in =
            SignInServices::new(&settings, issuer, &sessions.live, &stores, &revocations, &throttle, &directory);
        let accounts =
            AccountServices::new(&settings, &stores, &revocations, &throttle, &directory, &sessions, &sign_in);
        let SignInServices { sign_in, reauthenticator, key_owners, .. } = sign_in;
        Self {
            api_keys: Arc::new(ApiKeyVerifier::new(
                settings.clone(),
                api_key_issuer.clone(),
                directory.clone(),
                keys.clone(),
            )),
            own_api_keys: OwnApiKeys::new(
                settings.clone(),
                api_key_issuer,
                directory.clone(),
                sessions.callers.clone(),
                reauthenticator.clone(),
                key_owners,
            ),
            accounts,
            admin_guard: AdminGuard::new(settings.clone(), sessions.callers.clone(), reauthenticator.clone()),
            control: ControlRuntime::current(),
            settings,
            keys,
            revocations,
            directory,
            sessions,
            sign_in,
            reauthenticator,
            admin,
            operator,
            stores,
        }
    }

    async fn start_tasks(&self) {
        Follower::start(self.revocations.clone(), self.directory.file.clone(), &self.settings).await;
        let (revocations, accounts) = (self.revocations.clone(), self.stores.accounts.clone());
        tokio::spawn(async move { revocations.pending_deletions.finish(&*accounts).await });
        tokio::spawn(sweep(self.settings.clone(), self.stores.clone(), self.revocations.clone()));
        if self.revocations.is_ready() {
            // If this fails, the first login token that needs the key reads it.
            let _ = self.sessions.live.load_mac_key().await;
        }
    }
}
