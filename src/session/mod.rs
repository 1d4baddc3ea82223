//! The one service that opens, renews, lists and ends sessions. Every dialect of `api` is an adapter over it.

mod admin;
mod api_keys;
mod browser;
mod device;
mod entity;
mod error;
mod file_users;
mod first_admin;
mod follower;
mod outside;
mod passwords;
mod rehearsal;
mod renewal;
mod revocations;
mod revoked;
mod rotation;
mod second_factor;
mod self_service;
mod sign_in;
mod streams;
mod throttle;

use std::{
    path::PathBuf,
    sync::{Arc, atomic::AtomicBool},
};

pub use admin::{Admin, NewUser, Source, UserChange, UserRecord};
pub use api_keys::{ApiKeyRecord, CreatedApiKey, NewApiKey, is_api_key};
use arc_swap::ArcSwap;
pub use browser::Renewal;
pub use device::{Client, SessionRecord};
pub use error::SessionError;
pub use first_admin::FirstAdmin;
pub use outside::HANDOFF_LIFETIME;
pub use revoked::Standing;
pub use second_factor::{Enrolment, FactorStatus, Progress};
pub use self_service::Registration;
pub use sign_in::Grant;
use tokio::runtime::Handle;

use self::{
    api_keys::LookUps, browser::Renewals, entity::Entities, file_users::Reading, follower::Follower, throttle::Throttle,
};
use crate::{
    config::{Problem, Settings, StoreKind},
    store::Store,
    telemetry::sign_ins,
    token::{Claims, Keys, TokenType},
    users::{Provider, Providers},
};

pub type SessionResult<T> = Result<T, SessionError>;

pub struct Sessions {
    /// As they were at the start. What a reload changes is read from `keys` and `admin`.
    settings: Arc<Settings>,
    keys: ArcSwap<Keys>,
    admin: Admin,
    providers: Providers,
    store: Arc<dyn Store>,
    throttle: Throttle,
    entities: Entities,
    renewals: Renewals,
    look_ups: LookUps,
    /// Whether the last look at the store found this gateway knowing all that it must.
    in_step: AtomicBool,
    /// Connections to the stores belong to this runtime.
    control: Handle,
}

/// Keys and users that were read and checked, and are not in use yet.
pub struct Reload {
    keys: Arc<Keys>,
    users: Reading,
}

impl Sessions {
    /// If a shared store is away, the service starts all the same and is ready once the store is back.
    pub async fn start(settings: Arc<Settings>) -> Result<Arc<Self>, Problem> {
        let admin = Admin::new(settings.clone())?;
        let (keys, is_generated) = Keys::load_or_generate(&settings)?;
        if is_generated {
            tracing::info!(file = %settings.key_file.public.display(), "made what was missing of the key pair");
        }
        admin.stores.prepare(&settings).await?;
        if settings.token_store == StoreKind::InMemory {
            admin.revocations.end_earlier_runs().await.map_err(|error| Problem::new("tokenStore", error))?;
        }
        let sessions = Self::assemble(admin, keys, crate::users::outside::providers(&settings)?, settings);
        Follower::start(sessions.clone()).await;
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
            throttle: Throttle::new(admin.stores.sessions.clone(), &settings),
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
    #[inline]
    pub fn check(&self, claims: &Claims, now: u64) -> Result<(), Standing> {
        self.admin.revocations.revoked.check(claims, now)
    }

    /// Verifies and checks a session token, for the gateway's own routes.
    pub fn authenticate(&self, token: &str, now: u64) -> SessionResult<Claims> {
        if is_api_key(token.as_bytes()) {
            return Err(SessionError::refused("an API key opens none of the gateway's own routes"));
        }
        let claims = self.keys.load().verify_session(token.as_bytes(), now)?;
        self.check(&claims, now)?;
        Ok(claims)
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
    pub async fn is_ready(&self) -> bool {
        self.in_step.load(std::sync::atomic::Ordering::Acquire)
    }

    pub fn watched_files(&self) -> Vec<PathBuf> {
        let mut files = self.keys.load().files().to_vec();
        files.push(self.admin.file.provider.current().path().into());
        files
    }

    /// Blocks while it reads.
    pub fn prepare_reload(&self, settings: Arc<Settings>) -> Result<Reload, Problem> {
        let (old, new) = (self.keys(), Keys::load(&settings)?);
        let keys = if *old == new && old.files() == new.files() { old } else { Arc::new(new) };
        Ok(Reload { keys, users: self.admin.file.read(settings)? })
    }

    pub async fn apply(&self, reload: Reload) {
        self.keys.store(reload.keys);
        self.admin.file.adopt(reload.users).await;
    }

    /// Runs a call to the stores on the runtime that their connections belong to.
    async fn on_control<T: Send + 'static>(
        &self,
        call: impl Future<Output = SessionResult<T>> + Send + 'static,
    ) -> SessionResult<T> {
        self.control.spawn(call).await.map_err(SessionError::unavailable)?
    }
}

impl Reload {
    pub fn keys(&self) -> Arc<Keys> {
        self.keys.clone()
    }
}

fn sha256(text: impl AsRef<[u8]>) -> [u8; 32] {
    let mut hash = [0; 32];
    hash.copy_from_slice(aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, text.as_ref()).as_ref());
    hash
}

/// What the stores hold in place of a token.
fn token_hash(token: &str) -> String {
    hex::encode(sha256(token))
}
