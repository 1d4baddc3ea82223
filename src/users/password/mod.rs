//! Password hashes: Argon2id, which we write, and those of other systems, which we also read.

mod argon2_hash;
mod bcrypt_hash;
mod crypt_hash;
mod derived_key;
mod digest_hash;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzz;
mod hash;
mod length;
mod memory;
mod passwords;
mod scheme;
#[cfg(test)]
mod tests;
mod unsupported;

pub use hash::Hash;
pub use length::{MAX_PASSWORD_BYTES, check_new};
pub use passwords::Passwords;
