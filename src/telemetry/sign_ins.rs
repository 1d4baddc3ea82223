//! Counts sign-ins, their failures, and the calls to external providers. No proxied request comes here.

use std::{
    collections::BTreeMap,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use super::{exposition::Exposition, histogram::Histogram, metrics::lock};

/// Keyed by the name of a provider. No name comes from a client, so the maps stay small.
static SIGN_INS: Mutex<BTreeMap<String, u64>> = Mutex::new(BTreeMap::new());
static PROVIDERS: Mutex<BTreeMap<String, Arc<ProviderMetrics>>> = Mutex::new(BTreeMap::new());
static FAILURES: [AtomicU64; CAUSES.len()] = [const { AtomicU64::new(0) }; CAUSES.len()];

/// In the order of [`Cause`].
const CAUSES: [&str; 6] = ["bad_credentials", "bad_code", "disabled", "provider_refused", "throttled", "unavailable"];

#[derive(Clone, Copy)]
pub enum Cause {
    /// An unknown login, or a wrong password.
    BadCredentials,
    BadCode,
    Disabled,
    /// A sign-in with OpenID Connect was refused.
    ProviderRefused,
    Throttled,
    Unavailable,
}

#[derive(Default)]
pub struct ProviderMetrics {
    pub calls: Histogram,
    pub failures: AtomicU64,
}

/// A `count` of 0 makes the series known, so that Prometheus sees its first rise.
pub fn count_sign_ins(provider: &str, count: u64) {
    *lock(&SIGN_INS).entry(provider.into()).or_default() += count;
}

pub fn count_failure(cause: Cause) {
    FAILURES[cause as usize].fetch_add(1, Relaxed);
}

pub fn of_provider(name: &str) -> Arc<ProviderMetrics> {
    lock(&PROVIDERS).entry(name.into()).or_default().clone()
}

pub fn expose(out: &mut Exposition) {
    out.family("sign_ins_total", "counter", "Sessions opened, by provider.");
    lock(&SIGN_INS).iter().for_each(|(provider, count)| out.sample(&[("provider", provider)], count));
    out.family("sign_in_failures_total", "counter", "Failed sign-ins and checks of a password or code, by reason.");
    CAUSES.iter().zip(&FAILURES).for_each(|(cause, count)| out.sample(&[("reason", cause)], count.load(Relaxed)));

    let providers = lock(&PROVIDERS);
    out.family("provider_call_duration_seconds", "histogram", "Calls to an external provider or issuer.");
    providers.iter().for_each(|(name, provider)| provider.calls.expose(&[("provider", name)], out));
    out.family(
        "provider_failures_total",
        "counter",
        "Calls to an external provider or issuer that got no usable answer.",
    );
    providers.iter().for_each(|(name, provider)| out.sample(&[("provider", name)], provider.failures.load(Relaxed)));
}
