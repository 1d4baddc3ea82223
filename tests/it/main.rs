//! Tests of the real binary, over real sockets. They are one crate, so that they link once.
//!
//! A test that needs another program is ignored by plain `cargo test`. `tests/run` installs those and runs them all.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "this is how a test fails")]

mod harness;
mod servers;

mod accounts;
mod browsers;
mod clients;
mod commands;
mod deploying;
mod edge;
mod file_users;
mod first_start;
mod imports;
mod keys;
mod manual;
mod operating;
mod providers;
mod proxying;
mod redis_setups;
mod routing;
mod sessions;
mod sql_setups;
mod store_copy;
mod stores;
