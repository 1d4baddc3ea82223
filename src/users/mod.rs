//! Users, the providers they come from, and their passwords.

pub mod accounts;
mod chain;
mod file;
pub mod import;
pub mod outside;
pub mod password;
mod provider;
mod user;

pub use chain::{Providers, Refusal, confirm_password};
pub use file::{Change, Entry, FileProvider, UsersFile, edit};
pub use provider::{Provider, Unavailable, Verdict};
pub use user::{User, check_email, check_login, check_role, check_uid, fold_login};
