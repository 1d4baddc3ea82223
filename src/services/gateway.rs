//! The services of a running gateway.

use std::{sync::Arc, time::Duration};

use super::{foundation::Foundation, sweep::sweep};
use crate::{
    accounts::{AccountParts, AccountServices},
    admin::{Admin, AdminGuard, Operator, Process},
    api_keys::{ApiKeyVerifier, OwnApiKeys},
    audit_trail::AuditTrail,
    auth::{ControlRuntime, CurrentKeys, FormKey, StoreKey},
    config::{Problem, Settings, StoreKind},
    directory::UserDirectory,
    mail::Mailer,
    revocation::{Follower, Revocations},
    session::SessionServices,
    sign_in::{Reauthenticator, SignInService, SignInServices, passkey::PasskeyVerifier, totp::Totp},
    store::Stores,
    telemetry::sign_ins,
    token::Keys,
    users::{FileProvider, accounts::AccountProvider, external},
};

/// How long a gateway that is stopping waits for the mail server, and for the store to take its last events.
const LAST_WRITES: Duration = Duration::from_secs(5);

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
    pub passkeys: Arc<PasskeyVerifier>,
    pub form_key: FormKey,
    pub api_keys: Arc<ApiKeyVerifier>,
    pub own_api_keys: OwnApiKeys,
    pub accounts: AccountServices,
    pub admin: Admin,
    pub admin_guard: AdminGuard,
    pub(super) operator: Operator,
    pub stores: Stores,
    totp: Arc<Totp>,
    mailer: Arc<Mailer>,
    audit_trail: Arc<AuditTrail>,
}

impl Services {
    /// If a shared store is unreachable, the services start all the same, and are ready once the store is back.
    pub async fn start(settings: Arc<Settings>) -> Result<Arc<Self>, Problem> {
        let store_key = Problem::first_or((StoreKey::of(&settings)?, Mailer::faults(&settings)))?;
        let foundation = Foundation::new(&settings, Process::Gateway, external::providers(&settings)?)?;
        let (keys, is_generated) = Keys::load_or_generate(&settings)?;
        if is_generated {
            tracing::info!(file = %settings.key_file.public.display(), "made what was missing of the key pair");
        }
        let is_reachable = foundation.stores.prepare_and_reach(&settings).await?;
        if settings.token_store == StoreKind::InMemory {
            foundation.revocations.end_earlier_runs().await.map_err(|error| Problem::new("tokenStore", error))?;
        }
        let external = settings.providers.iter().map(|provider| provider.name.as_str());
        for provider in [FileProvider::NAME, AccountProvider::NAME].into_iter().chain(external) {
            sign_ins::count_sign_ins(provider, 0);
        }
        let services = Arc::new(Self::assemble(settings, foundation, keys.into(), store_key));
        // A shared store that is unreachable now is compared with the key later, and each use of a secret checks it too.
        if is_reachable && let Ok(Some(fault)) = services.totp.key_fault().await {
            return Err(services.settings.problem("keyFile.store", fault));
        }
        services.start_tasks().await;
        Ok(services)
    }

    /// Sends the mails and stores the audit events that are still waiting.
    pub async fn stop(&self) {
        let _ =
            tokio::join!(self.mailer.close(LAST_WRITES), tokio::time::timeout(LAST_WRITES, self.audit_trail.flush()));
    }

    pub(super) fn assemble(
        settings: Arc<Settings>,
        foundation: Foundation,
        keys: Arc<Keys>,
        store_key: StoreKey,
    ) -> Self {
        let Foundation {
            stores,
            revocations,
            throttle,
            directory,
            api_key_issuer,
            mailer,
            audit_trail,
            admin,
            operator,
        } = foundation;
        let keys = CurrentKeys::new(keys);
        let (sessions, issuer) =
            SessionServices::new(&settings, &keys, &stores.sessions, &revocations, &throttle, &directory);
        let sign_in = SignInServices::new(&settings, issuer, store_key, &sessions.live, &stores, &throttle, &directory);
        let parts = AccountParts {
            settings: &settings,
            stores: &stores,
            revocations: &revocations,
            throttle: &throttle,
            directory: &directory,
            mailer: &mailer,
        };
        let accounts = AccountServices::new(parts, &sessions, &sign_in);
        let SignInServices { sign_in, reauthenticator, key_owners, passkeys, totp } = sign_in;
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
            passkeys,
            totp,
            mailer,
            audit_trail,
            form_key: FormKey::new(stores.sessions.clone()),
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
        self.audit_trail.listen();
        Follower::start(self.revocations.clone(), self.directory.file.clone(), &self.settings).await;
        let (revocations, accounts) = (self.revocations.clone(), self.stores.accounts.clone());
        tokio::spawn(async move { revocations.pending_deletions.finish(&*accounts).await });
        tokio::spawn(sweep(self.settings.clone(), self.stores.clone(), self.revocations.clone()));
        tokio::spawn(self.audit_trail.clone().write_forever());
        tokio::spawn(self.audit_trail.clone().sweep_forever());
        tokio::spawn(self.totp.clone().encrypt_earlier_secrets());
        if self.revocations.is_ready() {
            // If this fails, the first login token that needs the key reads it.
            let _ = self.sessions.live.load_mac_key().await;
        }
    }
}
