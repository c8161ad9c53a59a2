//! Sees to it that a sender which is never polled again holds up nobody.
//!
//! Nothing tells such a sender from one that the runtime has not got to yet. So whenever senders
//! wait behind a call, the supervisor looks again after the runtime's ready tasks have run. Usually
//! the place has been taken by then. If not, a task writes off one call per round of the runtime,
//! until it has.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Wake, Waker};

use crate::base::runtime::{Handle, wake_after_the_others, yield_now};

/// A cache, whatever its item type, since each type of task adds much to a program's compile time.
pub(super) trait Supervised: Send + Sync {
    /// If not, the next call that passes a sender over gets a new supervisor.
    fn still_needs_supervisor(&self) -> bool;

    fn senders_runtime(&self) -> Option<Handle>;

    fn write_off_a_call(self: Arc<Self>);

    fn call_every_sender(&self);
}

pub(super) fn supervise(cache: Arc<dyn Supervised>) {
    let supervisor = Supervisor { cache, is_relieved: AtomicBool::new(false) };
    wake_after_the_others(&Waker::from(Arc::new(supervisor)));
}

struct Supervisor {
    cache: Arc<dyn Supervised>,
    is_relieved: AtomicBool,
}

impl Supervisor {
    fn is_needed(&self) -> bool {
        let is_needed = self.cache.still_needs_supervisor();
        self.is_relieved.store(!is_needed, Relaxed);
        is_needed
    }
}

impl Wake for Supervisor {
    fn wake(self: Arc<Self>) {
        if !self.is_needed() {
            return;
        }
        if let Some(runtime) = Handle::try_current().ok().or_else(|| self.cache.senders_runtime()) {
            runtime.spawn(async move {
                yield_now().await;
                while self.is_needed() {
                    Arc::clone(&self.cache).write_off_a_call();
                    yield_now().await;
                }
            });
        }
    }
}

/// Without a runtime, or when it shuts down, the only safe course is to call everybody.
impl Drop for Supervisor {
    fn drop(&mut self) {
        if !self.is_relieved.load(Relaxed) {
            self.cache.call_every_sender();
        }
    }
}
