//! The inlet's methods that wait.

use std::cell::Cell;
use std::future::poll_fn;
use std::mem;
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};

use super::Inlet;
use crate::PipeError;
use crate::base::block::block_until;
use crate::base::pace::Pace;
use crate::cache::{Cache, Manner, Ticket};
use crate::inspect::Caller;

thread_local! {
    /// Per thread, because an inlet is shared and a counter in it would be contended.
    static SEND_PACE: Cell<Pace> = const { Cell::new(Pace::new()) };
    /// Its free items, apart, so that a send touches one word.
    static FREE_SENDS: Cell<u32> = const { Cell::new(Pace::new().free_items) };
}

#[inline]
pub(super) fn poll_send_pace(cx: &mut Context<'_>) -> Poll<()> {
    match FREE_SENDS.get().checked_sub(1) {
        Some(left) => FREE_SENDS.set(left),
        None => return poll_charged_send(cx),
    }
    Poll::Ready(())
}

#[inline(never)]
fn poll_charged_send(cx: &mut Context<'_>) -> Poll<()> {
    let mut pace = SEND_PACE.get();
    pace.free_items = 0;
    let turn = pace.poll_charged_item(cx);
    set_send_pace(pace);
    turn
}

#[inline]
fn set_send_pace(pace: Pace) {
    SEND_PACE.set(pace);
    FREE_SENDS.set(pace.free_items);
}

impl<T> Inlet<T> {
    /// Caches an item, waiting while this node is full under
    /// [`Overflow::Wait`](crate::Overflow::Wait). Otherwise the same as [`pipe`](Self::pipe).
    ///
    /// Senders that wait get room in the order that they came, though a `pipe` takes any free place.
    /// One that is never polled again holds up nobody.
    ///
    /// # Errors
    ///
    /// Hands the item back if the stream is closed or closes meanwhile, or if the node is full
    /// under [`Overflow::Fail`](crate::Overflow::Fail).
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped before it resolves, the item was not sent and is dropped with it.
    /// Other senders are not affected.
    #[inline]
    pub fn send(&self, item: T) -> impl Future<Output = Result<(), PipeError<T>>> {
        Sending::new(self, item)
    }

    /// As [`send`](Self::send), for a plain thread.
    ///
    /// # Errors
    ///
    /// As [`send`](Self::send).
    ///
    /// # Panics
    ///
    /// If it has to wait and is called from async code, where blocking could stop the listener.
    #[track_caller]
    pub fn blocking_send(&self, item: T) -> Result<(), PipeError<T>> {
        let mut sending = Sending::new(self, item);
        if let Some(settled) = self.send_now(&mut sending.item, Manner::InTurn) {
            return settled;
        }
        block_until(|waker| sending.poll_in_turn(waker))
    }

    /// Resolves once [`pipe`](Self::pipe) would report closed: the stream has ended or its last
    /// listener has left.
    ///
    /// # Cancel safety
    ///
    /// Safe to cancel.
    pub async fn closed(&self) {
        if !self.released {
            until_ended(&self.cache).await;
        }
    }

    /// `None`, with the item left in place, if it has to wait.
    #[inline(always)]
    pub(super) fn send_now(
        &self,
        place: &mut Option<T>,
        manner: Manner,
    ) -> Option<Result<(), PipeError<T>>> {
        let item = place.take().expect("a send is not polled after it has resolved");
        match self.push(item, manner) {
            Err(PipeError::Full(item)) if self.cache.bound().makes_writers_wait() => {
                *place = Some(item);
                None
            }
            settled => Some(settled),
        }
    }
}

pub(super) async fn until_ended<T>(cache: &Cache<T>) {
    let mut watching = Watching { cache, ticket: Ticket::default() };
    poll_fn(|cx| cache.poll_ended(&mut watching.ticket, Manner::InTurn, cx.waker())).await;
}

/// This and `Watching` leave the cache's waiters when dropped, so that cancelled waits do not pile up.
struct Sending<'a, T> {
    inlet: &'a Inlet<T>,
    item: Option<T>,
    ticket: Ticket,
    /// Who waits, while it has a ticket.
    caller: Caller,
}

impl<'a, T> Sending<'a, T> {
    #[inline]
    fn new(inlet: &'a Inlet<T>, item: T) -> Self {
        Self { inlet, item: Some(item), ticket: Ticket::default(), caller: Caller::default() }
    }

    #[cold]
    fn poll_in_turn(&mut self, waker: &Waker) -> Poll<Result<(), PipeError<T>>> {
        set_send_pace(Pace::new());
        let sent =
            self.inlet.cache.poll_push(&mut self.item, &mut self.ticket, Manner::InTurn, waker);
        self.note_waiting(if sent.is_pending() { Caller::current() } else { Caller::default() });
        sent
    }

    fn note_waiting(&mut self, caller: Caller) {
        if caller != self.caller {
            let full = self.inlet.cache.record();
            mem::replace(&mut self.caller, caller).stop_waiting_for(full);
            caller.begin_waiting_for(full);
        }
    }

    #[cold]
    fn give_up(&mut self) {
        self.note_waiting(Caller::default());
        self.inlet.cache.stop_waiting_for_room(&self.ticket);
    }
}

impl<T> Unpin for Sending<'_, T> {}

impl<T> Future for Sending<'_, T> {
    type Output = Result<(), PipeError<T>>;

    #[inline(always)]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        ready!(poll_send_pace(cx));
        let settled = if self.ticket.was_issued() {
            None
        } else {
            self.inlet.send_now(&mut self.item, Manner::InTurn)
        };
        settled.map_or_else(|| self.poll_in_turn(cx.waker()), Poll::Ready)
    }
}

impl<T> Drop for Sending<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.ticket.was_issued() {
            self.give_up();
        }
    }
}

struct Watching<'a, T> {
    cache: &'a Cache<T>,
    ticket: Ticket,
}

impl<T> Drop for Watching<'_, T> {
    fn drop(&mut self) {
        self.cache.stop_waiting_for_end(&self.ticket);
    }
}
