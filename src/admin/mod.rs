//! What admins do to users, invitations, sessions and credentials.
//!
//! Every operation takes an [`AdminProof`], which only the admin check or the command line can make. The routes and the
//! commands therefore cannot differ on who may do what.

mod api_keys;
mod audit;
mod changes;
mod credentials;
mod invitations;
mod lookup;
mod operations;
mod proof;
mod record;
mod search;
mod sessions;
mod store_access;
mod users;

pub use api_keys::AdminPassword;
pub use changes::UserChange;
pub use credentials::CredentialSummary;
pub use invitations::{InvitationRecord, NewInvitation};
pub use operations::Admin;
pub use proof::{AdminGuard, AdminProof, Operator};
pub use record::{UserRecord, UserSource};
pub use store_access::Process;
pub use users::NewUser;
