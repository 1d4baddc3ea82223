//! Which servers a TLS client believes.

mod authorities;
mod pinning;

pub use authorities::{client, only, system_roots};
pub use pinning::pinned;
