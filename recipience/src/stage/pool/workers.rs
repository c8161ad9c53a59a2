//! The threads of one blocking convert.
//!
//! A worker takes a batch of items, and wakes the flow once for all their results. Until it has begun
//! an item, another worker can still take that, so `concurrency` calls run whenever there are as many
//! items, however they were batched.

use std::collections::VecDeque;
use std::mem;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::task::Waker;
use std::time::Duration;

use futures::task::AtomicWaker;

use crate::base::cost::Cost;
use crate::base::runtime::{now, spawn_blocking};
use crate::base::sync::Lock;
use crate::inspect::Caller;
use crate::record::Record;
use crate::stage::{Converted, Outcome};
use crate::{Error, ErrorKind};

/// The work in one batch. With every core busy, the flow may wait about this long for one.
const BATCH_TIME: Duration = Duration::from_millis(2);

/// A batch that has turned slow is noticed within this many items.
const ITEMS_PER_LOOK: usize = 16;

/// After this long a worker goes to the back of the pool's queue, so that others get a thread.
const SHIFT: Duration = Duration::from_millis(10);

/// Each type of task that is spawned adds much to a program's compile time.
fn spawn_boxed(work: Box<dyn FnOnce() + Send>, record: &Record) -> Result<(), Error> {
    record.catch(|| drop(spawn_blocking(work)))
}

/// With its item's place in the input.
pub(super) type Finished<U> = (u64, Result<Outcome<U>, Error>);

pub(super) struct Workers<T, U, F> {
    convert: F,
    max_workers: usize,
    max_batch: usize,
    cost: Cost,
    /// No call begins for an item with this number or a later one.
    stop_at: AtomicU64,
    queue: Lock<Queue<T, U>>,
    /// Why a worker got no thread. The node ends with it.
    pub refusal: OnceLock<Error>,
    stage: AtomicWaker,
    kind: ErrorKind,
    record: Arc<Record>,
}

struct Queue<T, U> {
    unclaimed: Batch<T, U>,
    /// The batches that workers have taken, but for those of one item.
    taken: Vec<Arc<Lock<Batch<T, U>>>>,
    workers: usize,
}

struct Batch<T, U> {
    items: VecDeque<(u64, T)>,
    finished: Vec<Finished<U>>,
}

impl<T, U> Batch<T, U> {
    fn of(items: VecDeque<(u64, T)>) -> Self {
        Self { items, finished: Vec::new() }
    }
}

impl<T, U, F> Workers<T, U, F> {
    pub fn new(
        convert: F,
        (max_workers, max_batch): (usize, usize),
        kind: ErrorKind,
        record: &Arc<Record>,
    ) -> Arc<Self> {
        Arc::new(Self {
            convert,
            max_workers,
            max_batch,
            cost: Cost::default(),
            stop_at: AtomicU64::new(u64::MAX),
            queue: Lock::new(Queue {
                unclaimed: Batch::of(VecDeque::new()),
                taken: Vec::new(),
                workers: 0,
            }),
            refusal: OnceLock::new(),
            stage: AtomicWaker::new(),
            kind,
            record: Arc::clone(record),
        })
    }

    pub fn batch_len(&self) -> usize {
        self.cost.items_in(BATCH_TIME, self.max_batch)
    }

    pub fn stop_at(&self, number: u64) {
        self.stop_at.fetch_min(number, Relaxed);
    }

    /// Once a batch has finished, appends all that have, in any batch. The next batch to finish wakes `stage`.
    pub fn collect(&self, finished: &mut Vec<Finished<U>>, stage: &Waker) {
        self.stage.register(stage);
        let mut queue = self.queue.lock();
        if !queue.unclaimed.finished.is_empty() {
            finished.append(&mut queue.unclaimed.finished);
            queue.taken.iter().for_each(|batch| finished.append(&mut batch.lock().finished));
        }
    }

    pub fn shrink(&self) {
        let unclaimed = &mut self.queue.lock().unclaimed;
        unclaimed.items.shrink_to(64);
        unclaimed.finished.shrink_to(64);
    }
}

