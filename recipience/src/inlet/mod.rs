//! The producer's end of a node.

mod crossing;
mod receipts;
mod sink;
mod waiting;
mod weak;

use std::sync::Arc;
use std::{fmt, iter};

pub(crate) use crossing::{Crossing, Feeder};
pub use weak::WeakInlet;

use crate::base::error::Ending;
use crate::cache::{Cache, Manner, Ticket, chunk_len};
use crate::ledger::Traceable;
use crate::record::{Mark, Presence, is_dropped_by_panic};
use crate::{BoxError, ErrorKind, Meta, PipeError};

/// `None` for a node that its listener runs.
type Flow = Option<Arc<dyn Traceable>>;

/// The producer's end of a node. Clone it for each producer.
///
/// The stream ends at the first [`done`](Self::done) or [`error`](Self::error), or when the last
/// clone is dropped. If a panic dropped any clone, that last drop ends it in
/// [`ErrorKind::Panic`].
///
/// ```
/// use recipience::Recipience;
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
/// let (inlet, outlet) = Recipience::<u32>::new().split();
/// let on_tick = inlet.callback();
/// std::thread::spawn(move || (1..=3).for_each(on_tick));
///
/// let mut sum = 0;
/// outlet.each(|tick| sum += tick).await?;
/// assert_eq!(sum, 6);
/// # Ok(()) }
/// ```
pub struct Inlet<T> {
    cache: Arc<Cache<T>>,
    flow: Flow,
    /// A clone made while unwinding was not dropped *by* that panic, and an attached source's is its own.
    ignores_panic: bool,
    /// Closed as a `Sink`: no longer one of the stream's inlets.
    released: bool,
    reserved: bool,
    ticket: Ticket,
}

impl<T> Inlet<T> {
    pub(crate) fn new(cache: Arc<Cache<T>>, flow: Flow) -> Self {
        cache.add_inlet();
        Self::uncounted(cache, flow, false)
    }

    fn uncounted(cache: Arc<Cache<T>>, flow: Flow, released: bool) -> Self {
        Self {
            cache,
            flow,
            ignores_panic: is_dropped_by_panic(),
            released,
            reserved: false,
            ticket: Ticket::default(),
        }
    }

    /// Caches an item. It never waits for a listener, runs no convert and needs no runtime.
    ///
    /// It takes a short lock and may allocate, so it is not for a real-time thread.
    ///
    /// # Errors
    ///
    /// Hands the item back if the stream is closed, or if the node is full under
    /// [`Overflow::Wait`](crate::Overflow::Wait) or [`Fail`](crate::Overflow::Fail). The two
    /// dropping policies return `Ok` and count what they drop.
    #[inline]
    pub fn pipe(&self, item: T) -> Result<(), PipeError<T>> {
        self.push(item, Manner::AtOnce)
    }

    #[inline(always)]
    fn push(&self, item: T, manner: Manner) -> Result<(), PipeError<T>> {
        if self.released {
            return Err(PipeError::Closed(item));
        }
        self.cache.push(item, manner)
    }

    /// Pipes an `Ok` item, and ends the stream with an `Err`.
    ///
    /// # Errors
    ///
    /// As [`pipe`](Self::pipe), for an `Ok` item.
    pub fn pipe_result<E: Into<BoxError>>(&self, result: Result<T, E>) -> Result<(), PipeError<T>> {
        match result {
            Ok(item) => return self.pipe(item),
            Err(error) => self.error(error),
        }
        Ok(())
    }

    /// Pipes many items, far faster than one by one.
    ///
    /// An iterator that knows its length is read up to 1,024 items at a time, and those reach the
    /// listener together. Other producers' items may come between such runs.
    ///
    /// # Errors
    ///
    /// Stops at the first item that [`pipe`](Self::pipe) would refuse, and hands back an iterator
    /// of that item and all after it.
    pub fn pipe_all<I>(
        &self,
        items: I,
    ) -> Result<(), PipeError<impl Iterator<Item = T> + use<T, I>>>
    where
        I: IntoIterator<Item = T>,
    {
        let mut items = items.into_iter();
        let mut chunk = Vec::new();
        loop {
            let promised = items.size_hint().0.min(chunk_len::<T>());
            let wanted =
                if promised > 1 && !self.released { promised.min(self.cache.room()) } else { 0 };
            if wanted > 1 {
                chunk.extend(items.by_ref().take(wanted));
                if chunk.is_empty() {
                    return Ok(());
                }
                self.cache.push_fitting(&mut chunk);
            } else if let Some(item) = items.next() {
                chunk.push(item);
            } else {
                return Ok(());
            }
            let mut unplaced = chunk.drain(..);
            if let Err(refusal) = unplaced.try_for_each(|item| self.pipe(item)) {
                let unplaced = Vec::from_iter(unplaced);
                return Err(refusal.map(|item| iter::once(item).chain(unplaced).chain(items)));
            }
        }
    }

