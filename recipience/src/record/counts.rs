//! What stats show of a node. The time sizes its batches, and a loop ends by what is left in it.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::blocked::Blocked;

#[derive(Default)]
pub(crate) struct Counts {
    /// Read from a pulled source. Other nodes count their arrivals in their cache.
    pub pulled: Count,
    pub handed_on: Count,
    pub skipped: Count,
    pub(super) dropped: Count,
    /// In the steps that were timed.
    pub busy_nanos: Count,
    pub running: Count,
    /// Items that operators hold, and that need no work until more come or a timer is due.
    pub kept: Count,
    /// Operators that have set their timer.
    pub timers: Count,
    pub blocked: Blocked,
}

/// Added to once per batch, never per item.
#[derive(Default)]
pub(crate) struct Count(AtomicU64);

impl Count {
    /// Says whether these are the first.
    #[inline]
    pub fn add(&self, items: usize) -> bool {
        items > 0 && self.0.fetch_add(items as u64, Relaxed) == 0
    }

    /// For one of several shares of a count that also falls.
    #[inline]
    pub fn shift(&self, before: usize, now: usize) {
        if before != now {
            self.0.fetch_add((now as u64).wrapping_sub(before as u64), Relaxed);
        }
    }

    /// For a count that only the flow's task adds to.
    #[inline]
    pub fn add_alone(&self, items: usize) {
        self.0.store(self.get() + items as u64, Relaxed);
    }

    #[inline]
    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}
