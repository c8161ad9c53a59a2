//! A `futures::Sink` as the last stage of a branch.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use futures::Sink;

use super::{Feed, Stage};
use crate::base::runtime::TimerInstant;
use crate::cache::Status;
use crate::ledger::{Tracing, Trail};
use crate::record::{Mark, Record, Tally};
use crate::{BoxError, ErrorKind};

/// Only a flush makes items handled. So for a ledger it comes after this many items or this long,
/// even if the input never goes idle.
const MOST_UNFLUSHED: (u64, Duration) = (1_024, Duration::from_millis(50));

pub(crate) struct Forward<T, S> {
    upstream: Feed<T>,
    /// The one item that waits for the sink to be ready. Asking only with an item in hand keeps an
    /// idle branch from holding a place in a shared channel.
    next: Vec<T>,
    sink: Pin<Box<S>>,
    unflushed: bool,
    /// Whether dropping the sink now would lose some.
    has_items_at_risk: bool,
    /// Otherwise the sink has its items for good only once it is closed.
    is_safe_once_flushed: fn(&S) -> bool,
    tally: Tally,
    books: Option<Box<Books>>,
}

struct Books {
    trail: Box<Trail>,
    /// The position and the time of the first item since the last flush.
    unflushed_since: Option<(u64, TimerInstant)>,
}

impl Books {
    fn note_item(&mut self) {
        self.unflushed_since.get_or_insert_with(|| (self.trail.taken, TimerInstant::now()));
        self.trail.taken += 1;
    }

    fn flush_is_due(&self) -> bool {
        let (items, time) = MOST_UNFLUSHED;
        self.unflushed_since.is_some_and(|(first, since)| {
            self.trail.taken - first >= items || since.elapsed() >= time
        })
    }
}

impl<T, S> Forward<T, S> {
    pub fn new(upstream: Feed<T>, sink: S, record: &Arc<Record>) -> Self {
        let (sink, tally) = (Box::pin(sink), Tally::new(record));
        let (next, is_safe_once_flushed) = (Vec::new(), |_: &S| true);
        Self {
            upstream,
            next,
            sink,
            unflushed: false,
            has_items_at_risk: false,
            is_safe_once_flushed,
            tally,
            books: None,
        }
    }

    /// A file has setting up to do, and should report a problem before its first item.
    #[cfg(feature = "io")]
    pub fn for_a_file(mut self, is_safe_once_flushed: fn(&S) -> bool) -> Self {
        (self.unflushed, self.is_safe_once_flushed) = (true, is_safe_once_flushed);
        self
    }
}

impl<T, S: Sink<T, Error: Into<BoxError>>> Forward<T, S> {
    fn poll_batch(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<()>,
        max: usize,
    ) -> Poll<Result<Status, BoxError>> {
        for _ in 0..max {
            if self.next.is_empty() {
                if self.books.as_ref().is_some_and(|books| books.flush_is_due()) {
                    ready!(self.poll_flush(cx))?;
                }
                let status = self.upstream.pull(cx, &mut self.next, 1, &self.tally.record);
                if matches!(status, Status::Pending) && self.next.is_empty() {
                    ready!(self.poll_flush(cx))?;
                    return Poll::Pending;
                }
            }
            if !self.next.is_empty() {
                ready!(self.sink.as_mut().poll_ready(cx)).map_err(Into::into)?;
                out.extend(self.send_next()?.then_some(()));
            } else if let Some(result) = self.upstream.ending() {
                let flushed = ready!(self.poll_flush(cx));
                // An error from upstream came first, and is the one to report.
                if result.is_ok() {
                    flushed?;
                    ready!(self.sink.as_mut().poll_close(cx)).map_err(Into::into)?;
                    self.has_items_at_risk = false;
                    self.books.iter_mut().for_each(|books| books.trail.leave_all_but(0));
                }
                return Poll::Ready(Ok(Status::End(result)));
            }
        }
        Poll::Ready(Ok(Status::More))
    }

    /// Says whether the sink took the item. If not, its error was caught.
    fn send_next(&mut self) -> Result<bool, BoxError> {
        self.unflushed = true;
        let record = &*self.tally.record;
        let unsent = CountAsDropped(record);
        let sent = self.next.pop().map_or(Ok(()), |item| self.sink.as_mut().start_send(item));
        let is_sent = sent.is_ok();
        sent.or_else(|cause| record.set_aside(record.label(ErrorKind::Sink, cause)))?;
        std::mem::forget(unsent);
        self.has_items_at_risk |= is_sent;
        if let Some(books) = &mut self.books {
            books.note_item();
            if !is_sent {
                books.trail.catch(record.errors_caught());
            }
        }
        Ok(is_sent)
    }

    fn poll_flush(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        if self.unflushed {
            ready!(self.sink.as_mut().poll_flush(cx)).map_err(Into::into)?;
            self.unflushed = false;
            self.has_items_at_risk &= !(self.is_safe_once_flushed)(&self.sink);
            self.book_flush();
        }
        Poll::Ready(Ok(()))
    }

    fn book_flush(&mut self) {
        let Some(Books { trail, unflushed_since }) = self.books.as_deref_mut() else { return };
        *unflushed_since = None;
        if (self.is_safe_once_flushed)(&self.sink) {
            trail.leave_all_but(0)
        } else {
            trail.clear(trail.taken)
        }
    }
}

impl<T, S> Drop for Forward<T, S> {
    fn drop(&mut self) {
        // For a ledger that begins later. These items count as handed on, and not as dropped.
        if self.has_items_at_risk {
            self.tally.record.fate.mark(Mark::LostItems);
        }
    }
}

/// Counts the item that a sink refused or panicked on.
struct CountAsDropped<'a>(&'a Record);

impl Drop for CountAsDropped<'_> {
    fn drop(&mut self) {
        self.0.count_dropped(1);
    }
}

impl<T: Send, S> Stage<()> for Forward<T, S>
where
    S: Sink<T, Error: Into<BoxError>> + Send,
{
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<()>,
        max: usize,
        record: &Record,
    ) -> Status {
        let status = record.attempt(ErrorKind::Sink, || match self.poll_batch(cx, out, max) {
            Poll::Ready(status) => status,
            Poll::Pending => Ok(Status::Pending),
        });
        let has_work = self.unflushed || !self.next.is_empty();
        self.tally.set(self.next.len(), has_work && matches!(status, Ok(Status::Pending)));
        self.books.iter_mut().for_each(|books| books.trail.publish());
        status.unwrap_or_else(|error| Status::End(Err(error)))
    }

    /// Here an item counts as taken once the sink has it.
    fn trace(&mut self, tracing: &mut Tracing) {
        self.upstream.trace(tracing);
        tracing.taken -= self.next.len() as u64;
        let unflushed_since = self.unflushed.then(|| (tracing.taken, TimerInstant::now()));
        let books = self.books.insert(Box::new(Books { trail: tracing.trail(), unflushed_since }));
        if books.unflushed_since.is_none() {
            self.book_flush();
        }
    }
}
