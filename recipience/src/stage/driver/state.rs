//! What a driver keeps, and what follows from that.

use std::sync::Arc;
use std::task::Context;

use super::books::Books;
use super::timing::Timing;
use crate::base::cost::Cost;
use crate::cache::chunk_len;
use crate::op::{Emitter, Items, Operator, Shape};
use crate::record::{Record, Tally};
use crate::stage::Feed;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Life {
    New,
    Running,
    Flushed,
    /// It is not called again, and `upstream` has the ending.
    Over,
}

pub(crate) struct Driver<In, O: Operator<In>> {
    pub(super) upstream: Feed<In>,
    pub(super) arrivals: Items<In>,
    pub(super) operator: O,
    pub(super) out: Emitter<O::Out>,
    pub(super) life: Life,
    pub(super) timing: Timing,
    /// It has more results to make, but only after its timer.
    pub(super) rests: bool,
    /// For an operator that reads many items for a result, where demand is no measure of its work.
    pub(super) cost: Option<Cost>,
    /// The node's busy time as the last pull began, and the items that it read. The pump times pulls.
    pub(super) last_pull: (u64, usize),
    /// While the operator waits for its timer, one item is read ahead, since an ending may come instead.
    pub(super) may_peek: bool,
    /// Only a later item may end its work, so a flush or a budget that waited for that could wait for ever.
    pub(super) switches: bool,
    pub(super) is_below_a_budget: bool,
    pub(super) tally: Tally,
    /// With the trail, which the emitter has.
    pub(super) books: Option<Box<Books>>,
}

impl<In, O: Operator<In>> Driver<In, O> {
    pub fn new(
        upstream: Feed<In>,
        operator: O,
        shape: Shape,
        may_peek: bool,
        capacity: Option<usize>,
        is_below_a_budget: bool,
        record: &Arc<Record>,
    ) -> Self {
        Self {
            // A cache shows its ending without giving an item.
            may_peek: may_peek && !matches!(upstream, Feed::Cache(_)),
            upstream,
            arrivals: Items::new(),
            operator,
            out: Emitter::new(capacity),
            life: Life::New,
            timing: Timing::default(),
            rests: false,
            cost: shape.reads_on().then(Cost::default),
            last_pull: (0, 0),
            switches: shape == Shape::Switches,
            is_below_a_budget,
            tally: Tally::new(record),
            books: None,
        }
    }

    /// It takes nothing before its timer, whatever room there is.
    pub(super) fn is_throttled(&self) -> bool {
        self.out.deadline.is_some() && self.operator.credit(self.out.room().max(1)) == 0
    }

    pub(super) fn timer_is_due(&self) -> bool {
        self.timing.is_due(&self.out, || self.wanted(self.out.room()) > 0)
    }

    pub(super) fn is_free(&self) -> bool {
        self.out.waiting.is_empty() && !self.operator.has_more()
    }

    #[inline]
    pub(super) fn may_poll(&self, cx: &Context<'_>, record: &Record) -> bool {
        self.operator.is_busy() && self.out.waiting.is_empty() && !record.is_held_back(cx.waker())
    }

    /// How many items it would read now, were there no limit to its work.
    pub(super) fn wanted(&self, room: usize) -> usize {
        match self.is_free() && self.arrivals.len() == 0 {
            true if self.is_throttled() => self.may_peek.into(),
            true => self.operator.credit(room).min(chunk_len::<In>()),
            false => 0,
        }
    }
}

impl<In, O: Operator<In>> Drop for Driver<In, O> {
    fn drop(&mut self) {
        // Any other result is counted by the items that it was made of.
        let for_no_item = self.out.waiting.iter().rev().take_while(|(_, items)| *items == 0);
        let released: u64 = self.out.waiting.iter().map(|(_, items)| items).sum();
        if self.out.held <= released + self.arrivals.len() as u64 {
            self.tally.record.count_dropped(for_no_item.count());
        }
    }
}
