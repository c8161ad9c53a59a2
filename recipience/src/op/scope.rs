//! Lets one operator run others, each with a timer of its own.

use std::mem;
use std::time::Duration;

use tokio::time::Instant;

use super::{Emitter, Hold, dropped_on_this_thread};

/// The timer, the holds and the ending of an operator that another one runs, as
/// [`per_key`](super::per_key) runs one for each key. Make each call to it through [`run`](Self::run).
#[derive(Debug, Default)]
pub struct Scope {
    deadline: Option<Instant>,
    held: u64,
    is_put_off_by_stalls: bool,
    is_finished: bool,
}

/// When the timer of a [`Scope`] is due.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Deadline {
    /// On tokio's clock.
    pub at: Instant,
    /// It was set by [`wake_in`](Emitter::wake_in), so it is due at `at` plus [`Emitter::stalled`].
    pub is_put_off_by_stalls: bool,
}

impl Scope {
    /// Notes a hold that its operator is about to be given.
    #[inline]
    pub fn count(&mut self, hold: &Hold) {
        self.held += hold.items();
    }

    /// Within `call`, the emitter's timer and [`finish`](Emitter::finish) are this scope's, and the holds
    /// that are given back or dropped are too. Results go out as always.
    #[inline]
    pub fn run<T, R>(
        &mut self,
        out: &mut Emitter<T>,
        call: impl FnOnce(&mut Emitter<T>) -> R,
    ) -> R {
        let gone = |out: &Emitter<T>| out.given_back.wrapping_add(dropped_on_this_thread());
        let (gone_before, was_prompt) = (gone(out), out.is_prompt);
        let delay = self.is_put_off_by_stalls.then_some(Duration::ZERO);
        let deadline = self.deadline.and_then(|at| at.checked_add(self.put_off(out)));
        let outer =
            (mem::replace(&mut out.deadline, deadline), mem::replace(&mut out.delay, delay));
        mem::swap(&mut out.is_finished, &mut self.is_finished);

        let result = call(out);

        mem::swap(&mut out.is_finished, &mut self.is_finished);
        self.is_put_off_by_stalls = out.delay.is_some();
        self.deadline =
            out.deadline.filter(|_| !self.is_finished).map(|due| due - self.put_off(out));
        out.counts_stalls |= self.is_put_off_by_stalls;
        ((out.deadline, out.delay), out.is_prompt) = (outer, was_prompt);
        self.held = self.held.saturating_sub(gone(out).wrapping_sub(gone_before));
        result
    }

    #[inline]
    fn put_off<T>(&self, out: &Emitter<T>) -> Duration {
        if self.is_put_off_by_stalls { out.stalled() } else { Duration::ZERO }
    }

    /// Its timer, if that is set. Whoever runs it must cancel that, and call `on_timer`, once it is due.
    #[inline]
    pub fn deadline(&self) -> Option<Deadline> {
        Some(Deadline { at: self.deadline?, is_put_off_by_stalls: self.is_put_off_by_stalls })
    }

    /// Whether its operator still has a hold that was [counted](Self::count).
    #[inline]
    pub fn has_holds(&self) -> bool {
        self.held > 0
    }

    /// Whether its operator has called [`finish`](Emitter::finish).
    #[inline]
    pub fn is_finished(&self) -> bool {
        self.is_finished
    }
}
