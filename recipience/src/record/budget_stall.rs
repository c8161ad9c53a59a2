//! Tells a flow that a budget holds items back, so that the operators below do not take that for silence.

use std::sync::Arc;

use super::node::Record;
use super::waits::Waits;

/// The flow's stalls, while this is one of them.
#[derive(Default)]
pub(crate) struct BudgetStall(Option<Arc<Waits>>);

impl BudgetStall {
    #[inline]
    pub fn set(&mut self, holds_back: bool, record: &Record) {
        if !holds_back {
            self.end();
        } else if self.0.is_none() {
            self.0 =
                record.link.flow().map(|it| Arc::clone(it.budget_stalls.get_or_init(Arc::default)));
            self.0.iter().for_each(|stalls| stalls.note(true));
        }
    }

    fn end(&mut self) {
        self.0.take().into_iter().for_each(|stalls| stalls.note(false));
    }
}

impl Drop for BudgetStall {
    fn drop(&mut self) {
        self.end();
    }
}
