//! The stage that starts calls, polls them and hands their results on.
//!
//! Each call takes a slot and keeps it until its result is handed on. Slots are reused, so that,
//! unlike in `FuturesOrdered`, an item costs no allocation.

use std::collections::VecDeque;
use std::mem;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Waker};

use tokio::task::coop;

use super::wake_list::{SlotWaker, WakeList};
use crate::cache::{Status, chunk_len};
use crate::record::Record;
use crate::stage::{Converted, Feed, Stage};
use crate::{Error, ErrorKind};

/// About how much an idle stage keeps in slots for its next calls.
const IDLE_BYTES: usize = 64 * 1024;

#[derive(Clone, Copy)]
pub(crate) struct Concurrency {
    pub limit: usize,
    pub ordered: bool,
}

pub(crate) struct Concurrent<T, U, F, Fut> {
    upstream: Feed<T>,
    arrivals: Vec<T>,
    convert: F,
    concurrency: Concurrency,
    slots: Vec<Slot<U, Fut>>,
    free: Vec<usize>,
    /// Slots in the order that their results leave: by start if ordered, else by finish.
    line: VecDeque<usize>,
    wake_list: WakeList,
    woken: VecDeque<usize>,
    calls: u64,
    /// Follows the results of the slots still taken.
    ending: Option<Result<(), Error>>,
    failed: bool,
    counted_as_running: usize,
    kind: ErrorKind,
    record: Arc<Record>,
}

struct Slot<U, Fut> {
    future: Pin<Box<Option<Fut>>>,
    result: Option<Option<U>>,
    call: u64,
    listing: Arc<SlotWaker>,
    waker: Waker,
}

impl<T, U, F, Fut> Concurrent<T, U, F, Fut> {
    pub fn new(
        upstream: Feed<T>,
        convert: F,
        concurrency: Concurrency,
        kind: ErrorKind,
        record: &Arc<Record>,
    ) -> Self {
        Self {
            upstream,
            arrivals: Vec::new(),
            convert,
            concurrency,
            slots: Vec::new(),
            free: Vec::new(),
            line: VecDeque::new(),
            wake_list: WakeList::default(),
            woken: VecDeque::new(),
            calls: 0,
            ending: None,
            failed: false,
            counted_as_running: 0,
            kind,
            record: Arc::clone(record),
        }
    }

    fn taken_slots(&self) -> usize {
        self.slots.len() - self.free.len()
    }

    fn publish_running(&mut self, running: usize) {
        let before = mem::replace(&mut self.counted_as_running, running);
        if running != before {
            self.record.counts.running.fetch_add(running.wrapping_sub(before), Relaxed);
        }
    }

    fn take_slot(&mut self) -> usize {
        let index = self.free.pop().unwrap_or_else(|| {
            let listing = self.wake_list.waker(self.slots.len());
            let waker = Waker::from(Arc::clone(&listing));
            self.slots.push(Slot { future: Box::pin(None), result: None, call: 0, listing, waker });
            self.slots.len() - 1
        });
        self.calls += 1;
        self.slots[index].call = self.calls;
        if self.concurrency.ordered {
            self.line.push_back(index);
        }
        index
    }

    /// For when no slot is taken.
    fn free_spare_slots(&mut self) {
        let kept = (IDLE_BYTES / (size_of::<Slot<U, Fut>>() + size_of::<Fut>() + 64)).max(1);
        if self.slots.len() > kept {
            self.slots.truncate(kept);
            self.slots.shrink_to_fit();
            self.free = (0..kept).collect();
            self.line.shrink_to(kept);
            self.woken.shrink_to(kept);
            self.wake_list.shrink_to(kept);
        }
    }

    /// Hands on the results whose turn it is. Says whether one had to stay for lack of room.
    fn hand_on(&mut self, out: &mut Vec<U>, full_len: usize) -> bool {
        let mut skipped = 0;
        let mut stayed = false;
        while let Some(&index) = self.line.front() {
            let result = &mut self.slots[index].result;
            stayed = matches!(result, Some(Some(_))) && out.len() >= full_len;
            match result.take_if(|_| !stayed) {
                Some(Some(item)) => out.push(item),
                Some(None) => skipped += 1,
                None => break,
            }
            self.line.pop_front();
            self.free.push(index);
        }
        self.record.counts.skipped.add(skipped);
        stayed
    }

