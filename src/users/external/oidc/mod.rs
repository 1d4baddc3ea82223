//! Sign-in with OpenID Connect: the code flow with PKCE, and signing out in both directions.

mod authorization;
mod logout;
mod party;
mod sign_in;
mod userinfo;

pub use super::oauth::{Attempt, Failure, SignIn};
pub use logout::Logout;
pub use party::RelyingParty;
