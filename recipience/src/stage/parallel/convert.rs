//! A sync convert or sink that takes its slow batches to a task of their own, one at a time.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll};
use std::time::Duration;

use futures::FutureExt;

use super::away::Away;
use crate::base::cost::Cost;
use crate::base::runtime::now;
use crate::cache::{Status, chunk_len};
use crate::ledger::{Tracing, Trail};
use crate::record::{Record, Tally};
use crate::stage::inline::{ConvertBatch, Gaps, convert_counting};
use crate::stage::pool::Lookahead;
use crate::stage::{Feed, Stage};
use crate::{Error, ErrorKind};

/// Moving an item to another core's cache costs about as much as a convert that is quicker than this.
const SLOW_ITEM: Duration = Duration::from_nanos(80);

/// A batch that takes less than this is done before a task could start.
const WORTH_A_TRIP: Duration = Duration::from_micros(5);

/// The work in one trip.
const TRIP: Duration = Duration::from_micros(200);

pub(crate) struct Parallel<T, U> {
    upstream: Feed<T>,
    /// `None` while it is away.
    work: Option<Box<Work<T, U>>>,
    trip: Option<Away<Box<Work<T, U>>>>,
    on_the_trip: usize,
    /// For the next batch.
    inputs: Vec<T>,
    results: Vec<U>,
    shared: Arc<Shared>,
    lookahead: Lookahead,
    /// Of those that do not count as still in the cache.
    tally: Tally,
    trail: Option<Box<Trail>>,
}

#[derive(Default)]
struct Shared {
    cost: Cost,
    is_cancelled: AtomicBool,
}

/// What makes the trip. It may outlive the stage, so it counts what is lost with it, and drops that as the node.
struct Work<T, U> {
    convert: Option<Box<dyn ConvertBatch<T, U> + Send>>,
    inputs: Vec<T>,
    results: Vec<U>,
    /// A trail may begin while it is away.
    gaps: Gaps,
    outcome: Result<(), Error>,
    shared: Arc<Shared>,
    kind: ErrorKind,
    record: Arc<Record>,
}

impl<T, U> Work<T, U> {
    fn run(&mut self) {
        let (began, mut converted) = (now(), 0);
        let Self { convert: Some(convert), inputs, results, shared, gaps, .. } = self else {
            return;
        };
        while !inputs.is_empty() && self.outcome.is_ok() && !shared.is_cancelled.load(Relaxed) {
            let items = inputs.drain(..shared.cost.stride().min(inputs.len()));
            converted += items.len();
            self.outcome = convert_counting(
                &mut **convert,
                items,
                results,
                self.kind,
                &self.record,
                Some(gaps),
            );
            if now() - began > 2 * TRIP {
                break;
            }
        }
        self.shared.cost.note(converted, now() - began);
        self.outcome.as_ref().err().into_iter().for_each(|error| self.record.announce(error));
    }
}

impl<T, U> Drop for Work<T, U> {
    fn drop(&mut self) {
        let is_sink = self.kind == ErrorKind::Sink;
        self.record.counts.handed_on.add(if is_sink { self.results.len() } else { 0 });
        self.record.count_dropped(self.inputs.len() + if is_sink { 0 } else { self.results.len() });
        let parts =
            (self.convert.take(), mem::take(&mut self.inputs), mem::take(&mut self.results));
        self.record.dispose(parts).unwrap_or_else(|panic| self.record.announce(&panic));
    }
}

impl<T: Send + 'static, U: Send + 'static> Parallel<T, U> {
    pub fn new(
        upstream: Feed<T>,
        convert: Box<dyn ConvertBatch<T, U> + Send>,
        lookahead: Lookahead,
        kind: ErrorKind,
        record: &Arc<Record>,
    ) -> Self {
        let shared = Arc::<Shared>::default();
        let work = Work {
            convert: Some(convert),
            inputs: Vec::new(),
            results: Vec::new(),
            gaps: Gaps::default(),
            outcome: Ok(()),
            shared: Arc::clone(&shared),
            kind,
            record: Arc::clone(record),
        };
        Self {
            upstream,
            work: Some(Box::new(work)),
            trip: None,
            on_the_trip: 0,
            inputs: Vec::new(),
            results: Vec::new(),
            shared,
            lookahead,
            tally: Tally::new(record),
            trail: None,
        }
    }

    fn held(&self) -> usize {
        self.inputs.len() + self.on_the_trip + self.results.len()
    }

    /// Where it may not read ahead, what it holds goes on counting as in the cache.
    fn keeps(&self) -> bool {
        self.lookahead != Lookahead::Batches && self.upstream.can_keep()
    }

    fn is_slow(&self) -> bool {
        self.shared.cost.per_item().is_some_and(|cost| cost >= SLOW_ITEM)
    }

    /// Says whether there is more to read.
    fn read(&mut self, cx: &mut Context<'_>, max: usize, record: &Record) -> bool {
        let kept = (self.keeps() && (self.is_slow() || self.held() > 0)).then(|| self.held());
        matches!(self.upstream.pull_keeping(cx, &mut self.inputs, max, kept, record), Status::More)
    }

