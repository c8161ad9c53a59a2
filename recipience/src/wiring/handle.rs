//! Watching and stopping a flow from anywhere.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::shutdown::{finish_within, run_until};
use crate::base::runtime::Handle;
use crate::base::sync::Lock;
use crate::inspect::{Counts, Stats};
use crate::scheduler::{Shared, Task};
use crate::{Error, Receipt};

/// A cloneable view of a [`Flow`](crate::Flow), for use while another task awaits it. Holding or
/// dropping one changes nothing.
#[derive(Clone)]
pub struct FlowHandle {
    pub(super) shared: Arc<Shared>,
    /// A held flow that was wired outside a runtime has not spawned its task yet.
    pub(super) unspawned: Option<Arc<Lock<Option<Box<Task>>>>>,
}

impl FlowHandle {
    /// As [`Flow::abort`](crate::Flow::abort).
    pub fn abort(&self) {
        self.abort_because("`abort()` was called");
    }

    /// As [`Flow::drain`](crate::Flow::drain).
    pub fn drain(&self) {
        self.shared.drain();
    }

    /// As [`Flow::flush`](crate::Flow::flush).
    pub fn flush(&self) -> Receipt {
        self.shared.flush()
    }

    /// As [`Flow::shutdown`](crate::Flow::shutdown).
    ///
    /// # Errors
    ///
    /// As [`Flow::shutdown`](crate::Flow::shutdown).
    ///
    /// # Panics
    ///
    /// As [`Flow::shutdown`](crate::Flow::shutdown).
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped, the flow goes on draining with no deadline.
    #[track_caller]
    pub fn shutdown(&self, deadline: Duration) -> impl Future<Output = Result<(), Error>> + use<> {
        self.drain();
        self.start();
        finish_within(Arc::clone(&self.shared), deadline)
    }

    /// As [`Flow::run_until`](crate::Flow::run_until).
    ///
    /// # Errors
    ///
    /// As [`Flow::shutdown`](crate::Flow::shutdown).
    ///
    /// # Panics
    ///
    /// As [`Flow::shutdown`](crate::Flow::shutdown).
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped, the flow goes on running, or draining with no deadline.
    #[track_caller]
    pub fn run_until<Stop: IntoFuture>(
        &self,
        stop: Stop,
        grace: Duration,
    ) -> impl Future<Output = Result<(), Error>> + use<Stop> {
        self.start();
        run_until(Arc::clone(&self.shared), stop.into_future(), grace)
    }

    #[track_caller]
    pub(super) fn start(&self) {
        if let Some(task) = self.take_unspawned() {
            task.spawn(&current_runtime());
        }
        self.shared.start();
    }

    pub(super) fn abort_because(&self, reason: &'static str) {
        self.shared.abort(reason);
        drop(self.take_unspawned());
    }

    fn take_unspawned(&self) -> Option<Box<Task>> {
        self.unspawned.as_ref()?.lock().take()
    }

    /// As [`Flow::failed`](crate::Flow::failed).
    ///
    /// # Cancel safety
    ///
    /// Safe to cancel.
    pub async fn failed(&self) -> Option<Error> {
        self.shared.signal.verdict.until_published().await;
        self.shared.signal.verdict.error().cloned()
    }

    /// As [`Flow::stats`](crate::Flow::stats).
    pub fn stats(&self) -> Stats {
        self.shared.stats()
    }

    /// As [`Flow::mermaid`](crate::Flow::mermaid).
    pub fn mermaid(&self) -> String {
        self.stats().draw_mermaid(Counts::Hidden)
    }

    /// As [`Flow::dot`](crate::Flow::dot).
    pub fn dot(&self) -> String {
        self.stats().draw_dot(Counts::Hidden)
    }
}

impl fmt::Debug for FlowHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FlowHandle")
            .field("started", &self.shared.is_started())
            .field("finished", &self.shared.signal.verdict.is_final())
            .field("error", &self.shared.signal.verdict.error())
            .finish()
    }
}

#[track_caller]
pub(super) fn current_runtime() -> Handle {
    let Ok(runtime) = Handle::try_current() else {
        panic!(
            "recipience needs a tokio runtime here: a flow runs as a task, and so does a node with an \
             async, blocking or `through` step, or with an operator whose `Shape` is not `Passes` \
             or `Expands`. Call this within a runtime, or enter one with `Runtime::enter`"
        );
    };
    runtime
}
