//! A `futures::Sink` as the last stage of a branch.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use futures::Sink;

use super::{Feed, Stage};
use crate::cache::Status;
use crate::record::{Record, Tally};
use crate::{BoxError, ErrorKind};

pub(crate) struct Forward<T, S> {
    upstream: Feed<T>,
    /// The one item that waits for the sink to be ready. Asking only with an item in hand keeps an
    /// idle branch from holding a place in a shared channel.
    next: Vec<T>,
    sink: Pin<Box<S>>,
    unflushed: bool,
    tally: Tally,
}

impl<T, S> Forward<T, S> {
    pub fn new(upstream: Feed<T>, sink: S, record: &Arc<Record>) -> Self {
        let (sink, tally) = (Box::pin(sink), Tally::new(record));
        Self { upstream, next: Vec::new(), sink, unflushed: false, tally }
    }

    /// For a sink that has setting up to do, and should report a problem before its first item.
    #[cfg(feature = "io")]
    pub fn flushed_at_start(mut self) -> Self {
        self.unflushed = true;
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
        Ok(is_sent)
    }

    fn poll_flush(&mut self, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        if self.unflushed {
            ready!(self.sink.as_mut().poll_flush(cx)).map_err(Into::into)?;
            self.unflushed = false;
        }
        Poll::Ready(Ok(()))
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
        status.unwrap_or_else(|error| Status::End(Err(error)))
    }
}
