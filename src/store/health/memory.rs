//! Whether the store evicts data or is full, for the log and the metrics.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use crate::{
    config::{Settings, StoreKind},
    store::{Finding, redis::Redis},
    telemetry::{exposition::Exposition, metrics::lock},
};

const PERIOD: Duration = Duration::from_secs(10);

/// Only Redis reports, and a gateway has one at most.
static LATEST: Mutex<Memory> = Mutex::new(Memory { eviction: Eviction::Never, full: None });

pub struct Memory {
    pub eviction: Eviction,
    /// What to do about it, if it is full.
    pub full: Option<&'static str>,
}

/// With what to tell the operator.
#[derive(PartialEq)]
pub enum Eviction {
    Never,
    WhenFull(String),
    Unknown(String),
}

impl Memory {
    /// Logs what has changed since the last report.
    fn report(self) {
        let mut latest = lock(&LATEST);
        match &self.eviction {
            same if *same == latest.eviction => {}
            Eviction::Never => tracing::info!("the store evicts nothing"),
            Eviction::WhenFull(message) | Eviction::Unknown(message) => tracing::warn!("{message}"),
        }
        match (latest.full, self.full) {
            (None, Some(message)) => tracing::error!("{message}"),
            (Some(_), None) => tracing::info!("the store has room again"),
            _ => {}
        }
        *latest = self;
    }
}

impl Eviction {
    pub fn finding(self) -> Option<Finding> {
        match self {
            Self::Never => None,
            Self::WhenFull(message) => Some(Finding::Error(message)),
            Self::Unknown(message) => Some(Finding::Warning(message)),
        }
    }
}

/// Looks at Redis for as long as the gateway runs, each time on a connection that it does not keep.
pub async fn watch(settings: Arc<Settings>) {
    if !settings.uses_store(StoreKind::Redis) {
        return;
    }
    while let Ok(redis) = Redis::new(&settings) {
        // An outage is the follower's to report.
        if let Ok(memory) = redis.memory().await {
            memory.report();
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