impl<T, U, F> Workers<T, U, F>
where
    T: Send + 'static,
    U: Send + 'static,
    F: Fn(T) -> Converted<U> + Send + Sync + 'static,
{
    /// `unfinished` counts these too.
    pub fn submit(self: &Arc<Self>, items: impl Iterator<Item = (u64, T)>, unfinished: usize) {
        let mut queue = self.queue.lock();
        queue.unclaimed.items.extend(items);
        let missing = self.max_workers.min(unfinished).saturating_sub(queue.workers);
        queue.workers += missing;
        drop(queue);
        (0..missing).for_each(|_| self.queue_a_worker());
    }

    fn queue_a_worker(self: &Arc<Self>) {
        if self.refusal.get().is_some() {
            return;
        }
        let (workers, record) = (Arc::downgrade(self), Arc::clone(&self.record));
        let worker = Box::new(move || {
            let _presence = record.presence();
            if let Some(workers) = workers.upgrade() {
                record.do_in_its_span(|| Caller::of(&record).run(|| workers.work()));
                // This may be the last owner of the convert.
                record.dispose(workers).unwrap_or_else(|panic| record.announce(&panic));
            }
        });
        if let Err(refusal) = spawn_boxed(worker, &self.record) {
            self.record.announce(self.refusal.get_or_init(|| refusal));
            self.stage.wake();
        }
    }

    fn work(self: &Arc<Self>) {
        let (batch, mut worked) = (Arc::new(Lock::new(Batch::of(VecDeque::new()))), Duration::ZERO);
        let mut first = self.take(&batch);
        while let Some(item) = first {
            worked += self.run(item, &batch);
            self.hand_in(&batch);
            self.stage.wake();
            if worked >= SHIFT {
                return self.queue_a_worker();
            }
            first = self.take(&batch);
        }
    }

    /// Gives the first item and puts the others into `own`. With none, the worker has left.
    fn take(&self, own: &Arc<Lock<Batch<T, U>>>) -> Option<(u64, T)> {
        let mut queue = self.queue.lock();
        let Queue { unclaimed, taken, workers } = &mut *queue;
        if unclaimed.items.is_empty() {
            for other in taken.iter() {
                let items = &mut other.lock().items;
                unclaimed.items.extend(items.drain(items.len() / 2..));
                if !unclaimed.items.is_empty() {
                    break;
                }
            }
        }
        let count = unclaimed.items.len().div_ceil(self.max_workers).min(self.batch_len());
        let Some(first) = unclaimed.items.pop_front() else {
            *workers -= 1;
            return None;
        };
        if count > 1 {
            own.lock().items.extend(unclaimed.items.drain(..count - 1));
            taken.push(Arc::clone(own));
        }
        Some(first)
    }

    /// Gives how long it took.
    fn run(&self, first: (u64, T), batch: &Lock<Batch<T, U>>) -> Duration {
        let (began, mut next, mut calls) = (now(), Some(first), 0usize);
        while let Some((number, item)) = next {
            let outcome = self.call(number, item);
            calls += 1;
            let looks =
                calls < ITEMS_PER_LOOK && calls.is_power_of_two() || calls % ITEMS_PER_LOOK == 0;
            let goes_on = outcome.is_ok() && !(looks && now() - began > 2 * BATCH_TIME);
            let mut batch = batch.lock();
            batch.finished.push((number, outcome));
            next = if goes_on { batch.items.pop_front() } else { None };
        }
        let took = now() - began;
        self.cost.note(calls, took);
        took
    }

    fn call(&self, number: u64, item: T) -> Result<Outcome<U>, Error> {
        if number >= self.stop_at.load(Relaxed) {
            return self.record.dispose(item).map(|()| Outcome::Cancelled);
        }
        let outcome = self
            .record
            .attempt(self.kind, || Outcome::of((self.convert)(item), self.kind, &self.record));
        outcome.inspect_err(|error| {
            self.stop_at(number);
            self.record.announce(error);
        })
    }

    /// What it has not begun goes back to the front of the queue.
    fn hand_in(&self, own: &Arc<Lock<Batch<T, U>>>) {
        let mut queue = self.queue.lock();
        queue.taken.retain(|batch| !Arc::ptr_eq(batch, own));
        let mut own = own.lock();
        queue.unclaimed.finished.append(&mut own.finished);
        mem::take(&mut own.items)
            .into_iter()
            .rev()
            .for_each(|item| queue.unclaimed.items.push_front(item));
    }
}
