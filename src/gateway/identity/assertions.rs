//! Signs `X-User-Assertion` once for each token and route, and uses it for most of its minute.

use std::sync::Arc;

use http::HeaderValue;

use super::caller::{Assertion, Caller};
use crate::{auth::AuthError, services::Services, telemetry::clock};

/// Leaves a backend 15 seconds of an assertion's minute, for a slow request and a clock that is ahead.
const REUSE_SECONDS: u64 = 45;
const CAPACITY: usize = 50_000;

/// Shared by the workers. Each keeps what it got with the caller, and so asks here once in 45 seconds.
pub struct Assertions(quick_cache::sync::Cache<(HeaderValue, Arc<str>), Assertion>);

impl Assertions {
    pub fn new() -> Self {
        Self(quick_cache::sync::Cache::new(CAPACITY))
    }

    pub async fn get(&self, services: &Services, caller: &Caller, audience: &str) -> Result<HeaderValue, AuthError> {
        let now = clock::now();
        let is_fresh = |assertion: &Assertion| now.abs_diff(assertion.signed_at) < REUSE_SECONDS;
        caller.assertions.borrow_mut().retain(is_fresh);
        if let Some(known) = caller.assertions.borrow().iter().find(|known| *known.audience == *audience) {
            return Ok(known.value.clone());
        }
        let key = (caller.payload(), Arc::from(audience));
        self.0.remove_if(&key, |assertion| !is_fresh(assertion));
        let sign = async {
            let token = services.sessions.signer.sign_assertion(&caller.claims, audience, now).await?;
            let value = HeaderValue::try_from(token).unwrap_or(HeaderValue::from_static(""));
            Ok::<_, AuthError>(Assertion { audience: key.1.clone(), value, signed_at: now })
        };
        let assertion = self.0.get_or_insert_async(&key, sign).await?;
        let mut own = caller.assertions.borrow_mut();
        own.retain(|known| known.audience != assertion.audience);
        own.push(assertion.clone());
        Ok(assertion.value)
    }
}
