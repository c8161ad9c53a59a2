//! A stream or an iterator as a stage: a pulled source, or the output of `through`.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use futures::Stream;

use super::Stage;
use super::feed::within_catch_room;
use crate::cache::Status;
use crate::record::{Record, Stop, Tally};
use crate::{BoxError, ErrorKind};

pub(crate) trait Supply<T>: Send {
    /// Appends up to `max` items to `out`, where they stay after an error or a panic.
    fn supply(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
    ) -> Result<Status, BoxError>;
}

impl<T, E: Into<BoxError>, S: Stream<Item = Result<T, E>> + Send> Supply<T> for Pin<Box<S>> {
    #[inline]
    fn supply(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
    ) -> Result<Status, BoxError> {
        for _ in 0..max {
            match self.as_mut().poll_next(cx) {
                Poll::Ready(Some(item)) => out.push(item.map_err(Into::into)?),
                Poll::Ready(None) => return Ok(Status::End(Ok(()))),
                Poll::Pending => return Ok(Status::Pending),
            }
        }
        Ok(Status::More)
    }
}

pub(crate) struct Iterated<I>(pub I);

impl<I: Iterator + Send> Supply<I::Item> for Iterated<I> {
    #[inline]
    fn supply(
        &mut self,
        _: &mut Context<'_>,
        out: &mut Vec<I::Item>,
        max: usize,
    ) -> Result<Status, BoxError> {
        let before = out.len();
        out.extend(self.0.by_ref().take(max));
        Ok(if out.len() - before < max { Status::End(Ok(())) } else { Status::More })
    }
}

pub(crate) struct Pulled<T, S> {
    supply: S,
    /// It may hold a lock or its place in a queue, so it is polled even when there is no demand.
    is_mid_await: bool,
    /// What it gave then.
    early: Option<T>,
    kind: ErrorKind,
    tally: Tally,
}

impl<T, S> Pulled<T, S> {
    pub fn new(supply: S, kind: ErrorKind, record: &Arc<Record>) -> Self {
        Self { supply, is_mid_await: false, early: None, kind, tally: Tally::new(record) }
    }
}

impl<T: Send, S: Supply<T>> Stage<T> for Pulled<T, S> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
        record: &Record,
    ) -> Status {
        let status = within_catch_room(cx, max, record, |cx, max| self.read(cx, out, max, record));
        self.tally.set(self.early.is_some().into(), false);
        status
    }
}

impl<T, S: Supply<T>> Pulled<T, S> {
    fn read(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
        record: &Record,
    ) -> Status {
        let start = out.len();
        if max > 0 {
            out.extend(self.early.take());
        }
        if self.kind == ErrorKind::Source && record.flow_has(Stop::Drain) {
            return if self.early.is_some() { Status::More } else { Status::End(record.drained()) };
        }
        let before = out.len();
        let polls = (max - (before - start)).max(self.is_mid_await.into());
        let status = record.attempt(self.kind, || self.supply.supply(cx, out, polls));
        self.is_mid_await = matches!(status, Ok(Status::Pending));
        if self.kind == ErrorKind::Source {
            record.counts.pulled.add(out.len() - before);
        }
        if out.len() - start > max {
            self.early = out.pop();
        }
        status.unwrap_or_else(|error| Status::End(Err(error)))
    }
}
