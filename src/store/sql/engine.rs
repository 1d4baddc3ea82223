//! Which database an SQL store talks to.

use std::sync::Arc;

use super::{postgres::PostgresServer, sqlite};

#[derive(Clone)]
pub enum Engine {
    File(Arc<sqlite::File>),
    Memory(Arc<sqlite::MemoryDatabase>),
    Postgres(Arc<PostgresServer>),
}
