//! Tasks that wait on a cache.

use std::task::Waker;

/// A place among the [`Waiters`], kept by the waiting future so that it can leave.
#[derive(Default)]
pub(crate) struct Ticket(u64);

impl Ticket {
    #[inline]
    pub fn was_issued(&self) -> bool {
        self.0 != 0
    }
}

/// All are woken together and none is promised anything, so one that never runs again holds up
/// nobody.
#[derive(Default)]
pub(super) struct Waiters {
    /// Sorted by ticket.
    list: Vec<(u64, Waker)>,
    last_ticket: u64,
}

/// Wakers to call once the lock is released. One alone costs no allocation.
#[derive(Default)]
#[must_use]
pub(super) struct Woken {
    first: Option<Waker>,
    others: Vec<Waker>,
}

impl Waiters {
    pub fn join(&mut self, ticket: &mut Ticket, waker: &Waker) {
        match self.position(ticket) {
            Some(index) => self.list[index].1.clone_from(waker),
            None => {
                self.last_ticket += 1;
                ticket.0 = self.last_ticket;
                self.list.push((ticket.0, waker.clone()));
            }
        }
    }

    pub fn leave(&mut self, ticket: &Ticket) -> Option<Waker> {
        self.position(ticket).map(|index| self.list.remove(index).1)
    }

    pub fn take(&mut self) -> Woken {
        let mut wakers = self.list.drain(..).map(|(_, waker)| waker);
        Woken { first: wakers.next(), others: wakers.collect() }
    }

    fn position(&self, ticket: &Ticket) -> Option<usize> {
        self.list.binary_search_by_key(&ticket.0, |(number, _)| *number).ok()
    }
}

impl Woken {
    pub fn wake(self) {
        self.first.into_iter().chain(self.others).for_each(Waker::wake);
    }
}
