//! A running topology.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use super::handle::{FlowHandle, current_runtime};
use crate::base::runtime::Handle;
use crate::base::sync::Lock;
use crate::scheduler::Task;
use crate::{Error, Receipt, Stats};

/// A running topology. Await it for one result.
///
/// It gives the first real error, never one that teardown caused, and only after every source,
/// convert and sink has been dropped and every hook has run. Outlets may still hold items then.
///
/// A flow that is read on demand finishes only if its outlets are read or dropped.
///
/// Dropping a started flow leaves it running, but for [`abort_on_drop`](Self::abort_on_drop). Dropping
/// one that never started aborts it.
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
    aborts_on_drop: bool,
}

impl Flow {
    #[track_caller]
    pub(super) fn started(task: Box<Task>) -> Self {
        let shared = Arc::clone(task.shared());
        shared.start_unspawned();
        task.spawn(&current_runtime());
        Self { handle: FlowHandle { shared, unspawned: None }, aborts_on_drop: false }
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
        Self { handle: FlowHandle { shared, unspawned }, aborts_on_drop: false }
    }

    /// Starts a flow that was wired with `start = false`. Awaiting it does the same.
    ///
    /// # Panics
    ///
    /// If neither this call nor the wiring was made within a tokio runtime.
    #[track_caller]
    pub fn start(&self) {
        self.handle.start();
    }

    /// Drops cached items and pending work. Outlets and the flow end in
    /// [`ErrorKind::Aborted`](crate::ErrorKind::Aborted), unless they already have an error. After
    /// the flow has ended, or when all that is left is a rename that `sink::file` has begun, it does
    /// nothing.
    pub fn abort(&self) {
        self.handle.abort();
    }

    /// Stops the flow cleanly: every inlet closes before this returns, wherever its clones are, and
    /// every source stops. All that was accepted is delivered and flushed, and the flow gives `Ok`.
    ///
    /// A stream that was cut short must not pass for a whole one, though. A node with
    /// [`require_done`](crate::Recipience::require_done), `source::file` and `source::lines` end in
    /// [`ErrorKind::Aborted`](crate::ErrorKind::Aborted) after their items. That is then the flow's
    /// error if it has no other, and it stops no other branch, under `fail_fast` either.
    ///
    /// Any other source ends well wherever it stands, so a `fold` or a `sink::file` below it is
    /// completed with the items so far. Where that is wrong, give it `require_done`.
    ///
    /// [`source::until_drained`](crate::source::until_drained) and
    /// [`source::receiver`](crate::source::receiver) are told to stop, and are then read to their end.
    pub fn drain(&self) {
        self.handle.drain();
    }

    /// [Drains](Self::drain) the flow, and starts it if it is held. The future gives the flow's result,
    /// or aborts it once `deadline` has passed. It then waits for no blocking call, and for a sync
    /// convert only 10 ms. It does wait for a rename that an [abort](Self::abort) is too late for.
    ///
    /// ```
    /// use recipience::{Recipience, plumbing, sink};
    /// use std::time::Duration;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let (clicks, log) = (Recipience::<u8>::new(), sink::each(|click| println!("{click}")));
    /// let net = plumbing!(clicks => pipe(log));
    /// net.clicks.pipe(1)?;
    /// net.flow.shutdown(Duration::from_secs(5)).await?;
    /// assert_eq!(net.flow.stats().node("log").unwrap().items_out(), 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// The flow's error. After the deadline, an [`ErrorKind::Aborted`](crate::ErrorKind::Aborted) that
    /// says how many items each node dropped, and names any earlier error.
    ///
    /// # Panics
    ///
    /// As [`start`](Self::start). The future panics if it is polled outside a tokio runtime, or on one
    /// without timers.
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped, the flow goes on draining with no deadline.
    #[track_caller]
    pub fn shutdown(&self, deadline: Duration) -> impl Future<Output = Result<(), Error>> + use<> {
        self.handle.shutdown(deadline)
    }

    /// Starts the flow if it is held. The future gives the flow's result, or once `stop` resolves,
    /// that of [`shutdown(grace)`](Self::shutdown). What `stop` gives is ignored, an error too.
    ///
    /// ```
    /// use recipience::{plumbing, sink, source};
    /// use std::time::Duration;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let net = plumbing!(jobs = source::iter(1..=3) => pipe(work = sink::each(drop)));
    /// net.flow.run_until(tokio::signal::ctrl_c(), Duration::from_secs(5)).await?;
    /// assert_eq!(net.flow.stats().node("work").unwrap().items_out(), 3);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// As [`shutdown`](Self::shutdown).
    ///
    /// # Panics
    ///
    /// As [`shutdown`](Self::shutdown).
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
        self.handle.run_until(stop, grace)
    }

    /// Asks every operator to give up what it keeps, by [`Flush::Asked`](crate::op::Flush::Asked), from
    /// the first nodes down. The future resolves once all that the flow has accepted so far is
    /// [handled](crate::manual::delivery), but for what a node still keeps after that, such as the
    /// items of a `fold`. The flow goes on, and a held one is not started.
    ///
    /// ```
    /// use recipience::{Recipience, op, plumbing, sink};
    /// use std::time::Duration;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let net = plumbing!(
    ///     rows = Recipience::<u32>::new()
    ///         => pipe(batches = op::batch(500, Duration::from_secs(3_600)))
    ///         => pipe(store = sink::each(drop))
    /// );
    /// net.rows.pipe(1)?;
    /// net.flow.flush().await?;
    /// assert_eq!(net.flow.stats().node("store").unwrap().items_out(), 1);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// The future gives the error with which one of those items was lost, if any was.
    pub fn flush(&self) -> Receipt {
        self.handle.flush()
    }

    /// Makes dropping this abort the flow, as when the request that it serves is cancelled.
    #[must_use = "dropping it aborts the flow"]
    pub fn abort_on_drop(mut self) -> Self {
        self.aborts_on_drop = true;
        self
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

    /// A cloneable handle, to watch or stop the flow while another task awaits it.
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
        } else if self.aborts_on_drop {
            self.handle.abort_because("the flow was dropped");
        }
    }
}

impl fmt::Debug for Flow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Flow").field(&self.handle).finish()
    }
}
