//! The stage that starts calls, polls them and hands their results on.

use std::mem;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use super::keys::Keys;
use super::slots::Slots;
use crate::base::runtime;
use crate::cache::{Status, chunk_len};
use crate::ledger::{Tracing, Trail};
use crate::record::{Record, Tally};
use crate::stage::{Converted, Feed, Outcome, Stage};
use crate::{Error, ErrorKind};

#[derive(Clone, Copy)]
pub(crate) struct Concurrency {
    pub limit: usize,
    pub ordered: bool,
    /// So many items may wait for their key. More do only if they can count as still in the cache.
    pub uncached_waiting: usize,
}

pub(crate) struct Concurrent<T, U, F, Fut> {
    upstream: Feed<T>,
    /// Empty between pulls.
    arrivals: Vec<T>,
    keys: Option<Box<dyn Keys<T>>>,
    convert: F,
    concurrency: Concurrency,
    slots: Slots<U, Fut>,
    failed: bool,
    kind: ErrorKind,
    tally: Tally,
    trail: Option<Box<Trail>>,
}

impl<T, U, F, Fut> Concurrent<T, U, F, Fut> {
    pub fn new(
        upstream: Feed<T>,
        keys: Option<Box<dyn Keys<T>>>,
        convert: F,
        concurrency: Concurrency,
        kind: ErrorKind,
        record: &Arc<Record>,
    ) -> Self {
        Self {
            upstream,
            arrivals: Vec::new(),
            keys,
            convert,
            concurrency,
            slots: Slots::new(concurrency.ordered),
            failed: false,
            kind,
            tally: Tally::new(record),
            trail: None,
        }
    }

    fn free_slots(&self) -> usize {
        self.concurrency.limit - self.slots.taken()
    }

    fn waiting_for_keys(&self) -> usize {
        self.keys.as_ref().map_or(0, |keys| keys.len())
    }

    /// Of those, how many count as still in the cache.
    fn waiting_in_cache(&self) -> usize {
        let beyond = self.waiting_for_keys().saturating_sub(self.concurrency.uncached_waiting);
        if self.upstream.can_keep() { beyond } else { 0 }
    }

    /// Hands on the results whose turn it is, as far as there is room.
    fn hand_on(&mut self, out: &mut Vec<U>, full_len: usize) {
        if self.trail.is_some() {
            return self.hand_on_and_book(out, full_len);
        }
        while out.len() < full_len || !self.slots.has_item_due() {
            let Some((number, outcome)) = self.slots.take_due() else { break };
            if let Err(error) = outcome.hand_on(out, &self.tally.record) {
                self.tally.record.count_dropped(1);
                self.fail(number, None, error);
            }
        }
    }

    /// Apart, since a look at the trail for each item costs 2% in `scripts/ledger-cost`.
    #[inline(never)]
    fn hand_on_and_book(&mut self, out: &mut Vec<U>, full_len: usize) {
        while out.len() < full_len || !self.slots.has_item_due() {
            let Some((number, outcome)) = self.slots.take_due() else { break };
            let trail = self.trail.as_deref_mut();
            if let Err(error) = outcome.hand_on_and_book(number, trail, out, &self.tally.record) {
                self.tally.record.count_dropped(1);
                self.fail(number, None, error);
            }
        }
    }

    /// The calls of earlier items may finish. Later ones are cancelled.
    #[cold]
    fn fail(&mut self, number: u64, slot: Option<usize>, error: Error) {
        let record = &self.tally.record;
        record.announce(&error);
        self.slots.cancel_from(number, slot, record);
        let waiting = self.waiting_for_keys();
        let _ = record.catch(|| self.keys.iter_mut().for_each(|keys| keys.drop_after(number)));
        record.count_dropped(waiting - self.waiting_for_keys());
        // In order, the stream ends with the earliest item's error, however late that comes.
        if self.concurrency.ordered || !self.failed {
            let _ = self.upstream.close(Err(error), record);
        }
        self.failed = true;
    }
}

