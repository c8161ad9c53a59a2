//! When an operator's timer is due. Backpressure must not pass for silence, so items that have waited
//! come first, and a stall puts off a timer of `wake_in`.

use std::task::Context;
use std::time::Duration;

use crate::base::runtime::{Timer, TimerInstant};
use crate::op::Emitter;

#[derive(Default)]
pub(super) struct Timing {
    timer: Timer,
    /// At the input. Only a timer that was due by then counts as due.
    last_look: Option<TimerInstant>,
    /// The input is a cache that the last read did not empty.
    items_wait: bool,
    /// While the node cannot read.
    stalled_since: Option<TimerInstant>,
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

    #[inline]
    pub fn end_stall<T>(&mut self, out: &mut Emitter<T>) {
        if let Some(stall) = self.stalled_since.take().map(|since| out.now() - since) {
            out.delay = out.delay.map(|delay| delay + stall);
            out.stalled += stall;
        }
    }

    pub fn wake_when_due<T>(&mut self, out: &Emitter<T>, cx: &mut Context<'_>) {
        match out.due_at().filter(|_| self.stalled_since.is_none()) {
            // tokio would round it up to its next millisecond.
            Some(due) if out.now.get() >= Some(&due) => cx.waker().wake_by_ref(),
            due => self.timer.wake_at(due, cx),
        }
    }
}
