//! The writers' side: pushes, the overflow policies, and waiting for room.

use std::task::{Poll, Waker};

use super::waiters::{Ticket, wake_all};
use super::{Cache, Hook, Overflow, State};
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
        if state.taint.is_none() {
            state.taint = taint.take();
        }
        if state.writers == 0 && state.ending.is_none() {
            let ending = state.taint.take().map_or_else(unmarked, Ending::Failed);
            self.shut(state, ending);
        }
    }

    #[inline]
    pub fn push(&self, item: T) -> Result<(), PipeError<T>> {
        let state = self.state.lock();
        if state.queue.len() >= state.unchecked_len {
            return self.push_checked(state, item);
        }
        Self::append(state, item);
        Ok(())
    }

    #[inline]
    fn append(mut state: Guard<'_, State<T>>, item: T) {
        state.queue.push_back(item);
        Self::wake_reader(state);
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
        if self.measure_room(&mut state) > 0 {
            Self::append(state, item);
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
                let oldest = state.queue.pop_front();
                state.queue.push_back(item);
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
            let fitting = items.len().min(self.measure_room(&mut state));
            state.queue.extend(items.drain(..fitting));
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
        let mut state = self.state.lock();
        if state.ending.is_some() { 0 } else { self.measure_room(&mut state) }
    }

    /// Only for a cache that has not ended.
    fn measure_room(&self, state: &mut State<T>) -> usize {
        let taken = if self.bound.is_bounded() { self.held(state) } else { state.queue.len() };
        let room = self.bound.capacity.saturating_sub(taken + state.reserved);
        state.unchecked_len = state.queue.len() + room;
        room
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
        if state.ending.is_some() || self.measure_room(state) > 0 {
            return Poll::Ready(());
        }
        state.senders.join(ticket, waker);
        self.watch_hand();
        if self.measure_room(state) > 0 { Poll::Ready(()) } else { Poll::Pending }
    }

    pub fn stop_waiting_for_room(&self, ticket: &Ticket) {
        if ticket.was_issued() {
            let _waker = self.state.lock().senders.leave(ticket);
        }
    }

    /// Sets one place aside, to be used by `push_reserved` or returned by `unreserve`.
    pub fn poll_reserve(&self, ticket: &mut Ticket, waker: &Waker) -> Poll<()> {
        let mut state = self.state.lock();
        self.wait_for_room(&mut state, ticket, waker).map(|()| {
            state.reserved += 1;
            state.unchecked_len = 0;
        })
    }

    pub fn push_reserved(&self, item: T) -> Result<(), PipeError<T>> {
        let mut state = self.state.lock();
        state.reserved -= 1;
        self.push_checked(state, item)
    }

    pub fn unreserve(&self) {
        let mut state = self.state.lock();
        state.reserved -= 1;
        let mut senders = state.senders.take();
        drop(state);
        wake_all(&mut senders);
    }

    pub fn poll_ended(&self, ticket: &mut Ticket, waker: &Waker) -> Poll<()> {
        let mut state = self.state.lock();
        if state.ending.is_some() {
            return Poll::Ready(());
        }
        state.end_watchers.join(ticket, waker);
        Poll::Pending
    }

    pub fn stop_waiting_for_end(&self, ticket: &Ticket) {
        if ticket.was_issued() {
            let _waker = self.state.lock().end_watchers.leave(ticket);
        }
    }

    pub fn on_close(&self, hook: Hook) {
        let mut state = self.state.lock();
        match &mut state.hooks {
            Some(hooks) => hooks.push(hook),
            None => {
                drop(state);
                hook();
            }
        }
    }
}
