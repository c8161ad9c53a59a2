//! The stages of a budget. An inlet's is kept by its cache.

use std::sync::Arc;
use std::task::Context;

use futures::task::waker;

use super::{Feed, Stage};
use crate::Error;
use crate::cache::{Cache, Status};
use crate::ledger::{Following, Scale, Tracing, Trail};
use crate::record::{BudgetStall, Record, Tally};

/// A source's budget. It reads one item at a time, since only an item can say what it weighs.
pub(crate) struct Weighing<T, F> {
    upstream: Feed<T>,
    weigh: F,
    /// The one item that waits for room, and its weight.
    next: (Vec<T>, usize),
    scale: Scale,
    /// A flush was asked for, up to this position.
    flushed: u64,
    stall: BudgetStall,
    tally: Tally,
    books: Option<(Box<Trail>, [Following; 2])>,
}

impl<T, F: Fn(&T) -> usize> Weighing<T, F> {
    pub fn new(upstream: Feed<T>, limit: usize, weigh: F, record: &Arc<Record>) -> Self {
        let (scale, tally) = (Scale::new(limit), Tally::new(record));
        Self {
            upstream,
            weigh,
            next: (Vec::new(), 0),
            scale,
            flushed: 0,
            stall: BudgetStall::default(),
            tally,
            books: None,
        }
    }

    fn admit(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
        record: &Record,
    ) -> Status {
        let (trail, following) = self.books.as_mut().expect("a flow with a budget has a ledger");
        following.iter().for_each(|it| self.scale.release(it.watch.reached()));
        let (next, weight) = &mut self.next;
        for room in (0..=max).rev() {
            let is_new = next.is_empty();
            let status = self.upstream.pull(cx, next, room.min(is_new.into()), record);
            let Some(item) = next.first() else {
                if room > 0 && matches!(status, Status::More) {
                    continue;
                }
                return status;
            };
            if is_new {
                *weight = (self.weigh)(item);
            }
            if !self.scale.fits(*weight) {
                return Status::Pending;
            } else if room > 0 {
                self.scale.add(trail.results, *weight);
                trail.pass(1);
                out.append(next);
            }
        }
        Status::More
    }
}

impl<T: Send, F: Fn(&T) -> usize + Send> Stage<T> for Weighing<T, F> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
        record: &Record,
    ) -> Status {
        let status: Result<_, Error> = record.catch(|| self.admit(cx, out, max, record));
        self.tally.keep(self.next.0.len(), false);
        self.stall.set(!self.next.0.is_empty() && !self.scale.fits(self.next.1), record);
        if let Some((trail, _)) = &mut self.books {
            trail.publish();
            let awaited = if self.next.0.is_empty() { 1 } else { self.next.1 };
            if !self.scale.fits(awaited) && self.flushed < trail.results {
                self.flushed = trail.results;
                trail.flush_results();
            }
        }
        status.unwrap_or_else(|panic| Status::End(Err(panic)))
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        self.upstream.trace(tracing);
        let trail = tracing.trail_in_order(0);
        let following =
            tracing.account.follow(tracing.point, &waker(Arc::clone(&self.tally.record)));
        self.books = Some((trail, following));
    }
}

/// Reads a cache whose budget drops the oldest items, and tells the ledger that those have left.
pub(crate) struct Evictions<T> {
    upstream: Feed<T>,
    cache: Arc<Cache<T>>,
    booked: u64,
    trail: Option<Box<Trail>>,
}

impl<T> Evictions<T> {
    pub fn new(upstream: Feed<T>, cache: &Arc<Cache<T>>) -> Self {
        Self { upstream, cache: Arc::clone(cache), booked: 0, trail: None }
    }
}

impl<T: Send> Stage<T> for Evictions<T> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
        record: &Record,
    ) -> Status {
        let trail = self.trail.as_mut().expect("a flow with a budget has a ledger");
        let mut book = |trail: &mut Trail| {
            let evicted = self.cache.evicted();
            trail.skip((evicted - std::mem::replace(&mut self.booked, evicted)) as usize);
        };
        book(trail);
        let before = out.len();
        let status = self.upstream.pull(cx, out, max, record);
        trail.pass(out.len() - before);
        book(trail);
        trail.publish();
        status
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        self.trail = Some(tracing.trail());
    }
}
