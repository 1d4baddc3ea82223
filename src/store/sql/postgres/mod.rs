//! What is PostgreSQL's own: its URL, its transactions, its notifications and its rights.

mod diagnosis;
mod listener;
mod transaction;
mod url;

use std::time::Duration;

use sqlx::{ConnectOptions, PgConnection};
use tokio::sync::Mutex;

pub use self::{
    diagnosis::diagnose,
    transaction::{Transaction, statement_timeout},
    url::warnings,
};
use self::{listener::Listener, url::Address};
use crate::{
    config::{Problem, Settings},
    store::StoreResult,
};

pub struct Postgres {
    address: Address,
    channel: String,
    connections: usize,
    timeout: Duration,
    /// The one connection beside the pool's.
    listener: Mutex<Option<Listener>>,
}

impl Postgres {
    pub fn new(settings: &Settings) -> Result<Self, Problem> {
        Ok(Self {
            address: Address::new(settings)?,
            channel: format!("{}_revocations", settings.postgres.table_prefix.to_lowercase()),
            connections: settings.postgres.connections,
            timeout: settings.store_timeout.get(),
            listener: Mutex::default(),
        })
    }

    pub async fn connect(&self) -> StoreResult<PgConnection> {
        Ok(self.address.options()?.connect().await?)
    }
}
