//! SQLite and PostgreSQL, which share their statements.

mod accounts;
mod backup;
mod client;
mod credentials;
mod diagnosis;
mod engine;
mod events;
mod link;
mod log;
mod one_time_links;
mod passkeys;
mod pool;
mod postgres;
mod rows;
mod schema;
mod sessions;
mod sqlite;
mod transfer;
mod upkeep;
mod window_counts;

pub use self::{
    backup::{back_up, restore},
    client::SqlStore,
    pool::close_files,
    postgres::warnings,
};
