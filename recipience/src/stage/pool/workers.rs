//! The workers of one blocking convert.
//!
//! A worker that finishes an item takes the next one that waits for it. Were it to sleep until the
//! flow sent another, the kernel would often wake it on a core that another worker is using.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use futures::FutureExt;
use tokio::sync::oneshot;
use tokio::task::spawn_blocking;

use crate::base::sync::Lock;
use crate::record::Record;
use crate::stage::Converted;

/// How many items are running or waiting, per worker, in a node that has no capacity to keep to.
pub(crate) const ITEMS_PER_WORKER: usize = 4;

/// After this long a worker goes to the back of the pool's queue, so that others get a thread.
const SHIFT: Duration = Duration::from_millis(10);

type Call<T, U> = (T, oneshot::Sender<thread::Result<Converted<U>>>);

pub(crate) struct Workers<T, U, F> {
    convert: F,
    max_workers: usize,
    queue: Lock<Queue<T, U>>,
    record: Arc<Record>,
}

struct Queue<T, U> {
    calls: VecDeque<Call<T, U>>,
    workers: usize,
    /// No call begins after one has failed.
    has_failed: bool,
}

impl<T, U, F> Workers<T, U, F>
where
    T: Send + 'static,
    U: Send + 'static,
    F: Fn(T) -> Converted<U> + Send + Sync + 'static,
{
    pub fn new(convert: F, max_workers: usize, record: &Arc<Record>) -> Arc<Self> {
        let queue = Lock::new(Queue { calls: VecDeque::new(), workers: 0, has_failed: false });
        Arc::new(Self { convert, max_workers, queue, record: Arc::clone(record) })
    }

    /// Dropping the future cancels a call that has not begun.
    pub fn submit(self: &Arc<Self>, item: T) -> impl Future<Output = Converted<U>> + use<T, U, F> {
        let (reply, result) = oneshot::channel();
        let mut queue = self.queue.lock();
        queue.calls.push_back((item, reply));
        let needs_worker = queue.workers < self.max_workers;
        queue.workers += usize::from(needs_worker);
        drop(queue);
        if needs_worker {
            self.queue_a_worker();
        }
        result.map(|reply| reply?.unwrap_or_else(|panic| resume_unwind(panic)))
    }

    fn queue_a_worker(self: &Arc<Self>) {
        let (workers, record) = (Arc::downgrade(self), Arc::clone(&self.record));
        spawn_blocking(move || {
            let _presence = record.presence();
            if let Some(workers) = workers.upgrade() {
                workers.work();
                // This may be the last owner of the convert.
                record.dispose(workers).unwrap_or_else(|panic| record.announce(&panic));
            }
        });
    }

    fn work(self: &Arc<Self>) {
        let began = Instant::now();
        while let Some((item, reply)) = self.next_call() {
            if !reply.is_closed() {
                let result = catch_unwind(AssertUnwindSafe(|| (self.convert)(item)));
                if !result
                    .as_ref()
                    .is_ok_and(|converted| converted.is_ok() || self.record.is_catching())
                {
                    self.queue.lock().has_failed = true;
                }
                let _unwanted = reply.send(result);
            }
            if began.elapsed() >= SHIFT {
                return self.queue_a_worker();
            }
        }
    }

    fn next_call(&self) -> Option<Call<T, U>> {
        let mut queue = self.queue.lock();
        let call = if queue.has_failed { None } else { queue.calls.pop_front() };
        if call.is_none() {
            queue.workers -= 1;
            queue.calls.shrink_to(64);
        }
        call
    }
}
