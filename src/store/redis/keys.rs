//! Builds the names of keys and of the members of sorted sets.

use crate::store::{ApiKey, Session};

/// The start of a user's members in the sorted sets. It is in hex, so that no uid is a prefix of another.
pub fn user_prefix(uid: &str) -> String {
    hex::encode(uid) + ":"
}

/// With the id after it, this is the session's member of the sorted sets.
pub fn device_prefix(session: &Session) -> String {
    format!("{}{}:", user_prefix(&session.uid), hex::encode(session.device.device_id.as_deref().unwrap_or("")))
}

pub fn member(key: &ApiKey) -> String {
    user_prefix(&key.uid) + &key.id
}

/// A pattern for SCAN that matches just `text`.
pub fn literal(text: &str) -> String {
    text.chars().map(|letter| if "*?[]\\".contains(letter) { format!("\\{letter}") } else { letter.into() }).collect()
}
