//! Waiting for room in a cache, and handing freed places to those who wait.

use std::mem;
use std::sync::Arc;
use std::task::{Poll, Waker};

use super::state::{Cache, State};
use super::supervisor::Supervised;
use super::waiters::Ticket;
use super::write::Manner;
use crate::PipeError;
use crate::base::runtime::Handle;
use crate::base::sync::Guard;
use crate::base::sync::atomic::Ordering;

impl<T> Cache<T> {
    /// Pushes the item when it is this sender's turn.
    pub fn poll_push(
        self: &Arc<Self>,
        item: &mut Option<T>,
        ticket: &mut Ticket,
        manner: Manner,
        waker: &Waker,
    ) -> Poll<Result<(), PipeError<T>>> {
        if self.bound.has_budget {
            return self.poll_weighed_push(item, ticket, manner, waker);
        }
        self.poll_turn(
            ticket,
            manner,
            waker,
            |_| true,
            |state| {
                let item = item.take().expect("a send is not polled after it has resolved");
                if state.is_closed_to(manner) {
                    return Err(PipeError::Closed(item));
                }
                self.push_open(state, item, Manner::AtOnce)
            },
        )
    }

    /// Sets one place aside, to be used by `push_reserved` or returned by `unreserve`.
    pub fn poll_reserve(self: &Arc<Self>, ticket: &mut Ticket, waker: &Waker) -> Poll<()> {
        self.poll_turn(
            ticket,
            Manner::InTurn,
            waker,
            |_| true,
            |mut state| {
                state.extras().reserved += 1;
                state.unchecked_len = 0;
            },
        )
    }

    pub fn push_reserved(&self, item: T) -> Result<(), PipeError<T>> {
        if self.bound.has_budget {
            return self.weigh_and_push_reserved(item);
        }
        let mut state = self.state.lock();
        state.extras().reserved -= 1;
        self.push_checked(state, item, Manner::AtOnce)
    }

    pub fn unreserve(self: &Arc<Self>) {
        let mut state = self.state.lock();
        state.extras().reserved -= 1;
        self.call_senders(state);
    }

    /// Calls `take_place` once there is a place for this sender that it `fits` in, or the stream has ended.
    pub(super) fn poll_turn<R>(
        self: &Arc<Self>,
        ticket: &mut Ticket,
        manner: Manner,
        waker: &Waker,
        fits: impl Fn(&mut State<T>) -> bool,
        take_place: impl FnOnce(Guard<'_, State<T>>) -> R,
    ) -> Poll<R> {
        // One that comes back has usually been called, and so needs no clone of its waker.
        let mut own_waker = (!ticket.was_issued()).then(|| waker.clone());
        let (mut state, waker) = loop {
            let mut state = self.state.lock();
            let room = self.room_in(&state);
            let admits = state.extras().senders.admits(ticket, room) && fits(&mut state);
            if admits || own_waker.is_some() {
                state.extras().senders.note_answer(ticket);
            }
            if admits || state.is_closed_to(manner) {
                *ticket = Ticket::default();
                return Poll::Ready(take_place(state));
            }
            if let Some(waker) = own_waker {
                break (state, waker);
            }
            drop(state);
            own_waker = Some(waker.clone());
        };
        state.unchecked_len = 0;
        let senders = &mut state.extras().senders;
        if senders.runtime.is_none() && !senders.waiting.is_empty() {
            senders.runtime = Handle::try_current().ok();
        }
        let _stale = senders.waiting.join(ticket, waker);
        self.watch_hand();
        if self.room_in(&state) > 0 {
            self.call_senders(state);
        } else {
            drop(state);
        }
        Poll::Pending
    }

    #[inline]
    pub fn stop_waiting_for_room(self: &Arc<Self>, ticket: &Ticket) {
        if ticket.was_issued() {
            self.leave_senders(ticket);
        }
    }

    #[cold]
    fn leave_senders(self: &Arc<Self>, ticket: &Ticket) {
        let mut state = self.state.lock();
        let senders = &mut state.extras().senders;
        let waker = senders.waiting.leave(ticket);
        if waker.is_none() {
            senders.forget_call();
        }
        state.forget_awaited_weight();
        self.call_senders(state);
    }

    /// The reader has taken an item that somebody was waiting to see go.
    #[cold]
    pub(super) fn wake_writers(self: &Arc<Self>) {
        self.wake_writers_with(self.state.lock());
    }

    pub(super) fn wake_writers_with<'a>(self: &'a Arc<Self>, mut state: Guard<'a, State<T>>) {
        let is_gauged = mem::take(&mut state.is_gauged);
        let others_wait = state.extras.as_ref().is_some_and(|e| !e.senders.waiting.is_empty());
        self.hand.watched.store(others_wait, Ordering::Relaxed);
        if others_wait {
            self.call_senders(state)
        } else {
            drop(state)
        }
        if is_gauged {
            self.record.link.note_take();
        }
    }

    /// Calls one sender for each place that is free now, and wakes each without the lock.
    pub(super) fn call_senders<'a>(self: &'a Arc<Self>, mut state: Guard<'a, State<T>>) {
        for calls_left in (0..self.room_in(&state)).rev() {
            let room = self.room_in(&state);
            let senders = &mut state.extras().senders;
            let called = senders.call(room);
            let goes_on = calls_left > 0 && senders.has_one_to_call(room);
            let some_are_passed_over = !goes_on && room > 0 && !senders.waiting.is_empty();
            let needs_supervisor =
                some_are_passed_over && !mem::replace(&mut senders.is_supervised, true);
            drop(state);
            called.into_iter().for_each(Waker::wake);
            if needs_supervisor {
                (self.supervise)(self);
            }
            if !goes_on {
                return;
            }
            state = self.state.lock();
        }
    }
}

impl<T: Send> Supervised for Cache<T> {
    fn still_needs_supervisor(&self) -> bool {
        let mut state = self.state.lock();
        let room = self.room_in(&state);
        let senders = &mut state.extras().senders;
        senders.is_supervised = room > 0 && !senders.waiting.is_empty();
        senders.is_supervised
    }

    fn senders_runtime(&self) -> Option<Handle> {
        self.state.lock().extras().senders.runtime.clone()
    }

    fn write_off_a_call(self: Arc<Self>) {
        let mut state = self.state.lock();
        state.extras().senders.forget_call();
        self.call_senders(state);
    }

    fn call_every_sender(&self) {
        let mut state = self.state.lock();
        let senders = &mut state.extras().senders;
        senders.is_supervised = false;
        let everybody = senders.waiting.take_all();
        drop(state);
        everybody.wake();
    }
}