    fn fail(&mut self, error: Error, record: &Record) {
        record.announce(&error);
        record.count_dropped(self.inputs.len());
        let _ = record.dispose(mem::take(&mut self.inputs));
        let _ = self.upstream.close(Err(error), record);
    }

    fn come_home(&mut self, cx: &mut Context<'_>, record: &Record) {
        let Some(Poll::Ready(back)) = self.trip.as_mut().map(|trip| trip.poll_unpin(cx)) else {
            return;
        };
        (self.trip, self.on_the_trip) = (None, 0);
        let Ok(mut work) = back.map_err(|shut_down| self.fail(shut_down, record)) else { return };
        work.gaps.book(self.trail.as_deref_mut());
        self.results.append(&mut work.results);
        work.inputs.append(&mut self.inputs);
        mem::swap(&mut work.inputs, &mut self.inputs);
        let outcome = mem::replace(&mut work.outcome, Ok(()));
        self.work = Some(work);
        outcome.unwrap_or_else(|error| self.fail(error, record));
    }

    fn set_out(&mut self, record: &Record) {
        let Some(mut work) = self.work.take() else { return };
        mem::swap(&mut work.inputs, &mut self.inputs);
        self.on_the_trip = work.inputs.len();
        let trip = async move {
            work.run();
            work
        };
        self.trip = Some(Away::start(trip, record));
    }

    fn convert_here(&mut self, out: &mut Vec<U>, max: usize, record: &Record) {
        let Some(Work { convert: Some(convert), kind, gaps, .. }) = self.work.as_deref_mut() else {
            return;
        };
        let items = self.inputs.drain(..max.min(self.inputs.len()));
        let (count, began) = (items.len(), now());
        let outcome = convert_counting(&mut **convert, items, out, *kind, record, Some(gaps));
        gaps.book(self.trail.as_deref_mut());
        self.shared.cost.note(count, now() - began);
        outcome.unwrap_or_else(|error| self.fail(error, record));
    }

    /// Says whether it could do more at once, were there room for results.
    fn advance(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<U>,
        max: usize,
        record: &Record,
    ) -> bool {
        let handed = self.results.len().min(max);
        out.extend(self.results.drain(..handed));
        let (room, is_slow) = (max - handed, self.is_slow());
        let batch = self.shared.cost.items_in(TRIP, chunk_len::<T>());
        let reads_ahead = is_slow && self.lookahead == Lookahead::Batches;
        // What is left of the room after a trip's results would make a needlessly short trip.
        let may_begin = match () {
            () if self.work.is_none() => false,
            () if reads_ahead => max > 0 && self.results.len() <= batch,
            () => room > 0 && handed == 0,
        };
        let wanted = match &self.upstream {
            Feed::Cache(_) if reads_ahead => batch,
            _ if reads_ahead => batch.min(self.inputs.len() + max.max(1)),
            _ if may_begin => room.min(chunk_len::<T>()),
            _ => 0,
        };
        let has_more = self.read(cx, wanted.saturating_sub(self.inputs.len()), record);

        let may_begin = may_begin && !self.inputs.is_empty();
        let is_worth_a_trip =
            is_slow && self.inputs.len() >= self.shared.cost.items_in(WORTH_A_TRIP, usize::MAX);
        if may_begin && is_worth_a_trip {
            self.set_out(record);
        } else if may_begin && room > 0 {
            self.convert_here(out, room, record);
        }
        let could_read_ahead = has_more && reads_ahead && self.inputs.len() < batch;
        if could_read_ahead && max == 0 {
            // `More` would wait for room, which reading does not need.
            cx.waker().wake_by_ref();
        }
        could_read_ahead
            || !self.results.is_empty()
            || (self.work.is_some() && (has_more || !self.inputs.is_empty()))
    }
}

impl<T: Send + 'static, U: Send + 'static> Stage<U> for Parallel<T, U> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<U>,
        max: usize,
        record: &Record,
    ) -> Status {
        let was_keeping = self.held() > 0 || self.is_slow();
        self.come_home(cx, record);
        let was_home = self.trip.is_none();
        let mut has_more = self.advance(cx, out, max, record);
        if was_home && self.trip.is_some() {
            // A new trip learns whom to wake, unless it is over already.
            self.come_home(cx, record);
            has_more |= self.trip.is_none();
        }
        if was_keeping && self.keeps() {
            self.upstream.keep(self.held());
            // The ending waits for the items that are kept.
            has_more |= self.held() == 0 && self.read(cx, 0, record);
        }
        self.tally.set(if self.keeps() { 0 } else { self.held() }, self.trip.is_some());
        match self.upstream.ending().filter(|_| self.held() == 0) {
            Some(result) => Status::End(result),
            None if has_more => Status::More,
            None => Status::Pending,
        }
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        self.upstream.trace(tracing);
        let trail = self.trail.insert(tracing.trail());
        trail.results += self.results.len() as u64;
        trail.leave_all_but(self.inputs.len() + self.on_the_trip);
        trail.publish();
    }
}

impl<T, U> Drop for Parallel<T, U> {
    fn drop(&mut self) {
        self.shared.is_cancelled.store(true, Relaxed);
        self.tally.record.count_dropped(self.inputs.len() + self.results.len());
        self.tally.set(0, false);
    }
}
