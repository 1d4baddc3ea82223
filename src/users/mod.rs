//! Users, the providers they come from, and their passwords.

pub mod accounts;
mod chain;
pub mod external;
mod file;
mod foreign_fields;
pub(crate) mod import;
pub mod password;
pub(crate) mod password_rules;
mod provider;
mod user;

pub(crate) use chain::{LoginFailure, Providers, confirm_password};
/// The released name of [`external`].
pub use external as outside;
pub(crate) use file::{Change, Entry, FileProvider, UsersFile, edit};
pub use provider::{Provider, Unavailable, Verdict};
pub use user::User;
pub(crate) use user::{
    check_display_name, check_email, check_login, check_role, check_roles_fit, check_uid, fold_login,
};