    /// Calls that began earlier may finish. Later ones are cancelled.
    #[cold]
    fn fail(&mut self, failed_slot: usize, error: Error) {
        self.record.announce(&error);
        let ordered = self.concurrency.ordered;
        let failed_call = self.slots[failed_slot].call;
        for (index, slot) in self.slots.iter_mut().enumerate() {
            let unwanted = slot.future.is_some() || (ordered && slot.result.is_some());
            if index == failed_slot || (unwanted && slot.call > failed_call) {
                // The node is failing already, so a panic in these drops adds nothing.
                let _ = self.record.dispose(mem::replace(&mut slot.future, Box::pin(None)));
                let _ = self.record.dispose(slot.result.take());
                self.record.count_dropped(1);
                self.free.push(index);
            }
        }
        if ordered {
            self.line.retain(|&index| self.slots[index].call < failed_call);
        }
        // In order, the stream ends with the earliest item's error, however late that comes.
        if ordered || !self.failed {
            self.ending = Some(Err(error));
        }
        self.failed = true;
        let _ = self.upstream.close(&self.record);
    }
}

impl<T, U, F, Fut> Concurrent<T, U, F, Fut>
where
    F: FnMut(T) -> Fut,
    Fut: Future<Output = Converted<U>>,
{
    /// Polls a slot's future, first making it from `item` if there is one.
    fn advance(&mut self, index: usize, item: Option<T>) {
        let slot = &mut self.slots[index];
        let finished = self.record.attempt(self.kind, || {
            if let Some(item) = item {
                slot.future.set(Some((self.convert)(item)));
            }
            let Some(future) = slot.future.as_mut().as_pin_mut() else {
                return Ok(false);
            };
            let Poll::Ready(converted) = future.poll(&mut Context::from_waker(&slot.waker)) else {
                return Ok(false);
            };
            slot.result = Some(converted?);
            slot.future.set(None);
            Ok(true)
        });
        match finished {
            Ok(true) if !self.concurrency.ordered => self.line.push_back(index),
            Ok(_) => {}
            Err(error) => self.fail(index, error),
        }
    }

    fn advance_woken(&mut self, owner: &Waker) {
        let had_some_left = !self.woken.is_empty();
        if !had_some_left {
            self.wake_list.collect(&mut self.woken, owner);
        }
        // Once tokio's budget is spent, every call that is polled would only ask to be polled again.
        while coop::has_budget_remaining() {
            let Some(index) = self.woken.pop_front() else { break };
            // A waker may outlive its slot.
            if let Some(slot) = self.slots.get(index) {
                slot.listing.reset();
                self.advance(index, None);
            }
        }
        if had_some_left || !self.woken.is_empty() {
            owner.wake_by_ref();
        }
    }

    /// Starts up to `wanted` calls. Says whether upstream has more to give.
    fn start_calls(&mut self, cx: &mut Context<'_>, wanted: usize) -> bool {
        let mut arrivals = mem::take(&mut self.arrivals);
        let status = self.upstream.pull(cx, &mut arrivals, wanted, &self.record);
        let more = matches!(status, Status::More);
        if let Status::End(result) = status {
            self.ending = Some(result);
        }
        for item in arrivals.drain(..) {
            if self.failed {
                self.record.count_dropped(1);
            } else {
                let slot = self.take_slot();
                self.advance(slot, Some(item));
            }
        }
        self.arrivals = arrivals;
        more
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
        let mut result_waits = self.hand_on(out, full_len);

        let mut allowance = max.max(1);
        let mut could_start_more = false;
        while self.ending.is_none() {
            let wanted = allowance.min(self.concurrency.limit - self.taken_slots());
            let wanted = wanted.min(chunk_len::<T>());
            let upstream_has_more = self.start_calls(cx, wanted);
            result_waits = self.hand_on(out, full_len);
            allowance -= wanted;
            could_start_more = upstream_has_more && self.taken_slots() < self.concurrency.limit;
            if !could_start_more || allowance == 0 {
                break;
            }
        }

        self.publish_running(self.taken_slots());
        if self.taken_slots() == 0 {
            if let Some(result) = self.ending.take() {
                return Status::End(result);
            }
            if !could_start_more {
                self.free_spare_slots();
            }
        }
        if could_start_more && max == 0 {
            // `More` would wait for room, which starting a call does not need.
            cx.waker().wake_by_ref();
        }
        if result_waits || could_start_more { Status::More } else { Status::Pending }
    }
}

impl<T, U, F, Fut> Drop for Concurrent<T, U, F, Fut> {
    fn drop(&mut self) {
        self.record.count_dropped(self.taken_slots());
        self.publish_running(0);
        // One at a time: a second panic while the first unwinds would abort the process.
        for slot in mem::take(&mut self.slots) {
            if let Err(panic) = self.record.dispose(slot) {
                self.record.announce(&panic);
            }
        }
    }
}
