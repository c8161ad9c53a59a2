//! One stage's share of its node's counts.

use std::mem;
use std::sync::Arc;

use super::node::Record;

/// Dropping it counts the items that the stage still had as dropped.
pub(crate) struct Tally {
    pub record: Arc<Record>,
    running: usize,
    kept: usize,
    is_busy: bool,
    has_timer: bool,
}

impl Tally {
    pub fn new(record: &Arc<Record>) -> Self {
        Self { record: Arc::clone(record), running: 0, kept: 0, is_busy: false, has_timer: false }
    }

    /// A stage is busy while it waits for work of its own, such as a call in flight.
    #[inline]
    pub fn set(&mut self, running: usize, is_busy: bool) {
        self.record.counts.running.shift(mem::replace(&mut self.running, running), running);
        if mem::replace(&mut self.is_busy, is_busy) != is_busy {
            self.record.extras().waits.note(is_busy);
        }
    }

    #[inline]
    pub fn keep(&mut self, kept: usize, has_timer: bool) {
        let counts = &self.record.counts;
        counts.kept.shift(mem::replace(&mut self.kept, kept), kept);
        counts.timers.shift(mem::replace(&mut self.has_timer, has_timer).into(), has_timer.into());
    }
}

impl Drop for Tally {
    fn drop(&mut self) {
        self.record.count_dropped(self.running + self.kept);
        self.set(0, false);
        self.keep(0, false);
    }
}
