//! Tests of the real binary, over real sockets. They are one crate, so that they link once.
//!
//! A test that needs another program is ignored by plain `cargo test`. `tests/run` installs those and runs them all.

#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic, reason = "this is how a test fails")]

mod harness;
mod servers;

mod browsers;
mod commands;
mod deploying;
mod first_start;
mod keys;
mod manual;
mod operating;
mod providers;
mod proxying;
mod routing;
mod sessions;
mod stores;
