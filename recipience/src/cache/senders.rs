//! The line of senders that wait for room.
//!
//! It is fair because a free place *calls* the sender that has waited longest, and a new `send`
//! takes no place that somebody waits or has been called for. A called sender that finds its place
//! gone, which only `pipe` or an earlier sender can cause, keeps its ticket and so stays in front.
//!
//! A called sender may never be polled again. The supervisor writes such a call off.

use std::task::Waker;

use super::waiters::{Ticket, Waiters};
use crate::base::runtime::Handle;

#[derive(Default)]
pub(super) struct Senders {
    pub waiting: Waiters,
    /// Calls that are neither answered nor written off. One that is answered after it was written
    /// off makes this too low, which costs a needless wake-up at worst.
    called: usize,
    pub is_supervised: bool,
    /// A sender's runtime, for the supervisor of a listener that has none.
    pub runtime: Option<Handle>,
}

impl Senders {
    /// How much of `room` a new `send` may use.
    #[inline]
    pub fn room_for_newcomers(&self, room: usize) -> usize {
        if self.waiting.is_empty() { room.saturating_sub(self.called) } else { 0 }
    }

    /// Whether this sender may take one of `room` places now.
    #[inline]
    pub fn admits(&self, ticket: &Ticket, room: usize) -> bool {
        if ticket.was_issued() {
            room > 0 && !self.waiting.has(ticket)
        } else {
            self.room_for_newcomers(room) > 0
        }
    }

    /// For a sender that now takes a place, or joins the line.
    #[inline]
    pub fn note_answer(&mut self, ticket: &Ticket) {
        if ticket.was_issued() && !self.waiting.has(ticket) {
            self.forget_call();
        }
    }

    #[inline]
    pub fn forget_call(&mut self) {
        self.called = self.called.saturating_sub(1);
    }

    /// The next sender, if nobody has been called for one of `room` places.
    #[inline]
    #[must_use = "it must be woken after the lock"]
    pub fn call(&mut self, room: usize) -> Option<Waker> {
        let waker = if self.called < room { self.waiting.take_first() } else { None };
        self.called += usize::from(waker.is_some());
        waker
    }

    #[inline]
    pub fn has_one_to_call(&self, room: usize) -> bool {
        self.called < room && !self.waiting.is_empty()
    }
}
