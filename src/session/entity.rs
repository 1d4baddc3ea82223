//! The current record of a token's user, for routes with `identity: entity`.

use std::sync::{Arc, OnceLock, atomic::Ordering::SeqCst};

use quick_cache::sync::Cache;
use serde_json::{Value, json};

use super::{SessionResult, Sessions};
use crate::{telemetry::clock, token::Claims, users::User};

const CAPACITY: usize = 10_000;
/// Seconds for which a change may go unseen that no revocation announces, such as one in a directory.
const LIFETIME: u64 = 30;

/// Keyed by the uid, the login and the count of changes from before the record was read, so that a change misses it even
/// while it is being read. Most gateways never need it, so it is made at first use.
#[derive(Default)]
pub struct Entities(OnceLock<Cache<Key, Cached>>);

type Key = (Box<str>, Box<str>, u64);

#[derive(Clone)]
struct Cached {
    record: Arc<Value>,
    until: u64,
}

impl Sessions {
    pub async fn entity(self: &Arc<Self>, claims: &Claims) -> SessionResult<Arc<Value>> {
        let mut record = self.cached_entity(claims).await?;
        // A backend must not take the owner's other roles for the key's.
        if claims.is_api_key() {
            Arc::make_mut(&mut record)["roles"] = json!(claims.roles);
        }
        Ok(record)
    }

    async fn cached_entity(self: &Arc<Self>, claims: &Claims) -> SessionResult<Arc<Value>> {
        let ((cache, key), now) = (self.entity_place(&claims.uid, &claims.sub), clock::now());
        match cache.get(&key) {
            Some(cached) if cached.until > now => return Ok(cached.record),
            Some(_) => drop(cache.remove_if(&key, |cached| cached.until <= now)),
            None => {}
        }
        // Requests that miss together share one look-up.
        let (sessions, claims) = (self.clone(), claims.clone());
        let look_up = self.on_control(async move {
            let record = Arc::new(json!(sessions.current_user(&claims).await?));
            Ok(Cached { record, until: now + LIFETIME })
        });
        Ok(cache.get_or_insert_async(&key, look_up).await?.record)
    }

    /// For a rehearsal, whose user may be made up.
    pub(super) fn pretend_entity(&self, user: &User) {
        let (cache, key) = self.entity_place(&user.uid, &user.login);
        cache.insert(key, Cached { record: Arc::new(json!(user)), until: u64::MAX });
    }

    fn entity_place(&self, uid: &str, login: &str) -> (&Cache<Key, Cached>, Key) {
        let changes = self.admin.revocations.of_user(uid).changes.load(SeqCst);
        (self.entities.0.get_or_init(|| Cache::new(CAPACITY)), (uid.into(), login.into(), changes))
    }
}
