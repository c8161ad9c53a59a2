//! The inlet's methods that wait.

use std::cell::Cell;
use std::future::poll_fn;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker, ready};

use tokio::sync::oneshot;

use super::{Inlet, PipeError};
use crate::budget::Pace;
use crate::cache::{Cache, Ticket};
use crate::sync::Lock;

thread_local! {
    /// Per thread, because an inlet is shared and a counter in it would be contended.
    static SEND_PACE: Cell<Pace> = const { Cell::new(Pace::new()) };
}

#[inline]
pub(super) fn poll_send_pace(cx: &mut Context<'_>) -> Poll<()> {
    let mut pace = SEND_PACE.get();
    let turn = pace.poll_item(cx);
    SEND_PACE.set(pace);
    turn
}

impl<T> Inlet<T> {
    /// Caches an item, waiting while this node is full under
    /// [`Overflow::Wait`](crate::Overflow::Wait). Otherwise the same as [`pipe`](Self::pipe).
    ///
    /// Senders that wait are all woken when there is room, and get it in no promised order.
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
    pub async fn send(&self, item: T) -> Result<(), PipeError<T>> {
        poll_fn(poll_send_pace).await;
        let mut item = match self.pipe(item) {
            Err(PipeError::Full(item)) if self.cache.makes_writers_wait() => Some(item),
            settled => return settled,
        };
        let mut place = Place::new(&self.cache, Cache::stop_waiting_for_room);
        poll_fn(|cx| self.poll_send(&mut item, &mut place.ticket, cx.waker())).await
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
        let mut item = match self.pipe(item) {
            Err(PipeError::Full(item)) if self.cache.makes_writers_wait() => Some(item),
            settled => return settled,
        };
        let mut place = Place::new(&self.cache, Cache::stop_waiting_for_room);
        loop {
            // Unlike parking the thread, tokio's receiver knows when it would block a runtime.
            let (ring, bell) = oneshot::channel();
            let waker = Waker::from(Arc::new(Ring(Lock::new(Some(ring)))));
            if let Poll::Ready(settled) = self.poll_send(&mut item, &mut place.ticket, &waker) {
                return settled;
            }
            let _ = bell.blocking_recv();
        }
    }

    fn poll_send(
        &self,
        item: &mut Option<T>,
        ticket: &mut Ticket,
        waker: &Waker,
    ) -> Poll<Result<(), PipeError<T>>> {
        loop {
            ready!(self.cache.poll_room(ticket, waker));
            match item.take().map_or(Ok(()), |item| self.pipe(item)) {
                Err(PipeError::Full(refused)) => *item = Some(refused),
                settled => return Poll::Ready(settled),
            }
        }
    }

    /// Resolves once [`pipe`](Self::pipe) would report closed: the stream has ended or its last
    /// listener has left.
    ///
    /// # Cancel safety
    ///
    /// Safe to cancel.
    pub async fn closed(&self) {
        if !self.released {
            let mut place = Place::new(&self.cache, Cache::stop_waiting_for_end);
            poll_fn(|cx| self.cache.poll_ended(&mut place.ticket, cx.waker())).await;
        }
    }
}

/// Leaves the cache's waiters when dropped, so that cancelled waits do not pile up there.
struct Place<'a, T> {
    cache: &'a Cache<T>,
    ticket: Ticket,
    leave: fn(&Cache<T>, &Ticket),
}

impl<'a, T> Place<'a, T> {
    fn new(cache: &'a Cache<T>, leave: fn(&Cache<T>, &Ticket)) -> Self {
        Self { cache, ticket: Ticket::default(), leave }
    }
}

impl<T> Drop for Place<'_, T> {
    fn drop(&mut self) {
        (self.leave)(self.cache, &self.ticket);
    }
}

struct Ring(Lock<Option<oneshot::Sender<()>>>);

impl Wake for Ring {
    fn wake(self: Arc<Self>) {
        let _dropping_it_rings = self.0.lock().take();
    }
}
