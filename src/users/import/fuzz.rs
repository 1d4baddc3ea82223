//! Fuzz targets for exports and their dates.

use std::{
    path::Path,
    time::{Duration, UNIX_EPOCH},
};

use super::{Import, dates::DateReadings, format::ExportFormat};
use crate::{config::Settings, fuzz::Target};

/// Each user's line of an htpasswd file gives an account, or the file is refused with a line.
pub const IMPORTS: Target = Target {
    name: "imports",
    check: import,
    seeds: &[
        b"# staff\nann:{SHA}I7dElEdfX4dJgLdnbVEeI9iG2mQ=:Ann\n\nbob:$apr1$ab$fGW6NJ7kMZj/0UCz7DMr/.\ncy:x\n",
        b"users:\n  ann: &a\n    password: '$apr1$ab$fGW6NJ7kMZj/0UCz7DMr/.'\n    groups: [a]\n  7: {<<: *a, extra: {b: 1}}\n",
        b"id;login;hash;createdAt\n7.0;ann;$apr1$ab$fGW6NJ7kMZj/0UCz7DMr/.;23.11.2024\n",
        br#"{"data": [{"id": 7e0, "login": "ann", "hash": "$apr1$ab$fGW6NJ7kMZj/0UCz7DMr/."}]}"#,
    ],
};

/// Whatever a date is read as, it is read as the same when it is written in ISO 8601.
pub const DATES: Target = Target {
    name: "dates",
    check: date,
    seeds: &[
        b"2024/03/05 9:30:15.5 PM +01:00",
        b"23.11.24",
        b"Tue, 5th of March 2024 at 09:30 GMT-0500 (EST)",
        b"Tue Mar  5 09:30:00 UTC 2024",
        b"2024-03-05T09:30:00.120+01",
        b"20240305093000.5",
    ],
};

const YEAR_10000: u64 = 253_402_300_800;

fn import(input: &[u8]) {
    let Ok(text) = str::from_utf8(input) else { return };
    let path = Path::new("users");
    let (lines, is_accepted) = match Import::parse(path, text, &Settings::default(), 0) {
        Ok(import) => {
            assert!(!import.accounts.is_empty() && import.accounts.len() == import.lines.len());
            (import.lines, true)
        }
        Err(faults) => (faults.into_iter().map(|(line, _)| line).collect(), false),
    };
    assert!(!lines.is_empty());
    if is_accepted && ExportFormat::of(path, text) == ExportFormat::Htpasswd {
        let is_user = |line: &str| line.trim_start_matches('\u{FEFF}').trim().starts_with(|first| first != '#');
        let users = (1..).zip(text.lines()).filter(|(_, line)| is_user(line));
        assert_eq!(users.map(|(number, _)| number).collect::<Vec<usize>>(), lines);
    }
}

fn date(input: &[u8]) {
    let Some(readings) = str::from_utf8(input).ok().and_then(DateReadings::of) else { return };
    for time in readings.by_order.into_iter().flatten().filter(|time| *time < YEAR_10000) {
        let written = humantime::format_rfc3339(UNIX_EPOCH + Duration::from_secs(time)).to_string();
        assert_eq!(DateReadings::of(&written).map(|again| again.by_order), Some([Some(time); 3]));
    }
}
