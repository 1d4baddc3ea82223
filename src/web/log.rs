//! What of a request may go into the log.

use crate::auth::API_KEY_PREFIX;

/// The path, cut to a bounded length and before anything that may be a secret: `;` parameters, or an API key that was
/// sent in place of its id.
pub fn loggable_path(path: &str) -> &str {
    const MAX_BYTES: usize = 512;
    let path = path[..path.floor_char_boundary(MAX_BYTES)].split(';').next().unwrap_or_default();
    path.split(API_KEY_PREFIX).next().unwrap_or_default()
}
