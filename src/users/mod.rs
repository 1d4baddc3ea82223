//! Users, the providers they come from, and their passwords.

pub mod accounts;
mod chain;
mod file;
pub(crate) mod import;
pub mod outside;
pub mod password;
pub(crate) mod password_rules;
mod provider;
mod user;

pub(crate) use chain::{Providers, Refusal, confirm_password};
pub(crate) use file::{Change, Entry, FileProvider, UsersFile, edit};
pub use provider::{Provider, Unavailable, Verdict};
pub use user::User;
pub(crate) use user::{
    check_display_name, check_email, check_login, check_role, check_roles_fit, check_uid, fold_login,
};
