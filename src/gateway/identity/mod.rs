//! The caller of a request, and the headers that name them to a backend.

mod assertions;
mod caller;
mod header_faults;
mod headers;
mod key_id;
mod reserved_headers;

pub use assertions::Assertions;
pub use caller::{Caller, ExternalToken, TokenLocation, base64_json};
pub use header_faults::header_faults;
pub use headers::{IdentityHeaderNames, X_USER_ASSERTION, X_USER_CLAIMS};
pub use key_id::KeyId;
pub use reserved_headers::{ReservedHeaders, Spellings};
