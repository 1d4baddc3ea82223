//! Tells Redis's refusals apart, and says what to do about each.
//!
//! A refusal within a script comes wrapped in another error, whose form differs between versions. Its words stay.

use redis::{ErrorKind, RedisError};

use crate::store::StoreError;

pub const FULL: &str = "Redis has reached its `maxmemory`, so nobody can sign in. Ending access still works. \
                        Raise `maxmemory`, or make room with `doorkeeper sessions revoke --all`";

pub fn is_full(error: &RedisError) -> bool {
    error.code() == Some("OOM") || says(error, "OOM command not allowed")
}

/// Whether the command is forbidden by the ACL, or disabled by `rename-command`.
pub fn is_forbidden(error: &RedisError) -> bool {
    error.code() == Some("NOPERM")
        || ["The user executing the script", "ACL failure in script", "unknown command"]
            .iter()
            .any(|words| says(error, words))
}

fn says(error: &RedisError, words: &str) -> bool {
    error.code().is_some() && error.detail().is_some_and(|detail| detail.contains(words))
}

impl From<RedisError> for StoreError {
    fn from(error: RedisError) -> Self {
        let is_bad_login = error.kind() == ErrorKind::AuthenticationFailed
            || matches!(error.code(), Some("NOAUTH" | "WRONGPASS"))
            || error.to_string().contains("refused to switch database");
        if is_bad_login {
            Self::Unusable(format!("{error}. Check the user, the password and the database under `redis.client`"))
        } else if is_forbidden(&error) {
            Self::Unusable(format!(
                "{error}. Check the ACL of the user under `redis.client` against docs/redis.md. `store copy` and `store rekey` need SCAN too"
            ))
        } else if error.code() == Some("COPYING") {
            let message = "it holds a part of a copy that has not finished. \
                           If `doorkeeper store copy` is no longer running, run it again";
            Self::Unusable(message.into())
        } else if is_full(&error) {
            Self::Unavailable(FULL.into())
        } else {
            Self::Unavailable(error.to_string())
        }
    }
}
