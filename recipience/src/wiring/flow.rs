//! A running topology.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use tokio::runtime::Handle;

use super::handle::FlowHandle;
use crate::base::sync::Lock;
use crate::scheduler::Task;
use crate::{Error, Stats};

/// A running topology. Await it for one result.
///
/// It gives the first real error, never one that teardown caused, and only after every source,
/// convert and sink has been dropped and every hook has run. Outlets may still hold items then.
///
/// A flow that is read on demand finishes only if its outlets are read or dropped.
///
/// Dropping a started flow leaves it running. Dropping one that never started aborts it.
///
/// ```
/// use recipience::{ErrorKind, Recipience, plumbing, sink};
///
/// # #[tokio::main] async fn main() {
/// let (clicks, log) = (Recipience::<u8>::new(), sink::each(|click| println!("{click}")));
/// let net = plumbing!(clicks => pipe(log));
/// net.flow.abort();
/// assert_eq!(net.flow.await.unwrap_err().kind(), ErrorKind::Aborted);
/// # }
/// ```
///
/// # Cancel safety
///
/// Awaiting `&mut flow` is safe to cancel, and leaves the flow there for [`stats`](Self::stats).
pub struct Flow {
    handle: FlowHandle,
}

#[track_caller]
fn current_runtime() -> Handle {
    let Ok(runtime) = Handle::try_current() else {
        panic!(
            "recipience needs a tokio runtime here: a flow, or a node with an async, blocking or \
             `through` step, runs as a task. Call this within a runtime, or enter one with \
             `Runtime::enter`"
        );
    };
    runtime
}

impl Flow {
    #[track_caller]
    pub(super) fn started(task: Box<Task>) -> Self {
        let shared = Arc::clone(task.shared());
        shared.start_unspawned();
        task.spawn(&current_runtime());
        Self { handle: FlowHandle { shared, unspawned: None } }
    }

    pub(super) fn held(task: Box<Task>) -> Self {
        let shared = Arc::clone(task.shared());
        let unspawned = match Handle::try_current() {
            Ok(runtime) => {
                task.spawn(&runtime);
                None
            }
            Err(_) => Some(Arc::new(Lock::new(Some(task)))),
        };
        Self { handle: FlowHandle { shared, unspawned } }
    }

    /// Starts a flow that was wired with `start = false`. Awaiting it does the same.
    ///
    /// # Panics
    ///
    /// If neither this call nor the wiring was made within a tokio runtime.
    #[track_caller]
    pub fn start(&self) {
        if let Some(task) = self.handle.take_unspawned() {
            task.spawn(&current_runtime());
        }
        self.handle.shared.start();
    }

    /// Drops cached items and pending work. Outlets and the flow end in
    /// [`ErrorKind::Aborted`](crate::ErrorKind::Aborted), unless they already have an error. After
    /// the flow has ended it does nothing.
    pub fn abort(&self) {
        self.handle.abort();
    }

    /// Gives the first error as soon as there is one, while other branches run on, or `None` when
    /// the flow has ended well. It does not start the flow.
    ///
    /// # Cancel safety
    ///
    /// Safe to cancel.
    pub async fn failed(&self) -> Option<Error> {
        self.handle.failed().await
    }

    /// Every node's state and counts, now. Prints as a table.
    pub fn stats(&self) -> Stats {
        self.handle.stats()
    }

    /// The topology as a Mermaid flowchart. [`Stats::mermaid`] adds the counts.
    pub fn mermaid(&self) -> String {
        self.handle.mermaid()
    }

    /// The topology in Graphviz's DOT language. [`Stats::dot`] adds the counts.
    pub fn dot(&self) -> String {
        self.handle.dot()
    }

    /// A cloneable handle, to watch or abort the flow while another task awaits it.
    pub fn handle(&self) -> FlowHandle {
        self.handle.clone()
    }
}

impl Future for Flow {
    type Output = Result<(), Error>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        self.start();
        self.handle.shared.signal.verdict.poll_final(cx.waker())
    }
}

impl Drop for Flow {
    fn drop(&mut self) {
        if !self.handle.shared.is_started() {
            self.handle.abort_because("the flow was dropped before it started");
        }
    }
}

impl fmt::Debug for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Flow").field(&self.handle).finish()
    }
}
