//! The bodies and queries that the JSON routes take. The OpenAPI document derives its request schemas from these, so a
//! field's doc comment is its description there.

mod account;
mod admin;
mod device;
mod sign_in;

pub use account::*;
pub use admin::*;
pub use device::*;
pub use sign_in::*;
