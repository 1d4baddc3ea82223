//! What the identity services share: their error type, the client, the keys in use, and digests.

mod api_key_prefix;
mod client;
mod control;
pub mod digests;
mod error;
mod form_key;
mod keys;
mod mac_key;
mod roles;
mod store_key;

pub use api_key_prefix::{API_KEY_PREFIX, is_api_key};
pub use client::ClientInfo;
pub use control::ControlRuntime;
pub use error::{AuthError, AuthResult, TRIES};
pub use form_key::FormKey;
pub use keys::CurrentKeys;
pub use mac_key::MacKey;
pub use roles::checked_roles;
pub use store_key::StoreKey;
