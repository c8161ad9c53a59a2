//! A stream or an iterator as a stage: a pulled source, or the output of `through`.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use futures::Stream;

use super::Stage;
use super::feed::within_catch_room;
use crate::cache::Status;
use crate::ledger::{Tracing, Trail};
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

    /// Tells a source of its flow's drain, once.
    fn drain(&mut self) -> AfterDrain {
        AfterDrain::Ends
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum AfterDrain {
    Ends,
    /// It is read to an end that the drain brings about.
    WindsDown,
    /// It is read to an end that it had reached before.
    IsWhole,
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
    after_drain: Option<AfterDrain>,
    kind: ErrorKind,
    tally: Tally,
    trail: Option<Box<Trail>>,
}

impl<T, S> Pulled<T, S> {
    pub fn new(supply: S, kind: ErrorKind, record: &Arc<Record>) -> Self {
        let tally = Tally::new(record);
        Self {
            supply,
            is_mid_await: false,
            early: None,
            after_drain: None,
            kind,
            tally,
            trail: None,
        }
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
        let before = out.len();
        let status = within_catch_room(cx, max, record, |cx, max| self.read(cx, out, max, record));
        self.tally.set(self.early.is_some().into(), false);
        if let Some(trail) = &mut self.trail {
            trail.results += (out.len() - before) as u64;
            trail.publish();
        }
        status
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        self.trail = Some(tracing.trail());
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
            let after_drain = *self.after_drain.get_or_insert_with(|| self.supply.drain());
            if self.early.is_some() {
                return Status::More;
            } else if after_drain == AfterDrain::Ends {
                return Status::End(record.drained());
            }
            // Its end needs no demand, and only a poll can find it.
            self.is_mid_await = true;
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
        match status {
            Ok(Status::End(Ok(()))) if self.after_drain == Some(AfterDrain::WindsDown) => {
                Status::End(record.drained())
            }
            status => status.unwrap_or_else(|error| Status::End(Err(error))),
        }
    }
}
