//! The workers of one blocking convert.
//!
//! A worker that finishes an item takes the next one that waits for it. Were it to sleep until the
//! flow sent another, the kernel would often wake it on a core that another worker is using.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::thread;

use futures::FutureExt;
use tokio::sync::oneshot;

use super::Converted;
use super::blocking;
use crate::signal::Presence;
use crate::sync::Lock;

/// How many items are running or waiting, per worker, in a node that has no capacity to keep to.
pub(crate) const ITEMS_PER_WORKER: usize = 4;

type Order<T, U> = (T, oneshot::Sender<thread::Result<Converted<U>>>);

pub(crate) struct Crew<T, U, F> {
    convert: F,
    max_workers: usize,
    shift: Lock<Shift<T, U>>,
}

struct Shift<T, U> {
    orders: VecDeque<Order<T, U>>,
    workers: usize,
    /// No call begins after one has failed.
    has_failed: bool,
}

impl<T, U, F> Crew<T, U, F>
where
    T: Send + 'static,
    U: Send + 'static,
    F: Fn(T) -> Converted<U> + Send + Sync + 'static,
{
    pub fn new(convert: F, max_workers: usize) -> Arc<Self> {
        let shift = Lock::new(Shift { orders: VecDeque::new(), workers: 0, has_failed: false });
        Arc::new(Self { convert, max_workers, shift })
    }

    /// Dropping the future cancels a call that has not begun.
    pub fn submit(
        self: &Arc<Self>,
        item: T,
        presence: Option<Presence>,
    ) -> impl Future<Output = Converted<U>> + use<T, U, F> {
        let (reply, result) = oneshot::channel();
        let mut shift = self.shift.lock();
        shift.orders.push_back((item, reply));
        let needs_worker = shift.workers < self.max_workers;
        shift.workers += usize::from(needs_worker);
        drop(shift);
        if needs_worker {
            let crew = Arc::clone(self);
            drop(blocking::spawn(presence, move || crew.work()));
        }
        result.map(|reply| reply?.unwrap_or_else(|panic| resume_unwind(panic)))
    }

    fn work(&self) {
        while let Some((item, reply)) = self.next_order() {
            if !reply.is_closed() {
                let result = catch_unwind(AssertUnwindSafe(|| (self.convert)(item)));
                if !matches!(result, Ok(Ok(_))) {
                    self.shift.lock().has_failed = true;
                }
                let _unwanted = reply.send(result);
            }
        }
    }

    fn next_order(&self) -> Option<Order<T, U>> {
        let mut shift = self.shift.lock();
        let order = if shift.has_failed { None } else { shift.orders.pop_front() };
        shift.workers -= usize::from(order.is_none());
        order
    }
}
