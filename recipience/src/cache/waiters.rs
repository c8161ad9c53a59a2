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
    /// There is seldom more than one, and it need not go into the tree.
    first: Option<(u64, Waker)>,
    others: BTreeMap<u64, Waker>,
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
        match &mut self.first {
            Some((first, known)) if *first == ticket.0 => Some(mem::replace(known, waker)),
            Some((first, _)) if *first < ticket.0 => self.others.insert(ticket.0, waker),
            first => {
                let (later, its_waker) = first.replace((ticket.0, waker))?;
                self.others.insert(later, its_waker)
            }
        }
    }

    #[must_use = "it must be dropped after the lock"]
    pub fn leave(&mut self, ticket: &Ticket) -> Option<Waker> {
        if self.is_first(ticket) { self.take_first() } else { self.others.remove(&ticket.0) }
    }

    #[inline]
    fn is_first(&self, ticket: &Ticket) -> bool {
        self.first.as_ref().is_some_and(|(first, _)| *first == ticket.0)
    }

    #[inline]
    pub fn has(&self, ticket: &Ticket) -> bool {
        !self.is_empty() && (self.is_first(ticket) || self.others.contains_key(&ticket.0))
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.first.is_none()
    }

    #[inline]
    pub fn take_first(&mut self) -> Option<Waker> {
        let next = if self.others.is_empty() { None } else { self.others.pop_first() };
        mem::replace(&mut self.first, next).map(|(_, waker)| waker)
    }

    pub fn take_all(&mut self) -> Self {
        mem::replace(self, Self { last_ticket: self.last_ticket, ..Self::default() })
    }

    pub fn wake(self) {
        let first = self.first.map(|(_, waker)| waker);
        first.into_iter().chain(self.others.into_values()).for_each(Waker::wake);
    }
}
