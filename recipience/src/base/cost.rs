//! What one item costs, as far as it has been measured.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::clock::{MAX_STRIDE, SLICE};

/// About how many of the latest items the average is over.
const WINDOW: u64 = 64;

/// A moving average in nanoseconds, or 0 before the first measurement. Of two threads that note at
/// once, one is lost.
#[derive(Default)]
pub(crate) struct Cost(AtomicU32);

impl Cost {
    #[inline]
    pub fn per_item(&self) -> Option<Duration> {
        let nanos = self.0.load(Relaxed);
        (nanos > 0).then(|| Duration::from_nanos(nanos.into()))
    }

    pub fn note(&self, items: usize, took: Duration) {
        let Some(new) = (took.as_nanos() as u64).checked_div(items as u64) else { return };
        let (new, old) = (new.clamp(1, u32::MAX.into()), u64::from(self.0.load(Relaxed)));
        let weight = if old == 0 { WINDOW } else { WINDOW.min(items as u64) };
        self.0.store(((new * weight + old * (WINDOW - weight)) / WINDOW) as u32, Relaxed);
    }

    /// How many items take about this long: 1 while that is unknown, and `most` at most.
    #[inline]
    pub fn items_in(&self, time: Duration, most: usize) -> usize {
        let items = (time.as_nanos() as u32).checked_div(self.0.load(Relaxed));
        (items.unwrap_or(1) as usize).clamp(1, most)
    }

    /// How many items to work on between two looks at the clock.
    #[inline]
    pub fn stride(&self) -> usize {
        self.items_in(SLICE / 4, MAX_STRIDE)
    }
}
