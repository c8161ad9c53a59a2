//! Tasks that wait on a cache.

use std::task::Waker;

/// A place among the [`Waiters`], kept by the waiting future so that it can leave.
#[derive(Default)]
pub(crate) struct Ticket(u64);

impl Ticket {
    pub fn was_issued(&self) -> bool {
        self.0 != 0
    }
}

pub(super) type Woken = Vec<(u64, Waker)>;

/// All are woken together and none is promised anything, so one that never runs again holds up
/// nobody.
#[derive(Default)]
pub(super) struct Waiters {
    /// Sorted by ticket.
    list: Woken,
    last_ticket: u64,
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

    /// Swaps, so that a caller who keeps `empty` for next time causes no allocation.
    pub fn move_into(&mut self, empty: &mut Woken) {
        std::mem::swap(&mut self.list, empty);
    }

    pub fn take(&mut self) -> Woken {
        std::mem::take(&mut self.list)
    }

    fn position(&self, ticket: &Ticket) -> Option<usize> {
        self.list.binary_search_by_key(&ticket.0, |(number, _)| *number).ok()
    }
}

pub(super) fn wake_all(woken: &mut Woken) {
    woken.drain(..).for_each(|(_, waker)| waker.wake());
}
