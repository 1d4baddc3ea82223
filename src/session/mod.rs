//! The one service that opens, renews, lists and ends sessions. `api` and `pages` are adapters over it.

mod admin;
mod admin_access;
mod api_keys;
mod browser;
mod callers;
mod current;
mod device;
mod digests;
mod entity;
mod error;
mod external;
#[cfg(debug_assertions)]
pub mod failpoints;
mod file_users;
mod first_admin;
mod follower;
mod journal;
mod lifetimes;
mod mac_key;
mod new_password;
mod node_doorkeeper;
mod passwords;
mod reauthentication;
mod record;
mod registration;
mod rehearsal;
mod reload;
mod renewal;
mod revocations;
mod revoked;
mod rotation;
mod second_factor;
mod self_service;
mod sign_in;
mod sign_out;
mod streams;
mod throttle;
mod token_macs;

use std::sync::{Arc, atomic::AtomicBool};

pub use admin::{Admin, NewUser, Source, UserChange, UserRecord};
pub use api_keys::{ApiKeyRecord, CreatedApiKey, NewApiKey, is_api_key};
use arc_swap::ArcSwap;
pub use browser::{LoginCookie, Renewal, session_named_by};
pub use device::Client;
pub use error::SessionError;
pub use external::HANDOFF_LIFETIME;
pub use first_admin::FirstAdmin;
pub use reauthentication::Reauthentication;
pub use record::SessionRecord;
pub use registration::Registration;
pub use revoked::{Cleared, Standing};
pub use second_factor::{Enrolment, FactorStatus, Progress};
pub use sign_in::Grant;
pub use throttle::KNOWN_FOR;
use tokio::runtime::Handle;

use self::{
    api_keys::LookUps, browser::Renewals, entity::Entities, follower::Follower, throttle::Throttle,
    token_macs::TokenMacs,
};
use crate::{
    config::{Problem, Settings, StoreKind},
    store::Store,
    telemetry::sign_ins,
    token::{Claims, Keys, TokenType},
    users::{Provider, Providers},
};

pub type SessionResult<T> = Result<T, SessionError>;

/// How often a step starts over when a change to the same user or session gets in its way.
const TRIES: usize = 5;

pub struct Sessions {
    /// As they were at the start. What a reload changes is read from `keys` and `admin`.
    settings: Arc<Settings>,
    keys: ArcSwap<Keys>,
    admin: Admin,
    providers: Providers,
    store: Arc<dyn Store>,
    throttle: Arc<Throttle>,
    token_macs: TokenMacs,
    entities: Entities,
    renewals: Renewals,
    look_ups: LookUps,
    /// Whether the last look at the store found this gateway knowing all that it must.
    in_step: AtomicBool,
    /// Connections to the stores belong to this runtime.
    control: Handle,
}

impl Sessions {
    /// If a shared store is away, the service starts all the same and is ready once the store is back.
    pub async fn start(settings: Arc<Settings>) -> Result<Arc<Self>, Problem> {
        let admin = Admin::new(settings.clone(), false)?;
        let (keys, is_generated) = Keys::load_or_generate(&settings)?;
        if is_generated {
            tracing::info!(file = %settings.key_file.public.display(), "made what was missing of the key pair");
        }
        admin.stores.prepare(&settings).await?;
        if settings.token_store == StoreKind::InMemory {
            admin.revocations.end_earlier_runs().await.map_err(|error| Problem::new("tokenStore", error))?;
        }
        let sessions = Self::assemble(admin, keys, crate::users::external::providers(&settings)?, settings);
        Follower::start(sessions.clone()).await;
        if sessions.is_ready() {
            // Otherwise the first token to need them reads them.
            let _ = sessions.load_token_macs().await;
        }
        Ok(sessions)
    }

    fn assemble(admin: Admin, keys: Keys, outside: Vec<Arc<dyn Provider>>, settings: Arc<Settings>) -> Arc<Self> {
        let mut providers: Vec<Arc<dyn Provider>> = vec![admin.file.provider.clone(), admin.accounts.clone()];
        providers.extend(outside);
        providers.iter().for_each(|provider| sign_ins::count_sign_ins(provider.name(), 0));
        Arc::new(Self {
            keys: ArcSwap::from_pointee(keys),
            providers: Providers::new(providers, admin.passwords.clone()),
            store: admin.stores.sessions.clone(),
            throttle: admin.throttle.clone(),
            token_macs: TokenMacs::new(admin.stores.sessions.clone()),
            entities: Entities::default(),
            renewals: Renewals::default(),
            look_ups: LookUps::default(),
            in_step: AtomicBool::new(false),
            control: Handle::current(),
            admin,
            settings,
        })
    }

    pub fn keys(&self) -> Arc<Keys> {
        self.keys.load_full()
    }

    pub fn admin(&self) -> &Admin {
        &self.admin
    }

    /// Whether a verified session token may still pass. It takes no lock and writes nothing that cores share.
    pub fn check(&self, claims: &Claims, now: u64) -> Result<(), Standing> {
        self.check_again(claims, &Cleared::default(), now)
    }

    /// The same for a cached token, which keeps `cleared` from one request to the next.
    #[inline]
    pub fn check_again(&self, claims: &Claims, cleared: &Cleared, now: u64) -> Result<(), Standing> {
        self.admin.revocations.revoked.check(claims, cleared, now)
    }

    /// A token that proves to the backend named `audience` that this request came through the gateway.
    pub async fn sign_assertion(&self, claims: &Claims, audience: &str, now: u64) -> SessionResult<String> {
        const LIFETIME: u64 = 60;
        let keys = self.keys();
        let Claims { iss, toktyp, iat, exp, jti, .. } = keys.claims(TokenType::Assertion, now, LIFETIME);
        let assertion = Claims { iss, toktyp, iat, exp, jti, aud: [audience.into()].into(), rev: 0, ..claims.clone() };
        Ok(keys.sign(&assertion).await?)
    }

    /// Whether this gateway has read the revocation log to its end, and is still following it.
    pub fn is_ready(&self) -> bool {
        self.in_step.load(std::sync::atomic::Ordering::Acquire)
    }

    /// Runs a call to the stores on the runtime that their connections belong to.
    async fn on_control<T: Send + 'static>(
        &self,
        call: impl Future<Output = SessionResult<T>> + Send + 'static,
    ) -> SessionResult<T> {
        self.control.spawn(call).await.map_err(SessionError::unavailable)?
    }
}
