//! API keys: creating and revoking them, and turning one into the claims of a request.

mod issuer;
mod record;
mod self_service;
mod text;
mod verifier;

pub use issuer::{ApiKeyIssuer, NewApiKey};
pub use record::{ApiKeyRecord, CreatedApiKey};
pub use self_service::OwnApiKeys;
pub use verifier::ApiKeyVerifier;
