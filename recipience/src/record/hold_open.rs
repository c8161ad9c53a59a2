//! A hub's claim on its node.

use std::sync::Arc;

use super::node::Record;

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
