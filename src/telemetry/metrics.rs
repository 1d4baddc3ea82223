//! What the workers count. Each has counters of its own, and a scrape adds them up.

use std::{
    collections::BTreeMap,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use super::exposition::Exposition;

/// The upper bounds of the latency buckets, in microseconds.
const BOUNDS: [u64; 14] = [
    250, 500, 1_000, 2_500, 5_000, 10_000, 25_000, 50_000, 100_000, 250_000, 500_000, 1_000_000, 2_500_000, 10_000_000,
];
const CLASSES: [&str; 5] = ["1xx", "2xx", "3xx", "4xx", "5xx"];

/// Only one thread may add to it, which spares the locked instruction.
#[derive(Default)]
pub struct Counter(AtomicU64);

#[derive(Default)]
pub struct WorkerMetrics {
    pub cache_hits: Counter,
    pub cache_misses: Counter,
    routes: Mutex<BTreeMap<String, Arc<RouteMetrics>>>,
    refusals: Mutex<BTreeMap<&'static str, u64>>,
}

#[derive(Default)]
pub struct RouteMetrics {
    classes: [Counter; CLASSES.len()],
    microseconds: Counter,
    buckets: [Counter; BOUNDS.len()],
}

impl Counter {
    pub fn add(&self, amount: u64) {
        self.0.store(self.get().wrapping_add(amount), Relaxed);
    }

    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

impl WorkerMetrics {
    /// The counters of the route with this label. They go on across reloads.
    pub fn route(&self, label: &str) -> Arc<RouteMetrics> {
        lock(&self.routes).entry(label.to_owned()).or_default().clone()
    }

    pub fn refused(&self, reason: &'static str) {
        *lock(&self.refusals).entry(reason).or_default() += 1;
    }
}

impl RouteMetrics {
    /// `latency` is the time until the response began.
    pub fn record(&self, status: u16, latency: Duration) {
        let microseconds = latency.as_micros() as u64;
        self.classes[usize::from(status / 100).clamp(1, CLASSES.len()) - 1].add(1);
        self.microseconds.add(microseconds);
        if let Some(bucket) = BOUNDS.iter().position(|bound| microseconds <= *bound) {
            self.buckets[bucket].add(1);
        }
    }
}

pub fn expose(workers: &[Arc<WorkerMetrics>], out: &mut Exposition) {
    let mut routes = BTreeMap::<String, Vec<Arc<RouteMetrics>>>::new();
    let mut refusals = BTreeMap::<&str, u64>::new();
    for worker in workers {
        for (label, route) in lock(&worker.routes).iter() {
            routes.entry(label.clone()).or_default().push(route.clone());
        }
        for (reason, count) in lock(&worker.refusals).iter() {
            *refusals.entry(reason).or_default() += count;
        }
    }

    out.family("requests_total", "counter", "Requests, by route and class of status.");
    for (label, parts) in &routes {
        for (index, class) in CLASSES.into_iter().enumerate() {
            let count: u64 = parts.iter().map(|part| part.classes[index].get()).sum();
            if count > 0 {
                out.sample(&[("route", label), ("status", class)], count);
            }
        }
    }
    out.family("request_duration_seconds", "histogram", "Time until the response began, by route.");
    for (label, parts) in &routes {
        expose_latency(label, parts, out);
    }
    out.family("refusals_total", "counter", "Requests that the gateway refused or could not forward, by reason.");
    for (reason, count) in refusals {
        out.sample(&[("reason", reason)], count);
    }
    out.family("token_cache_lookups_total", "counter", "Tokens looked up in the cache of verified tokens.");
    out.sample(&[("result", "hit")], workers.iter().map(|worker| worker.cache_hits.get()).sum::<u64>());
    out.sample(&[("result", "miss")], workers.iter().map(|worker| worker.cache_misses.get()).sum::<u64>());
}

fn expose_latency(label: &str, parts: &[Arc<RouteMetrics>], out: &mut Exposition) {
    let total = || parts.iter().flat_map(|part| &part.classes).map(Counter::get).sum::<u64>();
    if total() == 0 {
        return;
    }
    let counts: [u64; BOUNDS.len()] =
        std::array::from_fn(|index| parts.iter().map(|part| part.buckets[index].get()).sum());
    let microseconds = parts.iter().map(|part| part.microseconds.get()).sum();
    out.histogram(&[("route", label)], BOUNDS.into_iter().zip(counts), total(), microseconds);
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
