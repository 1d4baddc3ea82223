//! Opens, renews, lists and ends sessions.
//!
//! Only a [`SessionIssuer`] opens one. [`SessionServices::new`] makes exactly one, which goes to `sign_in`.

mod browser_login;
mod browser_renewal;
mod callers;
mod devices;
mod entity;
mod grant;
mod issuer;
mod lifetimes;
mod node_doorkeeper;
mod record;
mod renewal;
mod revoker;
mod rotation;
mod services;
mod sessions;
mod sign_out;
mod signer;
mod token_macs;

pub use browser_login::{BrowserLogins, LoginCookie};
pub use browser_renewal::Renewal;
pub use callers::Callers;
pub use grant::{Authenticated, Grant};
pub use issuer::SessionIssuer;
pub use lifetimes::HANDOFF_LIFETIME;
pub use record::SessionRecord;
pub use revoker::SessionRevoker;
pub use services::SessionServices;
pub use sessions::{Sessions, session_named_by};
