//! What one item costs, as far as it has been measured.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

/// Nanoseconds, or 0 before the first measurement. Of two threads that note at once, one is lost.
#[derive(Default)]
pub(crate) struct Cost(AtomicU32);

impl Cost {
    #[inline]
    pub fn per_item(&self) -> Option<Duration> {
        Some(self.0.load(Relaxed))
            .filter(|&nanos| nanos > 0)
            .map(|nanos| Duration::from_nanos(nanos.into()))
    }

    /// A rise counts at once, so that work which turns slow is not held in large batches for long.
    pub fn note(&self, items: usize, took: Duration) {
        let Some(nanos) = took.as_nanos().checked_div(items as u128) else { return };
        let (new, old) = (nanos.clamp(1, u32::MAX.into()) as u32, self.0.load(Relaxed));
        self.0.store(new.max(new / 2 + old / 2), Relaxed);
    }

    /// How many items take about this long: 1 while that is unknown, and `most` at most.
    pub fn items_in(&self, time: Duration, most: usize) -> usize {
        let nanos = self.0.load(Relaxed);
        (time.as_nanos() as usize).checked_div(nanos as usize).unwrap_or(1).clamp(1, most)
    }
}
