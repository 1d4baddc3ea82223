//! A fuzz target for durations and sizes.

use std::time::{Duration, Instant};

use super::{Size, Span};
use crate::fuzz::Target;

/// What is accepted can be added to a clock, and means the same when it is shown and read again.
pub const DURATIONS: Target = Target {
    name: "durations",
    check: duration,
    seeds: &[b"90", b"0.5", b"1e3", b"1h 30m 1.5s", b"2 days 999999999ns", b"99years 11months", b"15M", b"1.5 MiB"],
};

fn duration(input: &[u8]) {
    let Ok(text) = str::from_utf8(input) else { return };
    let whole = text.parse::<u32>().ok().map(u64::from);
    if let Ok(span) = text.parse::<Span>() {
        assert!(Instant::now().checked_add(span.get() * 2).is_some());
        assert_eq!(span.to_string().parse(), Ok(span));
        assert!(whole.is_none_or(|seconds| span.get() == Duration::from_secs(seconds)));
        assert!(span.get().is_zero() || !text.trim().starts_with('-'));
    }
    if let Ok(Size(bytes)) = Size::try_from(text.to_owned()) {
        assert_eq!(Size::try_from(bytes.to_string()), Ok(Size(bytes)));
        assert!(whole.is_none_or(|whole| whole == bytes));
    }
}
