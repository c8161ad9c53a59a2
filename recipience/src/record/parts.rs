//! What one part of a node adds to its record, and takes back.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::node::Record;

/// A stage's share of the node's `running`.
#[derive(Default)]
pub(crate) struct RunningCount(usize);

impl RunningCount {
    #[inline]
    pub fn set(&mut self, items: usize, record: &Record) {
        let before = mem::replace(&mut self.0, items);
        if items != before {
            record.counts.running.fetch_add(items.wrapping_sub(before) as u32, Relaxed);
        }
    }

    /// For a stage that is dropped: what it held is lost.
    pub fn abandon(&mut self, record: &Record) {
        record.count_dropped(self.0);
        self.set(0, record);
    }
}

/// A stage's share of the node's `busy_time`.
#[derive(Default)]
pub(crate) struct WaitTimer(bool);

impl WaitTimer {
    #[inline]
    pub fn set(&mut self, is_waiting: bool, record: &Record) {
        match (mem::replace(&mut self.0, is_waiting), is_waiting) {
            (false, true) => record.extras().waits.begin(),
            (true, false) => record.extras().waits.end(),
            _ => {}
        }
    }
}

/// Keeps a node open while it has no branch.
pub(crate) struct HoldOpen(Arc<Record>);

impl HoldOpen {
    pub fn new(record: &Arc<Record>) -> Self {
        record.link.add_hub();
        Self(Arc::clone(record))
    }

    pub fn record(&self) -> &Arc<Record> {
        &self.0
    }
}

impl Clone for HoldOpen {
    fn clone(&self) -> Self {
        Self::new(&self.0)
    }
}

impl Drop for HoldOpen {
    fn drop(&mut self) {
        self.0.link.remove_hub();
    }
}