impl<T, U, F, Fut> Concurrent<T, U, F, Fut>
where
    F: FnMut(T) -> Fut,
    Fut: Future<Output = Converted<U>>,
{
    /// Polls a slot's future, first making it from `item` if there is one.
    #[inline]
    fn advance(&mut self, index: usize, item: Option<T>) {
        let (slot, record) = (self.slots.get(index), &self.tally.record);
        let number = slot.number;
        let has_finished = record.attempt(self.kind, || {
            if let Some(item) = item {
                slot.future.set(Some((self.convert)(item)));
            }
            let future = slot.future.as_mut().as_pin_mut();
            let polled = future.map(|future| future.poll(&mut Context::from_waker(&slot.waker)));
            let Some(Poll::Ready(converted)) = polled else { return Ok(false) };
            slot.outcome = Some(Outcome::of(converted, self.kind, record)?);
            slot.future.set(None);
            self.keys.iter_mut().for_each(|keys| keys.finish(number));
            Ok(true)
        });
        match has_finished {
            Ok(true) => self.slots.finish(index),
            Ok(false) => {}
            Err(error) => self.fail(number, Some(index), error),
        }
    }

    fn advance_woken(&mut self, owner: &Waker) {
        let is_up_to_date = self.slots.collect_woken(owner);
        // Once tokio's budget is spent, every call that is polled would only ask to be polled again.
        while runtime::has_budget_remaining() {
            let Some(index) = self.slots.next_woken() else { break };
            self.advance(index, None);
        }
        if !is_up_to_date || self.slots.has_woken() {
            owner.wake_by_ref();
        }
    }

    /// Reads up to `wanted` items, and starts their calls or leaves them with `keys`. Says whether
    /// there are more to read.
    fn read(&mut self, cx: &mut Context<'_>, wanted: usize) -> bool {
        let (mut arrivals, record) = (mem::take(&mut self.arrivals), &self.tally.record);
        let has_more = if self.keys.is_none() {
            self.upstream.read(cx, &mut arrivals, wanted, record)
        } else if self.upstream.can_keep() {
            let kept = Some(self.waiting_in_cache());
            let status = self.upstream.pull_keeping(cx, &mut arrivals, wanted, kept, record);
            matches!(status, Status::More)
        } else {
            let room = self.concurrency.uncached_waiting.saturating_sub(self.waiting_for_keys());
            self.upstream.read(cx, &mut arrivals, wanted.min(room), record) && room > 0
        };
        for item in arrivals.drain(..) {
            if self.failed {
                self.tally.record.count_dropped(1);
                continue;
            }
            let number = self.slots.number_next();
            let Some(keys) = &mut self.keys else {
                let slot = self.slots.take(number);
                self.advance(slot, Some(item));
                continue;
            };
            self.tally.record.catch(|| keys.add(number, item)).unwrap_or_else(|panic| {
                self.tally.record.count_dropped(1);
                self.fail(number, None, panic);
            });
        }
        self.arrivals = arrivals;
        has_more
    }

    /// Starts up to `wanted` calls. Says whether there are more to start.
    fn start_calls(&mut self, cx: &mut Context<'_>, wanted: usize) -> bool {
        let Some(keys) = &self.keys else { return self.read(cx, wanted) };
        let has_more = self.read(cx, if keys.has_ready() { 0 } else { wanted });
        let waiting = self.waiting_for_keys();
        for _ in 0..wanted {
            let Some((number, item)) = self.keys.as_mut().and_then(|keys| keys.start_next()) else {
                break;
            };
            let slot = self.slots.take(number);
            self.advance(slot, Some(item));
        }
        self.upstream.keep(self.waiting_in_cache());
        // The ending, or room to read, may have waited for those that have started.
        let has_more = if self.waiting_for_keys() == waiting { has_more } else { self.read(cx, 0) };
        has_more || self.keys.as_ref().is_some_and(|keys| keys.has_ready())
    }
}

impl<T: Send, U: Send, F, Fut> Stage<U> for Concurrent<T, U, F, Fut>
where
    F: FnMut(T) -> Fut + Send,
    Fut: Future<Output = Converted<U>> + Send,
{
    fn pull(&mut self, cx: &mut Context<'_>, out: &mut Vec<U>, max: usize, _: &Record) -> Status {
        let full_len = out.len().saturating_add(max);
        self.advance_woken(cx.waker());
        self.hand_on(out, full_len);

        let mut allowance = max.max(1);
        let could_start_more = loop {
            let wanted = allowance.min(self.free_slots()).min(chunk_len::<T>());
            let has_more = self.start_calls(cx, wanted);
            self.hand_on(out, full_len);
            allowance -= wanted;
            let could_start_more = has_more && self.free_slots() > 0;
            if !could_start_more || allowance == 0 {
                break could_start_more;
            }
        };

        self.trail.iter_mut().for_each(|trail| trail.publish());
        let (taken, waiting, item_waits) =
            (self.slots.taken(), self.waiting_for_keys(), self.slots.has_item_due());
        self.tally.set(taken + waiting - self.waiting_in_cache(), taken > 0 && !item_waits);
        if taken + waiting == 0 {
            if let Some(result) = self.upstream.ending() {
                return Status::End(result);
            }
            if !could_start_more {
                self.slots.free_spare();
            }
        }
        if could_start_more && max == 0 {
            // `More` would wait for room, which starting a call does not need.
            cx.waker().wake_by_ref();
        }
        if item_waits || could_start_more { Status::More } else { Status::Pending }
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        self.upstream.trace(tracing);
        let held = self.slots.taken() + self.waiting_for_keys();
        self.trail = Some(tracing.trail_in_any_order(held, self.slots.arrived));
    }
}

impl<T, U, F, Fut> Drop for Concurrent<T, U, F, Fut> {
    fn drop(&mut self) {
        self.tally.record.count_dropped(self.waiting_for_keys());
        self.tally.set(0, false);
        self.slots.abandon(&self.tally.record);
    }
}
