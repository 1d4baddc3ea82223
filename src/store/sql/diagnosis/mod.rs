//! Finds what would go wrong with a database, for `check --connect`.

pub mod postgres;
pub mod sqlite;
