//! The writers' side: pushes, the overflow policies, and waiting for room.

use std::task::{Poll, Waker};

use super::waiters::Ticket;
use super::{Cache, Hook, Overflow, State, chunk_len};
use crate::record::Ending;
use crate::sync::Guard;
use crate::{Error, ErrorKind, PipeError};

impl<T> Cache<T> {
    pub fn add_writer(&self) {
        self.state.lock().writers += 1;
    }

    /// The last writer to leave ends the stream: with the first `taint`, else with `unmarked()`.
    pub fn remove_writer(&self, mut taint: Option<Error>, unmarked: impl FnOnce() -> Ending) {
        let mut state = self.state.lock();
        state.writers -= 1;
        if taint.is_some() && state.extras().taint.is_none() {
            state.extras().taint = taint.take();
        }
        if state.writers == 0 && state.ending.is_none() {
            let taint = state.extras.as_mut().and_then(|extras| extras.taint.take());
            let ending = taint.map_or_else(unmarked, Ending::Failed);
            self.shut(state, ending);
        }
    }

    #[inline(always)]
    pub fn push(&self, item: T) -> Result<(), PipeError<T>> {
        let mut state = self.state.lock();
        if state.queue.tail.len() >= state.unchecked_len {
            return self.push_checked(state, item);
        }
        state.queue.tail.push(item);
        Self::wake_reader(state);
        Ok(())
    }

    #[inline]
    fn wake_reader(mut state: Guard<'_, State<T>>) {
        if state.reader.is_some() {
            let reader = state.reader.take();
            drop(state);
            reader.into_iter().for_each(Waker::wake);
        }
    }

    #[inline(never)]
    fn push_checked(&self, mut state: Guard<'_, State<T>>, item: T) -> Result<(), PipeError<T>> {
        if state.ending.is_some() {
            return Err(PipeError::Closed(item));
        }
        if let Some(room_left) = self.room_in(&state).checked_sub(1) {
            state.queue.push(item);
            state.unchecked_len =
                (state.queue.tail.len().saturating_add(room_left)).min(chunk_len::<T>());
            Self::wake_reader(state);
            return Ok(());
        }
        let loser = match self.bound.overflow {
            Overflow::Wait => return Err(PipeError::Full(item)),
            Overflow::Fail => {
                self.shut(state, Ending::Failed(self.overflow_error()));
                return Err(PipeError::Full(item));
            }
            Overflow::DropNewest => Some(item),
            Overflow::DropOldest => {
                let oldest = state.queue.pop();
                state.queue.push(item);
                state.unchecked_len = 0;
                oldest
            }
        };
        state.discarded += 1;
        drop(state);
        self.discard(1, loser);
        Ok(())
    }

    /// For a producer that can neither wait nor take the item back.
    #[inline]
    pub fn push_or_fail(&self, item: T) {
        if let Err(refusal) = self.push(item) {
            self.give_up(refusal);
        }
    }

    #[cold]
    fn give_up(&self, refusal: PipeError<T>) {
        let mut state = self.state.lock();
        state.discarded += 1;
        if state.ending.is_none() {
            self.shut(state, Ending::Failed(self.overflow_error()));
        } else {
            drop(state);
        }
        self.discard(1, refusal);
    }

    /// Moves in as many items as fit, in one step, and leaves the rest in `items`.
    pub fn push_fitting(&self, items: &mut Vec<T>) {
        let mut state = self.state.lock();
        if state.ending.is_none() {
            let room = self.room_in(&state);
            if items.len() <= room {
                state.queue.append(items);
            } else {
                items.drain(..room).for_each(|item| state.queue.push(item));
            }
            self.recheck_room(&mut state);
            self.note_peak(&mut state);
            Self::wake_reader(state);
        }
    }

    /// Hands over a whole batch from a node upstream, which has made sure of the room if this cache
    /// waits.
    pub fn push_batch(&self, items: &mut Vec<T>) {
        self.push_fitting(items);
        items.drain(..).for_each(|item| self.push_or_fail(item));
    }

    pub fn room(&self) -> usize {
        let state = self.state.lock();
        if state.ending.is_some() { 0 } else { self.room_in(&state) }
    }

    fn room_in(&self, state: &State<T>) -> usize {
        if !self.bound.is_bounded() {
            return usize::MAX;
        }
        let reserved = state.extras.as_ref().map_or(0, |extras| extras.reserved);
        self.bound.capacity.saturating_sub(self.held(state) + reserved)
    }

    /// After the tail has changed under a bound, the next push must work out the room again.
    pub(super) fn recheck_room(&self, state: &mut State<T>) {
        if self.bound.is_bounded() {
            state.unchecked_len = 0;
        }
    }

    pub fn makes_writers_wait(&self) -> bool {
        self.bound.is_bounded() && !self.bound.is_lossy()
    }

    fn overflow_error(&self) -> Error {
        let capacity = self.bound.capacity;
        let cause = format!("an item arrived while it held its capacity of {capacity}");
        self.record.error(ErrorKind::Overflow, cause)
    }

    /// Ready when a push would not be refused as full, at least at this moment.
    pub fn poll_room(&self, ticket: &mut Ticket, waker: &Waker) -> Poll<()> {
        self.wait_for_room(&mut self.state.lock(), ticket, waker)
    }

    fn wait_for_room(&self, state: &mut State<T>, ticket: &mut Ticket, waker: &Waker) -> Poll<()> {
        if state.ending.is_some() || self.room_in(state) > 0 {
            return Poll::Ready(());
        }
        state.extras().senders.join(ticket, waker);
        self.watch_hand();
        if self.room_in(state) > 0 { Poll::Ready(()) } else { Poll::Pending }
    }

    #[inline]
    pub fn stop_waiting_for_room(&self, ticket: &Ticket) {
        if ticket.was_issued() {
            self.leave_senders(ticket);
        }
    }

    #[cold]
    fn leave_senders(&self, ticket: &Ticket) {
        let _waker = self.state.lock().extras().senders.leave(ticket);
    }

    /// Sets one place aside, to be used by `push_reserved` or returned by `unreserve`.
    pub fn poll_reserve(&self, ticket: &mut Ticket, waker: &Waker) -> Poll<()> {
        let mut state = self.state.lock();
        self.wait_for_room(&mut state, ticket, waker).map(|()| {
            state.extras().reserved += 1;
            state.unchecked_len = 0;
        })
    }

    pub fn push_reserved(&self, item: T) -> Result<(), PipeError<T>> {
        let mut state = self.state.lock();
        state.extras().reserved -= 1;
        self.push_checked(state, item)
    }

    pub fn unreserve(&self) {
        let mut state = self.state.lock();
        state.extras().reserved -= 1;
        let senders = state.extras().senders.take();
        drop(state);
        senders.wake();
    }

    pub fn poll_ended(&self, ticket: &mut Ticket, waker: &Waker) -> Poll<()> {
        let mut state = self.state.lock();
        if state.ending.is_some() {
            return Poll::Ready(());
        }
        state.extras().end_watchers.join(ticket, waker);
        Poll::Pending
    }

    pub fn stop_waiting_for_end(&self, ticket: &Ticket) {
        if ticket.was_issued() {
            let _waker = self.state.lock().extras().end_watchers.leave(ticket);
        }
    }

    pub fn on_close(&self, hook: Hook) {
        let mut state = self.state.lock();
        if state.is_closed_by_reader {
            drop(state);
            hook();
        } else {
            state.extras().hooks.push(hook);
        }
    }
}
