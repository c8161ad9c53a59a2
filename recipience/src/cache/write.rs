//! The writers' side: pushes, the overflow policies, and hooks.

use std::mem;
use std::task::{Poll, Waker};

use super::bound::Overflow;
use super::state::{Cache, History, Hook, State};
use super::waiters::Ticket;
use crate::base::error::Ending;
use crate::base::sync::Guard;
use crate::{Error, ErrorKind, PipeError};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Manner {
    /// Takes any free place.
    AtOnce,
    /// Leaves the free places to the senders that wait for them.
    InTurn,
    /// The same, for another flow, which a drain waits for.
    Bridged,
}

impl<T> State<T> {
    #[inline]
    pub(super) fn is_closed_to(&self, manner: Manner) -> bool {
        self.ending.is_some() && !(self.awaits_bridges && manner == Manner::Bridged)
    }
}

impl<T> Cache<T> {
    pub fn add_inlet(&self) {
        self.state.lock().inlets += 1;
    }

    /// Fails once the stream has ended.
    pub fn try_add_inlet(&self) -> bool {
        let mut state = self.state.lock();
        let is_open = state.ending.is_none();
        state.inlets += u32::from(is_open);
        is_open
    }

    /// The last inlet to leave ends the stream: with the first `taint`, else with `unmarked()`.
    pub fn remove_inlet(&self, mut taint: Option<Error>, unmarked: impl FnOnce() -> Ending) {
        let mut state = self.state.lock();
        state.inlets -= 1;
        if taint.is_some() && state.extras().taint.is_none() {
            state.extras().taint = taint.take();
        }
        if state.inlets == 0 && state.ending.is_none() {
            let taint = state.extras.as_mut().and_then(|extras| extras.taint.take());
            let ending = taint.map_or_else(unmarked, Ending::Failed);
            self.shut(state, ending);
        }
    }

    pub fn add_bridge(&self) {
        self.state.lock().extras().bridges += 1;
    }

    pub fn awaits_bridges(&self) -> bool {
        self.state.lock().awaits_bridges
    }

    /// If a drain has waited for it, the stream ends with its error or with the last of them.
    pub fn remove_bridge(&self, result: Result<(), Error>) {
        let mut state = self.state.lock();
        state.extras().bridges -= 1;
        let Some(drained) = state.ending.clone().filter(|_| state.awaits_bridges) else { return };
        match result {
            Err(error) => self.shut(state, Ending::Failed(error)),
            Ok(()) if state.extras().bridges == 0 => self.shut(state, drained),
            Ok(()) => {}
        }
    }

    #[inline(always)]
    pub fn push(&self, item: T, manner: Manner) -> Result<(), PipeError<T>> {
        let mut state = self.state.lock();
        if state.queue.tail.len() >= state.unchecked_len {
            return self.push_slowly(state, item, manner);
        }
        state.queue.tail.push(item);
        self.wake_reader(state);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn wake_reader(&self, state: Guard<'_, State<T>>) {
        if state.reader.is_some() {
            self.wake_sleeping_reader(state);
        }
    }

    #[inline(never)]
    fn wake_sleeping_reader(&self, mut state: Guard<'_, State<T>>) {
        let reader = mem::take(&mut state.reader);
        drop(state);
        reader.into_iter().for_each(Waker::wake);
    }

    #[inline(never)]
    fn push_slowly<'a>(
        &'a self,
        state: Guard<'a, State<T>>,
        item: T,
        manner: Manner,
    ) -> Result<(), PipeError<T>> {
        if self.bound.has_budget {
            drop(state);
            return self.weigh_and_push(item, manner);
        }
        self.push_checked(self.with_buffer_for(1, state), item, manner)
    }

