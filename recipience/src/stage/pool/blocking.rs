//! A blocking convert or sink, as the flow sees it.

use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;
use std::task::Context;

use super::workers::{Finished, Workers};
use crate::cache::{Status, chunk_len};
use crate::ledger::{Tracing, Trail};
use crate::record::{Record, Tally};
use crate::stage::calls::Concurrency;
use crate::stage::{Converted, Feed, Outcome, Stage};
use crate::{Error, ErrorKind};

/// A worker has this many batches running or waiting, so that it need not wait for the flow.
const BATCHES_PER_WORKER: usize = 4;

/// How far a stage may read beyond the items that it is working on.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Lookahead {
    /// The node has a capacity, or is below a short read-ahead.
    None,
    /// There is some other bound at or above the node.
    Short,
    Batches,
}

pub(crate) struct Blocking<T, U, F> {
    upstream: Feed<T>,
    /// These two are empty between pulls.
    arrivals: Vec<T>,
    finished: Vec<Finished<U>>,
    workers: Arc<Workers<T, U, F>>,
    concurrency: Concurrency,
    lookahead: Lookahead,
    /// In the order that they leave: by input, with gaps, if ordered, else by finish.
    line: VecDeque<Option<Finished<U>>>,
    submitted: u64,
    left: u64,
    unfinished: usize,
    has_failed: bool,
    tally: Tally,
    trail: Option<Box<Trail>>,
}

impl<T, U, F> Blocking<T, U, F> {
    pub fn new(
        upstream: Feed<T>,
        convert: F,
        concurrency: Concurrency,
        lookahead: Lookahead,
        kind: ErrorKind,
        record: &Arc<Record>,
    ) -> Self {
        let max_batch = if lookahead == Lookahead::Batches { chunk_len::<T>() } else { 1 };
        Self {
            upstream,
            arrivals: Vec::new(),
            finished: Vec::new(),
            workers: Workers::new(convert, (concurrency.limit, max_batch), kind, record),
            concurrency,
            lookahead,
            line: VecDeque::new(),
            submitted: 0,
            left: 0,
            unfinished: 0,
            has_failed: false,
            tally: Tally::new(record),
            trail: None,
        }
    }

    fn room(&self) -> usize {
        let per_worker = match self.lookahead {
            Lookahead::None => 1,
            Lookahead::Short | Lookahead::Batches => BATCHES_PER_WORKER * self.workers.batch_len(),
        };
        self.concurrency
            .limit
            .saturating_mul(per_worker)
            .saturating_sub((self.submitted - self.left) as usize)
    }

    fn collect(&mut self, cx: &mut Context<'_>, record: &Record) {
        self.workers.collect(&mut self.finished, cx.waker());
        self.unfinished -= self.finished.len();
        let mut finished = mem::take(&mut self.finished);
        for (number, outcome) in finished.drain(..) {
            if let Err(error) = &outcome {
                self.stop_reading(error, record);
            }
            if self.concurrency.ordered {
                self.line[(number - self.left) as usize] = Some((number, outcome));
            } else {
                self.line.push_back(Some((number, outcome)));
            }
        }
        self.finished = finished;
    }

    /// Its first error replaces any ending from above.
    fn stop_reading(&mut self, error: &Error, record: &Record) {
        if !mem::replace(&mut self.has_failed, true) {
            let _ = self.upstream.close(Err(error.clone()), record);
        }
    }

    fn item_is_due(&self) -> bool {
        matches!(self.line.front(), Some(Some((_, Ok(Outcome::Item(_))))))
    }

    /// In order, gives the earliest item's error once it is due.
    fn hand_on(&mut self, out: &mut Vec<U>, full_len: usize, record: &Record) -> Result<(), Error> {
        while out.len() < full_len || !self.item_is_due() {
            let Some((number, outcome)) = self.line.front_mut().and_then(Option::take) else {
                break;
            };
            self.line.pop_front();
            self.left += 1;
            let trail = self.trail.as_deref_mut();
            let handed = outcome.and_then(|it| it.hand_on_and_book(number, trail, out, record));
            if let Err(error) = handed {
                record.count_dropped(1);
                record.announce(&error);
                self.workers.stop_at(number);
                self.stop_reading(&error, record);
                if self.concurrency.ordered {
                    return Err(error);
                }
            }
        }
        Ok(())
    }
}

impl<T, U, F> Blocking<T, U, F>
where
    T: Send + 'static,
    U: Send + 'static,
    F: Fn(T) -> Converted<U> + Send + Sync + 'static,
{
    /// Says whether it could read more.
    fn read(&mut self, cx: &mut Context<'_>, max: usize, record: &Record) -> bool {
        // Only the stages before it make reading a cost that must be kept in proportion.
        let most = if let Feed::Cache(_) = self.upstream {
            chunk_len::<T>()
        } else {
            max.clamp(1, chunk_len::<T>())
        };
        let wanted = self.room().min(most);
        let has_more = self.upstream.read(cx, &mut self.arrivals, wanted, record);
        if !self.arrivals.is_empty() {
            let first = self.submitted;
            self.submitted += self.arrivals.len() as u64;
            self.unfinished += self.arrivals.len();
            if self.concurrency.ordered {
                self.line.resize_with((self.submitted - self.left) as usize, || None);
            }
            self.workers.submit((first..).zip(self.arrivals.drain(..)), self.unfinished);
        }
        has_more && self.room() > 0
    }
}

impl<T, U, F> Stage<U> for Blocking<T, U, F>
where
    T: Send + 'static,
    U: Send + 'static,
    F: Fn(T) -> Converted<U> + Send + Sync + 'static,
{
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<U>,
        max: usize,
        record: &Record,
    ) -> Status {
        self.collect(cx, record);
        let handed = self.hand_on(out, out.len().saturating_add(max), record);
        self.trail.iter_mut().for_each(|trail| trail.publish());
        let could_read_more = handed.is_ok() && self.read(cx, max, record);
        let held = (self.submitted - self.left) as usize;
        self.tally.set(held, self.unfinished > 0);
        if handed.is_err() {
            return Status::End(handed);
        } else if let Some(refusal) = self.workers.refusal.get().filter(|_| !self.item_is_due()) {
            return Status::End(Err(refusal.clone()));
        }
        if held == 0 {
            if let Some(result) = self.upstream.ending() {
                return Status::End(result);
            }
            self.workers.shrink();
            self.line.shrink_to(64);
            self.finished.shrink_to(64);
        }
        if could_read_more && max == 0 {
            // `More` would wait for room, which starting a call does not need.
            cx.waker().wake_by_ref();
        }
        if could_read_more || self.item_is_due() { Status::More } else { Status::Pending }
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        self.upstream.trace(tracing);
        let held = (self.submitted - self.left) as usize;
        self.trail = Some(tracing.trail_in_any_order(held, self.submitted));
    }
}

impl<T, U, F> Drop for Blocking<T, U, F> {
    fn drop(&mut self) {
        self.workers.stop_at(0);
    }
}
