//! Reads the driver's rows and errors.

use sqlx::{Row, any::AnyRow};

use crate::store::{StoreError, StoreResult, json::decode};

/// PgBouncer's refusals that do not pass by themselves. It has one error code for these and for its outages.
const LASTING_REFUSALS: [&str; 5] = [
    "authentication failed",
    "no such database",
    "no such user",
    "unsupported startup parameter",
    "not allowed in statement pooling mode",
];

pub fn number(row: &AnyRow, column: usize) -> StoreResult<u64> {
    Ok(row.try_get::<i64, _>(column)?.try_into().unwrap_or(0))
}

pub fn record<T: serde::de::DeserializeOwned>(row: &AnyRow, column: usize) -> StoreResult<T> {
    decode(&row.try_get::<String, _>(column)?)
}

/// The row of a statement that always gives one.
pub fn only(rows: &[AnyRow]) -> StoreResult<&AnyRow> {
    rows.first().ok_or_else(|| StoreError::Unusable("a table has lost its row. Restore a backup".into()))
}

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        let of_database = error.as_database_error();
        // The driver's own text ends with a line of the server's source code.
        let text =
            of_database.map_or_else(|| error.to_string(), |error| format!("the database says: {}", error.message()));
        let code = of_database.and_then(|error| error.code());
        match code.as_deref() {
            // PostgreSQL's codes for a refused login, a missing database and missing rights.
            Some("28000" | "28P01" | "3D000" | "42501") => Self::Unusable(text),
            Some("08P01") if LASTING_REFUSALS.iter().any(|reason| text.contains(reason)) => Self::Unusable(text),
            _ => Self::Unavailable(text),
        }
    }
}
