//! When an operator's timer is due. Backpressure must not pass for silence, so items that have waited
//! come first, and a stall puts off a timer of `wake_in`.

use std::task::Context;
use std::time::Duration;

use crate::base::runtime::{Timer, TimerInstant};
use crate::op::Emitter;
use crate::record::Record;

#[derive(Default)]
pub(super) struct Timing {
    timer: Timer,
    /// At the input. Only a timer that was due by then counts as due.
    last_look: Option<TimerInstant>,
    /// The input is a cache that the last read did not empty.
    items_wait: bool,
    /// While the node cannot read.
    stalled_since: Option<TimerInstant>,
    /// While it wants items that a budget above may hold back: how long the flow's budgets had done so.
    budget_stalls: Option<Duration>,
}

/// Nobody tells it when a budget has room again, and this keeps it from looking all the time.
const SHORTEST_WAIT_BELOW_A_FULL_BUDGET: Duration = Duration::from_millis(20);

/// The present one, and all of them together.
fn budget_stalls(record: &Record) -> (Duration, Duration) {
    let stalls = record.link.flow().and_then(|flow| flow.budget_stalls.get());
    stalls.map(|stalls| stalls.times()).unwrap_or_default()
}

#[inline]
pub(super) fn minds_stalls<T>(out: &Emitter<T>) -> bool {
    out.deadline.is_some() && (out.delay.is_some() || out.counts_stalls)
}

impl Timing {
    #[inline]
    pub fn is_due<T>(&self, out: &Emitter<T>, wants_items: impl FnOnce() -> bool) -> bool {
        if out.is_prompt && out.deadline.is_some() {
            return out.waiting.is_empty() && !(self.items_wait && wants_items());
        }
        out.due_at().is_some_and(|due| Some(due) <= self.last_look)
    }

    /// Without room, the next timer must wait for another look.
    pub fn ring<T>(&mut self, out: &mut Emitter<T>) {
        (out.deadline, self.last_look) = (None, self.last_look.filter(|_| out.room() > 0));
    }

    #[inline]
    pub fn note_read<T>(&mut self, out: &mut Emitter<T>, items: usize, items_wait: bool) {
        self.items_wait = items_wait;
        out.delay = out.delay.map(|delay| if items > 0 { Duration::ZERO } else { delay });
        out.now.take();
    }

    #[inline]
    pub fn note_look<T>(&mut self, out: &Emitter<T>) {
        self.last_look = Some(out.now());
    }

    pub fn begin_stall<T>(&mut self, out: &Emitter<T>) {
        self.stalled_since = Some(out.now());
    }

    pub fn mind_budgets(&mut self, record: &Record) {
        self.budget_stalls = Some(budget_stalls(record).1);
    }

    #[inline]
    pub fn end_stall<T>(&mut self, out: &mut Emitter<T>, record: &Record) {
        let own = self.stalled_since.take().map(|since| out.now() - since);
        let above = self.budget_stalls.take().map(|before| budget_stalls(record).1 - before);
        if let Some(stall) = own.max(above) {
            out.delay = out.delay.map(|delay| delay + stall);
            out.stalled += stall;
        }
    }

    pub fn wake_when_due<T>(&mut self, out: &Emitter<T>, cx: &mut Context<'_>, record: &Record) {
        match out.due_at().filter(|_| self.stalled_since.is_none()) {
            // tokio would round it up to its next millisecond.
            Some(due) if out.now.get() >= Some(&due) => cx.waker().wake_by_ref(),
            Some(due) if self.budget_stalls.is_some() && !budget_stalls(record).0.is_zero() => {
                self.timer.wake_at(Some(due.max(out.now() + SHORTEST_WAIT_BELOW_A_FULL_BUDGET)), cx)
            }
            due => self.timer.wake_at(due, cx),
        }
    }
}
