//! Records as the JSON in which they are stored.

use super::{StoreError, StoreResult};

pub(super) fn encode(record: &impl serde::Serialize) -> StoreResult<String> {
    serde_json::to_string(record).map_err(|error| StoreError::Unusable(format!("a record cannot be written: {error}")))
}

pub(super) fn decode<T: serde::de::DeserializeOwned>(text: &str) -> StoreResult<T> {
    // The parser's own message can quote the record, which holds hashes.
    serde_json::from_str(text)
        .map_err(|error| StoreError::Unusable(format!("a record is damaged at its column {}", error.column())))
}
