//! Tells a flow that a budget holds items back, so that the operators below do not take that for silence.

use std::sync::Arc;

use super::node::Record;
use super::signal::Signal;

/// The flow, while it lasts.
#[derive(Default)]
pub(crate) struct BudgetStall(Option<Arc<Signal>>);

impl BudgetStall {
    #[inline]
    pub fn set(&mut self, holds_back: bool, record: &Record) {
        if !holds_back {
            self.end();
        } else if self.0.is_none() {
            self.0 = record.link.flow().cloned();
            self.0.iter().for_each(|flow| flow.budget_stalls.get_or_init(Box::default).note(true));
        }
    }

    fn end(&mut self) {
        let flow = self.0.take();
        flow.iter().flat_map(|flow| flow.budget_stalls.get()).for_each(|stalls| stalls.note(false));
    }
}

impl Drop for BudgetStall {
    fn drop(&mut self) {
        self.end();
    }
}
