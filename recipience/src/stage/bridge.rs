//! An inlet of another stream as the last stage of a branch.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use super::{Feed, Stage};
use crate::base::error::Ending;
use crate::base::runtime::{Timer, TimerInstant};
use crate::cache::{AnyCache, Status};
use crate::inlet::Crossing;
use crate::record::{Record, Stop, Tally};
use crate::{Error, ErrorKind};

/// Flows that are stopped together hear of it one after another. So when the other side is drained,
/// this flow has this long to begin its own drain, which the other side then waits for.
const GRACE: Duration = Duration::from_millis(100);

pub(crate) struct Bridge<T> {
    upstream: Feed<T>,
    /// Its own, which knows why the node was stopped.
    cache: Option<Arc<dyn AnyCache>>,
    /// Empty between pulls.
    arrival: Vec<T>,
    /// The one item that waits for room.
    next: Option<T>,
    crossing: Crossing<T>,
    grace: Option<(TimerInstant, Timer)>,
    /// How many items wait in this node and those above it.
    on_their_way: Box<dyn Fn() -> usize + Send>,
    tally: Tally,
}

impl<T: Send + 'static> Bridge<T> {
    pub fn new(
        upstream: Feed<T>,
        crossing: Crossing<T>,
        on_their_way: Box<dyn Fn() -> usize + Send>,
        record: &Arc<Record>,
    ) -> Self {
        let cache = match &upstream {
            Feed::Cache(reader) => Some(Arc::clone(reader.cache()) as Arc<dyn AnyCache>),
            _ => None,
        };
        let (arrival, tally) = (Vec::new(), Tally::new(record));
        Self { upstream, cache, arrival, next: None, crossing, grace: None, on_their_way, tally }
    }

    fn send(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<()>,
        max: usize,
        record: &Record,
    ) -> Status {
        for _ in 0..max {
            let mut has_more = true;
            if self.next.is_none() {
                has_more = self.upstream.read(cx, &mut self.arrival, 1, record);
                self.next = self.arrival.pop();
            }
            if self.next.is_some() {
                match self.crossing.poll_send(&mut self.next, cx.waker()) {
                    Poll::Ready(Ok(())) => out.push(()),
                    Poll::Ready(Err(refusal)) => {
                        self.next = Some(refusal.into_inner());
                        return self.leave(record);
                    }
                    Poll::Pending => return Status::Pending,
                }
            }
            if let Some(result) = self.upstream.ending() {
                self.crossing.finish(result.clone(), record);
                return Status::End(result);
            } else if !has_more && self.crossing.poll_closed(cx.waker()).is_ready() {
                return self.leave(record);
            } else if !has_more {
                return Status::Pending;
            }
        }
        Status::More
    }

    fn leave(&mut self, record: &Record) -> Status {
        self.crossing.finish(Ok(()), record);
        record.end(&Ending::Left);
        Status::End(Ok(()))
    }

    fn grace_is_over(&mut self, cx: &mut Context<'_>) -> bool {
        let now = TimerInstant::now();
        let (end, timer) = self.grace.get_or_insert_with(|| (now + GRACE, Timer::default()));
        // A runtime without timers has no grace.
        *end <= now || catch_unwind(AssertUnwindSafe(|| timer.wake_at(Some(*end), cx))).is_err()
    }
}

impl<T: Send + 'static> Stage<()> for Bridge<T> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<()>,
        max: usize,
        record: &Record,
    ) -> Status {
        let status = self.send(cx, out, max, record);
        self.tally.set(self.next.is_some().into(), self.next.is_some());
        let is_drained_alone = self.crossing.is_awaited() && !record.flow_has(Stop::Drain);
        if !is_drained_alone || !self.grace_is_over(cx) {
            return status;
        } else if (self.on_their_way)() == 0 {
            return self.leave(record);
        }
        self.crossing.finish(Ok(()), record);
        let cause = "the flow that it feeds was drained while items were on their way; drain this flow first";
        Status::End(Err(record.error(ErrorKind::Aborted, cause)))
    }
}

impl<T> Drop for Bridge<T> {
    fn drop(&mut self) {
        let error = match self.cache.as_ref().and_then(|cache| cache.level().ending) {
            Some(Ending::Failed(error)) => Some(error),
            // Its input had ended well when `fail_fast` or an abort stopped it.
            _ => self.tally.record.flow_failure(),
        };
        let stopped = || Error::aborted("the flow that fed this stream was stopped");
        self.crossing.finish(Err(error.unwrap_or_else(stopped)), &self.tally.record);
    }
}
