//! An inlet of another stream as the last stage of a branch.

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use super::{Feed, Stage};
use crate::base::error::Ending;
use crate::base::runtime::{Timer, TimerInstant};
use crate::cache::{AnyCache, Status};
use crate::inlet::{Crossing, Feeder};
use crate::ledger::{Fault, Mirror, Tracing, Trail};
use crate::record::{Presence, Record, Stop, Tally};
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
    has_begun: bool,
    crossing: Crossing<T>,
    grace: Option<(TimerInstant, Timer)>,
    if_drained_alone: IfDrainedAlone,
    tally: Tally,
    books: Option<(Box<Trail>, Arc<Mirror>)>,
}

/// What it does when the other flow is drained and its own is not.
pub(crate) enum IfDrainedAlone {
    /// It leaves after a grace. This gives how many items wait in its node and in those above it.
    Leaves(Box<dyn Fn() -> usize + Send>),
    /// It calls this to drain its own, which the other flow waits for until it is gone.
    Drains { drain: Box<dyn Fn() + Send>, _presence: Option<Presence> },
}

const IN_A_CIRCLE: &str = "it feeds a flow that leads back to it, so no `ack` or receipt above it can \
    know when an item is done; within one flow, use `feed_back`";

impl<T: Send + 'static> Bridge<T> {
    pub fn new(
        upstream: Feed<T>,
        crossing: Crossing<T>,
        if_drained_alone: IfDrainedAlone,
        record: &Arc<Record>,
    ) -> Self {
        let cache = match &upstream {
            Feed::Cache(reader) => Some(Arc::clone(reader.cache()) as Arc<dyn AnyCache>),
            _ => None,
        };
        crossing
            .entrance()
            .into_iter()
            .for_each(|entrance| _ = record.extras().feeds.set(entrance));
        let (arrival, tally) = (Vec::new(), Tally::new(record));
        Self {
            upstream,
            cache,
            arrival,
            next: None,
            has_begun: false,
            crossing,
            grace: None,
            if_drained_alone,
            tally,
            books: None,
        }
    }

    fn send(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<()>,
        max: usize,
        record: &Record,
    ) -> Status {
        // What it read for a node that has closed already could only be lost.
        let is_new = !mem::replace(&mut self.has_begun, true);
        let is_attached = self.crossing.feeder == Feeder::Attached;
        if is_new && is_attached && self.crossing.poll_closed(cx.waker()).is_ready() {
            return self.leave_with(true, record);
        }
        for _ in 0..max {
            let mut has_more = true;
            if self.next.is_none() {
                has_more = self.upstream.read(cx, &mut self.arrival, 1, record);
                self.next = self.arrival.pop();
            }
            if self.next.is_some() {
                match self.crossing.poll_send(&mut self.next, cx.waker()) {
                    Poll::Ready(Ok(())) => {
                        out.push(());
                        self.book_crossing(record);
                    }
                    Poll::Ready(Err(refusal)) => {
                        self.next = Some(refusal.into_inner());
                        return self.leave(record);
                    }
                    Poll::Pending => {
                        // The calls of an attached source go on meanwhile.
                        self.upstream.pull(cx, &mut self.arrival, 0, record);
                        return Status::Pending;
                    }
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

    /// Others may have sent meanwhile, so it waits for all that the inlet has accepted by now.
    fn book_crossing(&mut self, record: &Record) {
        let Some((trail, _)) = &mut self.books else { return };
        trail.results = record.extras().feeds.get().map_or(0, |entrance| entrance.accepted());
        trail.skip(1);
    }

    fn leave(&mut self, record: &Record) -> Status {
        self.leave_with(self.next.is_some(), record)
    }

    fn leave_with(&mut self, is_refused: bool, record: &Record) -> Status {
        self.crossing.finish(Ok(()), record);
        if self.crossing.feeder == Feeder::Attached {
            let cause = "the node that it is attached to has closed";
            let refusal = is_refused.then(|| record.error(ErrorKind::Aborted, cause));
            if let Some(error) = self.crossing.failure().or(refusal) {
                return Status::End(Err(error));
            }
        }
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
        let before = out.len();
        let status = self.send(cx, out, max, record);
        self.tally.set(self.next.is_some().into(), self.next.is_some());
        let is_drained_alone = self.crossing.is_awaited() && !record.flow_has(Stop::Drain);
        if let Some((trail, mirror)) = self.books.as_mut().filter(|_| out.len() > before) {
            trail.publish();
            mirror.look();
        }
        if !is_drained_alone {
            return status;
        } else if let IfDrainedAlone::Drains { drain, .. } = &self.if_drained_alone {
            drain();
            return status;
        } else if !self.grace_is_over(cx) {
            return status;
        } else if matches!(&self.if_drained_alone, IfDrainedAlone::Leaves(items) if items() == 0) {
            return self.leave(record);
        }
        self.crossing.finish(Ok(()), record);
        let cause = "the flow that it feeds was drained while items were on their way; drain this flow first";
        Status::End(Err(record.error(ErrorKind::Aborted, cause)))
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        self.upstream.trace(tracing);
        let record = &self.tally.record;
        let Some(entrance) = record.extras().feeds.get() else {
            // It has no more to tell, and a flush need not wait for it.
            let mut trail = tracing.trail_to(None, 0);
            trail.lose(0, Fault::Untraceable, record.label(ErrorKind::Wiring, IN_A_CIRCLE));
            return trail.leave(0..u64::MAX - 1);
        };
        let mirror = Mirror::of(&**entrance, &tracing.account);
        let has_sent = record.counts.handed_on.get() > 0;
        let mut trail =
            tracing.trail_to(Some(mirror.point), if has_sent { entrance.accepted() } else { 0 });
        trail.leave_all_but(self.next.is_some().into());
        trail.publish();
        mirror.look();
        self.books = Some((trail, mirror));
    }
}

impl<T> Drop for Bridge<T> {
    fn drop(&mut self) {
        if let Some((trail, mirror)) = self.books.take() {
            drop(trail);
            mirror.let_go();
        }
        let error = match self.cache.as_ref().and_then(|cache| cache.level().ending) {
            Some(Ending::Failed(error)) => Some(error),
            // Its input had ended well when `fail_fast` or an abort stopped it.
            _ => self.tally.record.flow_failure(),
        };
        let stopped = || Error::aborted("the flow that fed this stream was stopped");
        self.crossing.finish(Err(error.unwrap_or_else(stopped)), &self.tally.record);
    }
}
