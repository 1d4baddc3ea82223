//! Real stores, a mail server and a certificate authority, on free loopback ports. Each ends when it is dropped.

mod pebble;
mod pgbouncer;
mod postgres;
mod redis;
mod relay;
mod smtp;

pub use pebble::Pebble;
pub use pgbouncer::PgBouncer;
pub use postgres::Postgres;
pub use redis::{Cluster, Redis, Sentinel};
pub use relay::Relay;
pub use smtp::{Mail, Smtp};

/// A store that several gateways can share.
pub enum Shared {
    Redis(Redis),
    Postgres(Postgres),
}

impl Shared {
    pub async fn redis() -> Self {
        Self::Redis(Redis::start().await)
    }

    pub async fn postgres() -> Self {
        Self::Postgres(Postgres::start().await)
    }

    pub fn port(&self) -> u16 {
        match self {
            Self::Redis(redis) => redis.port,
            Self::Postgres(postgres) => postgres.port,
        }
    }

    pub fn settings(&self) -> String {
        self.settings_at(self.port())
    }

    /// For reaching it through a [`Relay`].
    pub fn settings_at(&self, port: u16) -> String {
        match self {
            Self::Redis(_) => Redis::settings_at(port),
            Self::Postgres(_) => Postgres::settings_at(port),
        }
    }

    /// Kills it without warning.
    pub fn crash(&mut self) {
        match self {
            Self::Redis(redis) => redis.kill(),
            Self::Postgres(postgres) => postgres.kill(),
        }
    }

    pub async fn restart(&mut self) {
        match self {
            Self::Redis(redis) => redis.restart().await,
            Self::Postgres(postgres) => postgres.restart().await,
        }
    }
}
