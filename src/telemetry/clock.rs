//! The wall clock, in the unit that tokens use, and times as users see them.

use std::time::{Duration, UNIX_EPOCH};

pub(crate) const MINUTE: u64 = 60;
pub(crate) const HOUR: u64 = 60 * MINUTE;
pub(crate) const DAY: u64 = 24 * HOUR;

/// Seconds since 1970.
pub fn now() -> u64 {
    since_1970().as_secs()
}

pub(crate) fn since_1970() -> Duration {
    UNIX_EPOCH.elapsed().unwrap_or_default()
}

/// In RFC 3339.
pub(crate) fn timestamp(seconds: u64) -> String {
    const YEAR_9999: u64 = 253_370_764_800;
    humantime::format_rfc3339_seconds(UNIX_EPOCH + Duration::from_secs(seconds.min(YEAR_9999))).to_string()
}

/// Such as `2026-01-31 09:30:00 UTC`.
pub(crate) fn readable(seconds: u64) -> String {
    timestamp(seconds).replace('T', " ").replace('Z', " UTC")
}

/// Reads a [`timestamp`].
pub(crate) fn seconds(timestamp: &str) -> u64 {
    let time = humantime::parse_rfc3339(timestamp).ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
    time.map_or(0, |time| time.as_secs())
}
