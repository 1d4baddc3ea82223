//! Whether the store evicts data or is full, for the log and the metrics.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use crate::{
    config::{Settings, StoreKind},
    store::{
        memory::{Eviction, MemoryReport},
        redis::RedisStore,
    },
    telemetry::{exposition::Exposition, metrics::lock},
};

const PERIOD: Duration = Duration::from_secs(10);

/// The latest report. Only Redis makes one, and a gateway has at most one Redis.
static LATEST: Mutex<MemoryReport> = Mutex::new(MemoryReport { eviction: Eviction::Never, full: None });

/// Looks at Redis for as long as the gateway runs, each time on a connection that it does not keep.
pub async fn watch(settings: Arc<Settings>) {
    if !settings.uses_store(StoreKind::Redis) {
        return;
    }
    while let Ok(redis) = RedisStore::new(&settings) {
        // An outage is the follower's to report.
        if let Ok(memory) = redis.memory().await {
            report(memory);
        }
        drop(redis);
        tokio::time::sleep(PERIOD).await;
    }
}

pub fn expose(out: &mut Exposition) {
    let latest = lock(&LATEST);
    out.family("store_evicts", "gauge", "1 while Redis's maxmemory-policy lets it delete data. NaN if it is hidden.");
    match latest.eviction {
        Eviction::Never => out.sample(&[], 0),
        Eviction::WhenFull(_) => out.sample(&[], 1),
        Eviction::Unknown(_) => out.sample(&[], "NaN"),
    }
    out.family("store_full", "gauge", "1 while Redis is at its maxmemory, and refuses sign-ins.");
    out.sample(&[], u8::from(latest.full.is_some()));
}

/// Logs what has changed since the last report.
fn report(memory: MemoryReport) {
    let mut latest = lock(&LATEST);
    match &memory.eviction {
        same if *same == latest.eviction => {}
        Eviction::Never => tracing::info!("the store evicts nothing"),
        Eviction::WhenFull(message) | Eviction::Unknown(message) => tracing::warn!("{message}"),
    }
    match (latest.full, memory.full) {
        (None, Some(message)) => tracing::error!("{message}"),
        (Some(_), None) => tracing::info!("the store has room again"),
        _ => {}
    }
    *latest = memory;
}
