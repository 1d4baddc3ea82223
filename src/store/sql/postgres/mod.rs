//! What is PostgreSQL's own: its URL, its transactions and its notifications.

mod listener;
mod server;
mod transaction;
mod url;

pub use self::{
    server::PostgresServer,
    transaction::{Transaction, statement_timeout},
    url::warnings,
};
