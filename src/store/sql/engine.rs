//! Which database an SQL store talks to.

use std::sync::Arc;

use super::{postgres::Postgres, sqlite};

#[derive(Clone)]
pub enum Engine {
    File(Arc<sqlite::File>),
    Memory(Arc<sqlite::Memory>),
    Postgres(Arc<Postgres>),
}
