//! Passkeys: the WebAuthn ceremonies that make one and that prove having one.

mod ceremony;
mod origins;
mod verifier;

pub use ceremony::{CeremonyAnswer, CeremonyOptions};
pub use verifier::{NewCredential, PasskeyOwner, PasskeyVerifier};
