//! The users as they are right now, whichever provider they come from.

mod file;
mod lookup;
mod passkeys;

pub use file::FileUsers;
pub use lookup::{NewAccount, UserDirectory};
