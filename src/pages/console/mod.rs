//! The admin console. Like the admin routes, it is an adapter over the admin operations.
//!
//! Unlike them it takes cookies, so it must also keep out a script that a backend serves on the same origin. See [`guard`].

mod actions;
mod audit;
pub mod forms;
mod frame;
mod guard;
mod invitations;
mod lists;
mod router;
mod routes;
mod users;

use super::console_page::ConsolePage;
pub(super) use guard::OPENER_POLICY;
pub(super) use router::handle;
