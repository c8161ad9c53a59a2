//! The counts of a write that is away on the blocking pool.

use std::sync::Arc;

use crate::record::{Record, Tally};

/// The items of one write. Dropping it counts them as handed on or as dropped.
pub(super) struct Batch {
    items: usize,
    pub is_written: bool,
    tally: Tally,
}

impl Batch {
    pub fn of(items: usize, record: &Arc<Record>) -> Self {
        let mut tally = Tally::new(record);
        tally.set(items, false);
        Self { items, is_written: false, tally }
    }
}

impl Drop for Batch {
    fn drop(&mut self) {
        if self.is_written {
            self.tally.record.counts.handed_on.add(self.items);
            self.tally.set(0, false);
        }
    }
}
