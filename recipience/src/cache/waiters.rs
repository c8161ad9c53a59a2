//! Tasks that wait on a cache, in the order that they came.

use std::collections::BTreeMap;
use std::mem;
use std::task::Waker;

/// A place among the [`Waiters`], kept by the waiting future so that it can leave or come back.
#[derive(Default)]
pub(crate) struct Ticket(u64);

impl Ticket {
    #[inline]
    pub fn was_issued(&self) -> bool {
        self.0 != 0
    }
}

#[derive(Default)]
pub(super) struct Waiters {
    by_ticket: BTreeMap<u64, Waker>,
    last_ticket: u64,
}

impl Waiters {
    /// Gives back the waker that this ticket had before.
    #[must_use = "it must be dropped after the lock"]
    pub fn join(&mut self, ticket: &mut Ticket, waker: Waker) -> Option<Waker> {
        if !ticket.was_issued() {
            self.last_ticket += 1;
            ticket.0 = self.last_ticket;
        }
        self.by_ticket.insert(ticket.0, waker)
    }

    #[must_use = "it must be dropped after the lock"]
    pub fn leave(&mut self, ticket: &Ticket) -> Option<Waker> {
        self.by_ticket.remove(&ticket.0)
    }

    #[inline]
    pub fn has(&self, ticket: &Ticket) -> bool {
        self.by_ticket.contains_key(&ticket.0)
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.by_ticket.is_empty()
    }

    #[inline]
    pub fn take_first(&mut self) -> Option<Waker> {
        self.by_ticket.pop_first().map(|(_, waker)| waker)
    }

    pub fn take_all(&mut self) -> Self {
        mem::replace(self, Self { last_ticket: self.last_ticket, ..Self::default() })
    }

    pub fn wake(self) {
        self.by_ticket.into_values().for_each(Waker::wake);
    }
}
