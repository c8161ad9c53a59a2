//! A stream as a stage: a pulled source, or the output of `through`.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll};

use futures::Stream;

use super::Stage;
use super::feed::within_catch_room;
use crate::cache::Status;
use crate::record::{Record, Stop};
use crate::{BoxError, ErrorKind};

pub(crate) struct Pulled<T, S> {
    stream: Pin<Box<S>>,
    /// It may hold a lock or its place in a queue, so it is polled even when there is no demand.
    is_mid_await: bool,
    /// What it gave then.
    early: Option<T>,
    kind: ErrorKind,
    record: Arc<Record>,
}

impl<T, S> Pulled<T, S> {
    pub fn new(stream: S, kind: ErrorKind, record: &Arc<Record>) -> Self {
        let (stream, record) = (Box::pin(stream), Arc::clone(record));
        Self { stream, is_mid_await: false, early: None, kind, record }
    }

    fn take_early(&mut self) -> Option<T> {
        let item = self.early.take()?;
        self.record.counts.running.fetch_sub(1, Relaxed);
        Some(item)
    }
}

impl<T: Send, E, S> Stage<T> for Pulled<T, S>
where
    S: Stream<Item = Result<T, E>> + Send,
    E: Into<BoxError>,
{
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
        record: &Record,
    ) -> Status {
        within_catch_room(cx, max, record, |cx, max| self.read(cx, out, max))
    }
}

impl<T, E: Into<BoxError>, S: Stream<Item = Result<T, E>>> Pulled<T, S> {
    fn read(&mut self, cx: &mut Context<'_>, out: &mut Vec<T>, max: usize) -> Status {
        let start = out.len();
        if max > 0 {
            out.extend(self.take_early());
        }
        if self.kind == ErrorKind::Source && self.record.flow_has(Stop::Drain) {
            return if self.early.is_some() {
                Status::More
            } else {
                Status::End(self.record.drained())
            };
        }
        let before = out.len();
        let polls = (max - (before - start)).max(self.is_mid_await.into());
        let status = self.record.attempt(self.kind, || {
            for _ in 0..polls {
                match self.stream.as_mut().poll_next(cx) {
                    Poll::Ready(Some(item)) => out.push(item.map_err(Into::into)?),
                    Poll::Ready(None) => return Ok(Status::End(Ok(()))),
                    Poll::Pending => return Ok(Status::Pending),
                }
            }
            Ok(Status::More)
        });
        self.is_mid_await = matches!(status, Ok(Status::Pending));
        if self.kind == ErrorKind::Source {
            self.record.counts.pulled.add(out.len() - before);
        }
        if out.len() - start > max {
            self.early = out.pop();
            self.record.counts.running.fetch_add(1, Relaxed);
        }
        status.unwrap_or_else(|error| Status::End(Err(error)))
    }
}

impl<T, S> Drop for Pulled<T, S> {
    fn drop(&mut self) {
        let early = self.take_early();
        self.record.count_dropped(early.is_some().into());
    }
}
