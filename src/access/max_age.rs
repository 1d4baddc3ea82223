//! A route's `maxAge`: whether the caller has signed in recently enough.

use serde_json::Value;

use crate::{config::Span, token::Claims};

/// How many seconds another issuer's clock may be ahead. A later `auth_time`, as in milliseconds, would never age.
const MAX_SKEW: u64 = 60;

/// Why a caller does not meet `maxAge`.
#[derive(Debug, thiserror::Error)]
pub enum NotRecent {
    #[error("the user signed in or re-authenticated {} ago", Span::from_secs(*.0))]
    TooOld(u64),
    #[error("the token has no usable `auth_time`, so it counts as too old")]
    NoAuthTime,
    #[error("an API key never counts as a recent sign-in")]
    ApiKey,
}

pub fn check_max_age(caller: &Claims, max_age: Span, now: u64) -> Result<(), NotRecent> {
    if caller.is_api_key() {
        return Err(NotRecent::ApiKey);
    }
    let age = now.saturating_sub(auth_time(caller, now).ok_or(NotRecent::NoAuthTime)?);
    if age > max_age.secs() { Err(NotRecent::TooOld(age)) } else { Ok(()) }
}

/// Another issuer's `auth_time` is among the further claims, since the name is not reserved.
fn auth_time(caller: &Claims, now: u64) -> Option<u64> {
    let of_issuer = || {
        let time = caller.get("auth_time").and_then(Value::as_f64)? as u64;
        (1..=now.saturating_add(MAX_SKEW)).contains(&time).then_some(time)
    };
    (caller.auth_time != 0).then_some(caller.auth_time).or_else(of_issuer)
}
