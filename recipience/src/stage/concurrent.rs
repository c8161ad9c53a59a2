//! An async convert or sink, with several calls in flight.
//!
//! Each call takes a seat and keeps it until its result is handed on. Seats are reused, so that,
//! unlike in `FuturesOrdered`, an item costs no allocation.

use std::collections::VecDeque;
use std::mem;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Waker};

use super::wake_list::{Bell, WakeList};
use super::{Converted, Feed, Stage};
use crate::cache::Status;
use crate::record::Record;
use crate::{Error, ErrorKind};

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
    seats: Vec<Seat<U, Fut>>,
    free: Vec<usize>,
    /// Seats in the order that their results leave: by start if ordered, else by finish.
    line: VecDeque<usize>,
    wake_list: WakeList,
    woken: Vec<usize>,
    calls: u64,
    /// Follows the results of the seats still taken.
    ending: Option<Result<(), Error>>,
    failed: bool,
    counted_as_running: usize,
    kind: ErrorKind,
    record: Arc<Record>,
}

struct Seat<U, Fut> {
    future: Pin<Box<Option<Fut>>>,
    result: Option<Option<U>>,
    call: u64,
    bell: Arc<Bell>,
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
            seats: Vec::new(),
            free: Vec::new(),
            line: VecDeque::new(),
            wake_list: WakeList::new(),
            woken: Vec::new(),
            calls: 0,
            ending: None,
            failed: false,
            counted_as_running: 0,
            kind,
            record: Arc::clone(record),
        }
    }

    fn taken_seats(&self) -> usize {
        self.seats.len() - self.free.len()
    }

    fn publish_running(&mut self, running: usize) {
        let before = mem::replace(&mut self.counted_as_running, running);
        if running != before {
            self.record.running.fetch_add(running.wrapping_sub(before), Relaxed);
        }
    }

    fn take_seat(&mut self) -> usize {
        let index = self.free.pop().unwrap_or_else(|| {
            let bell = self.wake_list.bell(self.seats.len());
            let waker = Waker::from(Arc::clone(&bell));
            self.seats.push(Seat { future: Box::pin(None), result: None, call: 0, bell, waker });
            self.seats.len() - 1
        });
        self.calls += 1;
        self.seats[index].call = self.calls;
        if self.concurrency.ordered {
            self.line.push_back(index);
        }
        index
    }

    /// Hands on the results whose turn it is. Says whether one had to stay for lack of room.
    fn hand_on(&mut self, out: &mut Vec<U>, full_len: usize) -> bool {
        let mut skipped = 0;
        let mut stayed = false;
        while let Some(&index) = self.line.front() {
            let result = &mut self.seats[index].result;
            stayed = matches!(result, Some(Some(_))) && out.len() >= full_len;
            match result.take_if(|_| !stayed) {
                Some(Some(item)) => out.push(item),
                Some(None) => skipped += 1,
                None => break,
            }
            self.line.pop_front();
            self.free.push(index);
        }
        self.record.skipped.add(skipped);
        stayed
    }

    /// Calls that began earlier may finish. Later ones are cancelled.
    #[cold]
    fn fail(&mut self, failed_seat: usize, error: Error) {
        self.record.announce(&error);
        let ordered = self.concurrency.ordered;
        let failed_call = self.seats[failed_seat].call;
        for (index, seat) in self.seats.iter_mut().enumerate() {
            let unwanted = seat.future.is_some() || (ordered && seat.result.is_some());
            if index == failed_seat || (unwanted && seat.call > failed_call) {
                // The node is failing already, so a panic in these drops adds nothing.
                let _ = self.record.catch(|| seat.future.set(None));
                let _ = self.record.catch(|| drop(seat.result.take()));
                self.record.count_dropped(1);
                self.free.push(index);
            }
        }
        if ordered {
            self.line.retain(|&index| self.seats[index].call < failed_call);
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
    /// Polls a seat's future, first making it from `item` if there is one.
    fn advance(&mut self, index: usize, item: Option<T>) {
        let seat = &mut self.seats[index];
        let finished = self.record.attempt(self.kind, || {
            if let Some(item) = item {
                seat.future.set(Some((self.convert)(item)));
            }
            let Some(future) = seat.future.as_mut().as_pin_mut() else {
                return Ok(false);
            };
            let Poll::Ready(converted) = future.poll(&mut Context::from_waker(&seat.waker)) else {
                return Ok(false);
            };
            seat.result = Some(converted?);
            seat.future.set(None);
            Ok(true)
        });
        match finished {
            Ok(true) if !self.concurrency.ordered => self.line.push_back(index),
            Ok(_) => {}
            Err(error) => self.fail(index, error),
        }
    }

    fn advance_woken(&mut self, owner: &Waker) {
        let mut woken = mem::take(&mut self.woken);
        self.wake_list.collect(&mut woken, owner);
        for index in woken.drain(..) {
            self.seats[index].bell.reset();
            self.advance(index, None);
        }
        self.woken = woken;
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
                let seat = self.take_seat();
                self.advance(seat, Some(item));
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
    fn pull(&mut self, cx: &mut Context<'_>, out: &mut Vec<U>, max: usize) -> Status {
        let full_len = out.len().saturating_add(max);
        self.advance_woken(cx.waker());
        let mut result_waits = self.hand_on(out, full_len);

        let mut allowance = max.max(1);
        let mut could_start_more = false;
        while self.ending.is_none() {
            let wanted = allowance.min(self.concurrency.limit - self.taken_seats());
            let upstream_has_more = self.start_calls(cx, wanted);
            result_waits = self.hand_on(out, full_len);
            allowance -= wanted;
            could_start_more = upstream_has_more && self.taken_seats() < self.concurrency.limit;
            if !could_start_more || allowance == 0 {
                break;
            }
        }

        self.publish_running(self.taken_seats());
        if self.taken_seats() == 0 {
            if let Some(result) = self.ending.take() {
                return Status::End(result);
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
        self.record.count_dropped(self.taken_seats());
        self.publish_running(0);
        // One at a time: a second panic while the first unwinds would abort the process.
        for seat in mem::take(&mut self.seats) {
            if let Err(panic) = self.record.catch(|| drop(seat)) {
                self.record.announce(&panic);
            }
        }
    }
}
