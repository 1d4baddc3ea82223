//! The current record of a token's user, for routes with `identity: entity`.

use std::sync::{Arc, OnceLock, atomic::Ordering::SeqCst};

use quick_cache::sync::Cache;
use serde_json::{Value, json};

use super::Callers;
use crate::{
    auth::{AuthResult, ControlRuntime},
    revocation::Revocations,
    telemetry::clock,
    token::Claims,
    uid::Uid,
    users::User,
};

const CAPACITY: usize = 10_000;
/// The seconds for which a change may go unseen if no revocation announces it, as with a change in LDAP.
const LIFETIME: u64 = 30;

pub struct Entities {
    callers: Arc<Callers>,
    revocations: Arc<Revocations>,
    control: ControlRuntime,
    /// Most gateways never need it, so it is made at first use.
    cache: OnceLock<Cache<EntityKey, CachedEntity>>,
}

/// The uid, the login, and the user's count of changes from before the record was read. A change therefore misses the
/// cache even if it comes while the record is being read.
type EntityKey = (Uid, Box<str>, u64);

#[derive(Clone)]
struct CachedEntity {
    record: Arc<Value>,
    until: u64,
}

impl Entities {
    pub(super) fn new(callers: Arc<Callers>, revocations: Arc<Revocations>, control: ControlRuntime) -> Self {
        Self { callers, revocations, control, cache: OnceLock::new() }
    }

    /// It can be awaited from any runtime.
    pub async fn get(&self, claims: &Claims) -> AuthResult<Arc<Value>> {
        let mut record = self.cached(claims).await?;
        // A backend must not take the owner's other roles for the key's.
        if claims.is_api_key() {
            Arc::make_mut(&mut record)["roles"] = json!(claims.roles);
        }
        Ok(record)
    }

    /// Caches a record for good. It is meant for a dry run, whose user may be made up.
    pub fn pretend(&self, user: &User) {
        let cached = CachedEntity { record: Arc::new(json!(user)), until: u64::MAX };
        self.cache().insert(self.key(user.uid(), &user.login), cached);
    }

    async fn cached(&self, claims: &Claims) -> AuthResult<Arc<Value>> {
        let cache = self.cache();
        let key = self.key(claims.uid(), &claims.sub);
        let now = clock::now();
        match cache.get(&key) {
            Some(cached) if cached.until > now => return Ok(cached.record),
            Some(_) => drop(cache.remove_if(&key, |cached| cached.until <= now)),
            None => {}
        }
        // Requests that miss together share one look-up.
        let (callers, claims) = (self.callers.clone(), claims.clone());
        let look_up = self.control.run(async move {
            let record = Arc::new(json!(callers.current_user(&claims).await?));
            Ok(CachedEntity { record, until: now + LIFETIME })
        });
        Ok(cache.get_or_insert_async(&key, look_up).await?.record)
    }

    fn cache(&self) -> &Cache<EntityKey, CachedEntity> {
        self.cache.get_or_init(|| Cache::new(CAPACITY))
    }

    fn key(&self, uid: Uid, login: &str) -> EntityKey {
        let changes = self.revocations.of_user(&uid).changes.load(SeqCst);
        (uid, login.into(), changes)
    }
}
