//! Lengths of time in words. Without a script, a user's time zone is not known, so times are given relative to now.

use super::{Language, Text};

impl Language {
    /// Such as `3 days`, as it is written after `in` or `for`.
    pub fn duration(&self, seconds: u64) -> Text<'_> {
        let (count, unit) = roughly(seconds);
        self.text(&format!("time-{unit}")).with("count", count)
    }

    /// Such as `3 days ago`.
    pub fn ago(&self, seconds: u64) -> Text<'_> {
        match seconds {
            0..60 => self.text("time-just-now"),
            _ => self.text("time-ago").with("duration", self.duration(seconds)),
        }
    }
}

fn roughly(seconds: u64) -> (u64, &'static str) {
    let units = [(86_400, "days"), (3600, "hours"), (60, "minutes")];
    let (size, unit) = units.into_iter().find(|(size, _)| seconds >= *size).unwrap_or((1, "seconds"));
    (seconds.saturating_add(size / 2) / size, unit)
}