    /// The allocator may wait for a thread that is giving memory back, and must not do so under the lock.
    #[inline(always)]
    fn with_buffer_for<'a>(
        &'a self,
        items: usize,
        state: Guard<'a, State<T>>,
    ) -> Guard<'a, State<T>> {
        let Some(len) = state.queue.missing_spare(items) else { return state };
        drop(state);
        let spare = Vec::with_capacity(len);
        let mut state = self.state.lock();
        state.queue.add_spare(spare);
        state
    }

    pub(super) fn push_checked(
        &self,
        state: Guard<'_, State<T>>,
        item: T,
        manner: Manner,
    ) -> Result<(), PipeError<T>> {
        if state.is_closed_to(manner) {
            Err(PipeError::Closed(item))
        } else {
            self.push_open(state, item, manner)
        }
    }

    #[inline]
    pub(super) fn push_open(
        &self,
        mut state: Guard<'_, State<T>>,
        item: T,
        manner: Manner,
    ) -> Result<(), PipeError<T>> {
        let room = self.room_in(&state);
        let unclaimed = state.extras.as_ref().map_or(room, |e| e.senders.room_for_newcomers(room));
        if unclaimed > 0 || (room > 0 && manner == Manner::AtOnce) {
            let room_left = unclaimed.saturating_sub(1);
            state.queue.push(item);
            let fitting = state.queue.tail.len().saturating_add(room_left);
            state.unchecked_len =
                if state.awaits_bridges { 0 } else { fitting.min(state.queue.full_len()) };
            self.wake_reader(state);
            return Ok(());
        }
        let loser = match self.bound.overflow {
            Overflow::Wait => return Err(PipeError::Full(item)),
            Overflow::Fail => {
                self.overflow(state);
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
        state.extras().shed += 1;
        drop(state);
        self.shed(1, loser);
        Ok(())
    }

    /// For a producer that can neither wait nor take the item back.
    #[inline]
    pub fn push_or_fail(&self, item: T) {
        if let Err(refusal) = self.push(item, Manner::AtOnce) {
            self.give_up(refusal);
        }
    }

    #[cold]
    fn give_up(&self, refusal: PipeError<T>) {
        let mut state = self.state.lock();
        state.discarded += 1;
        if state.ending.is_none() {
            self.overflow(state);
        } else {
            drop(state);
        }
        self.discard(1, refusal);
    }

    /// Moves in as many items as fit, in one step, and leaves the rest in `items`.
    pub fn push_fitting(&self, items: &mut Vec<T>) {
        let mut state = self.state.lock();
        if mem::needs_drop::<T>() {
            state = self.with_buffer_for(items.len(), state);
        }
        if state.ending.is_none() {
            if let Some(history) = &mut state.history {
                let count = history.still_to_come.min(items.len());
                history.still_to_come -= count;
                history.items.extend(items.drain(..count));
            }
            let room = self.room_in(&state);
            if items.len() <= room {
                state.queue.append(items);
            } else {
                items.drain(..room).for_each(|item| state.queue.push(item));
            }
            self.recheck_room(&mut state);
            self.note_peak(&mut state);
            self.wake_reader(state);
        }
    }

    /// Hands over a whole batch from a node upstream, which has made sure of the room if this cache
    /// waits.
    pub fn push_batch(&self, items: &mut Vec<T>) {
        self.push_fitting(items);
        if !items.is_empty() {
            debug_assert!(
                self.bound.is_lossy() || self.has_ended(),
                "a node keeps to the room below"
            );
            items.drain(..).for_each(|item| self.push_or_fail(item));
        }
    }

    /// The next `items` that a node hands it are a hub's history.
    pub fn expect_history(&self, items: usize) {
        if items > 0 {
            let history = Box::new(History { items: Default::default(), still_to_come: items });
            self.state.lock().history = Some(history);
        }
    }

    /// For `push_fitting`, which does not weigh.
    pub fn room(&self) -> usize {
        let state = self.state.lock();
        if state.ending.is_some() || self.bound.has_budget { 0 } else { self.room_in(&state) }
    }

    pub(super) fn overflow(&self, state: Guard<'_, State<T>>) {
        let cause = match state.budget().filter(|_| self.places_in(&state) > 0) {
            Some(limit) => format!("an item arrived that did not fit in its budget of {limit}"),
            None => {
                format!("an item arrived while it held its capacity of {}", self.bound.capacity)
            }
        };
        self.shut(state, Ending::Failed(self.record.error(ErrorKind::Overflow, cause)));
    }

    pub fn poll_ended(&self, ticket: &mut Ticket, manner: Manner, waker: &Waker) -> Poll<()> {
        let waker = waker.clone();
        let mut state = self.state.lock();
        if state.is_closed_to(manner) {
            return Poll::Ready(());
        }
        let _stale = state.extras().end_watchers.join(ticket, waker);
        drop(state);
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
