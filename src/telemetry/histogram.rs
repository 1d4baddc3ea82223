//! Durations that any thread may record. The proxied path has its own, which shares nothing between cores.

use std::{
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::Duration,
};

use super::exposition::Exposition;

/// The upper bounds of the buckets, in microseconds.
const BOUNDS: [u64; 12] =
    [1_000, 5_000, 10_000, 25_000, 50_000, 100_000, 250_000, 500_000, 1_000_000, 2_500_000, 10_000_000, 60_000_000];

#[derive(Default)]
pub struct Histogram {
    /// The last is for what is past every bound.
    buckets: [AtomicU64; BOUNDS.len() + 1],
    microseconds: AtomicU64,
}

impl Histogram {
    pub fn record(&self, duration: Duration) {
        let microseconds = duration.as_micros() as u64;
        self.buckets[BOUNDS.partition_point(|bound| *bound < microseconds)].fetch_add(1, Relaxed);
        self.microseconds.fetch_add(microseconds, Relaxed);
    }

    pub fn expose(&self, labels: &[(&str, &str)], out: &mut Exposition) {
        let counts = self.buckets.each_ref().map(|bucket| bucket.load(Relaxed));
        out.histogram(labels, BOUNDS.into_iter().zip(counts), counts.iter().sum(), self.microseconds.load(Relaxed));
    }
}