    /// Ends the stream with an error, after the items that it has accepted. Does nothing if the
    /// stream has ended.
    pub fn error(&self, error: impl Into<BoxError>) {
        if !self.is_done() {
            self.cache
                .end_with(Ending::Failed(self.cache.record().error(ErrorKind::Source, error)));
        }
    }

    /// Ends the stream for every clone, after the items that it has accepted. Does nothing if the
    /// stream has ended.
    pub fn done(&self) {
        if !self.released {
            self.cache.end_with(Ending::Done);
        }
    }

    /// Whether [`pipe`](Self::pipe) would report closed.
    pub fn is_done(&self) -> bool {
        self.released || self.cache.has_ended()
    }

    /// Runs `hook` once, when the node closes: it has handed on its last item, failed, been aborted
    /// or lost its last listener. Use it to unregister a callback.
    ///
    /// The hook runs on the listening side, in the flow's task or wherever the outlet is polled or
    /// dropped, and never inside `pipe`, `done` or `error`. If the node has already closed, it runs
    /// now. A hook that owns an inlet keeps the stream open, like any other clone.
    pub fn on_close(&self, hook: impl FnOnce() + Send + 'static) {
        self.cache.on_close(Box::new(hook));
    }

    /// How many items this node has discarded, whether by policy, failure, abort or departure.
    pub fn dropped(&self) -> u64 {
        self.cache.record().dropped()
    }

    /// The node's meta.
    pub fn meta(&self) -> &Meta {
        &self.cache.record().meta
    }

    /// Its flow does not resolve while this is alive.
    pub(crate) fn presence(&self) -> Option<Presence> {
        self.cache.record().link.flow()?.presence()
    }

    /// Turns the inlet into a callback. Dropping the callback drops the inlet.
    ///
    /// A callback cannot hand an item back, so one that is refused counts as dropped. It cannot wait
    /// either, so a full [`Overflow::Wait`](crate::Overflow::Wait) node ends in
    /// [`ErrorKind::Overflow`]. To lose items instead, give the node a dropping
    /// [`Overflow`](crate::Overflow). To stall the calling thread, write a closure around
    /// [`blocking_send`](Self::blocking_send).
    pub fn callback(self) -> impl Fn(T) + Clone {
        move |item| self.pipe_or_fail(item)
    }

    /// As [`callback`](Self::callback), for a producer that reports errors the same way. The first
    /// `Err` ends the stream.
    pub fn result_callback<E: Into<BoxError>>(self) -> impl Fn(Result<T, E>) + Clone {
        move |result| match result {
            Ok(item) => self.pipe_or_fail(item),
            Err(error) => self.error(error),
        }
    }

    #[inline]
    fn pipe_or_fail(&self, item: T) {
        if self.released {
            self.cache.record().count_dropped(1);
        } else {
            self.cache.push_or_fail(item);
        }
    }

    fn release(&mut self) {
        self.release_as(false);
    }

    fn release_as(&mut self, has_finished: bool) {
        if std::mem::replace(&mut self.released, true) {
            return;
        }
        self.cancel_reservation();
        self.cache.stop_waiting_for_room(&self.ticket);
        let record = self.cache.record();
        let by_panic = is_dropped_by_panic() && !self.ignores_panic && !self.cache.has_ended();
        let taint =
            by_panic.then(|| record.error(ErrorKind::Panic, "a panic dropped one of its inlets"));
        self.cache.remove_inlet(taint, || {
            if !has_finished && record.fate.is(Mark::MustBeWhole) {
                let cause = "its last inlet was dropped without a call to `done()`";
                Ending::Failed(record.error(ErrorKind::Aborted, cause))
            } else {
                Ending::Done
            }
        });
    }
}

impl<T> Clone for Inlet<T> {
    fn clone(&self) -> Self {
        if !self.released {
            self.cache.add_inlet();
        }
        Self::uncounted(Arc::clone(&self.cache), self.flow.clone(), self.released)
    }
}

impl<T> Drop for Inlet<T> {
    fn drop(&mut self) {
        self.release();
    }
}

impl<T> fmt::Debug for Inlet<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inlet").field("meta", self.meta()).field("done", &self.is_done()).finish()
    }
}
