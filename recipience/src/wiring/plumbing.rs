//! A topology while it is being wired.

use std::fmt;
use std::sync::Arc;

use sync_wrapper::SyncWrapper;
use tokio_util::sync::CancellationToken;

use super::board::Board;
use super::flow::Flow;
use super::wire::Wire;
use crate::node::{checked_capacity, checked_read_ahead};
use crate::scheduler::{Defaults, Task};
use crate::source::Source;
use crate::{Error, Inlet, Recipience};

/// Wires a topology that is known only at run time. For any other, use
/// [`plumbing!`](crate::plumbing), which expands to these same calls.
///
/// A node is moved in once, together with all its inputs, so the only way back up is
/// [`feed_back`](Wire::feed_back).
///
/// ```
/// use futures::TryStreamExt;
/// use recipience::{Plumbing, Recipience, sink};
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
/// // a -+- log
/// //    +- ×2 --- ×3 --- ×5
/// let plumbing = Plumbing::new();
/// let (inlet, a) = plumbing.inlet(Recipience::<u32>::new());
/// let mut wire = a.fork(sink::each(|n| println!("{n}")));
/// for factor in [2, 3, 5] {
///     wire = wire.pipe(Recipience::new().convert(move |n| n * factor));
/// }
/// let outlet = wire.outlet();
/// let flow = plumbing.start()?;
///
/// (1..=2).for_each(inlet.callback());
/// assert_eq!(outlet.try_collect::<Vec<_>>().await?, [30, 60]);
/// flow.await
/// # }
/// ```
#[must_use = "plumbing does nothing until it is started"]
pub struct Plumbing {
    pub(super) board: Board,
    task: SyncWrapper<Box<Task>>,
}

impl Plumbing {
    /// An empty topology.
    pub fn new() -> Self {
        let task = Task::new();
        Self { board: Board::new(task.shared(), Defaults::default(), None), task: task.into() }
    }

    /// Makes the first failure end the other branches at once, with that same error. By default
    /// they go on.
    pub fn fail_fast(mut self, fail_fast: bool) -> Self {
        self.task.get_mut().set_fail_fast(fail_fast);
        self
    }

    /// Aborts the flow when `token` is cancelled.
    pub fn cancel_on(mut self, token: CancellationToken) -> Self {
        self.task.get_mut().set_cancel(token);
        self
    }

    /// [Drains](Flow::drain) the flow when `token` is cancelled.
    pub fn drain_on(mut self, token: CancellationToken) -> Self {
        self.task.get_mut().set_drain(token);
        self
    }

    /// Sets the [`capacity`](Recipience::capacity) of every node that is added from now on, through a
    /// [`Hub`](crate::Hub) too, and has none of its own. A `send` at the head then feels the slowest
    /// sink, as in a chain of bounded channels.
    ///
    /// # Panics
    ///
    /// If `items` is 0.
    #[track_caller]
    pub fn capacity(mut self, items: usize) -> Self {
        self.board.defaults.capacity = Some(checked_capacity(items));
        self
    }

    /// Sets the [`read_ahead`](Recipience::read_ahead) of every node that is added from now on,
    /// through a [`Hub`](crate::Hub) too, and has none of its own.
    ///
    /// # Panics
    ///
    /// If `items` is 0.
    #[track_caller]
    pub fn read_ahead(mut self, items: usize) -> Self {
        self.board.defaults.read_ahead = Some(checked_read_ahead(items));
        self
    }

    /// Makes every node that is added from now on [`parallel`](Recipience::parallel), through a
    /// [`Hub`](crate::Hub) too. With `false`, only those are that say so themselves.
    pub fn parallel(mut self, parallel: bool) -> Self {
        self.board.defaults.is_parallel = parallel;
        self
    }

    /// Adds a node that nothing feeds. Gives its inlet, and the wire from it.
    pub fn inlet<In, Out>(&self, node: Recipience<In, Out>) -> (Inlet<In>, Wire<'_, Out>)
    where
        In: Send + 'static,
        Out: Send + 'static,
    {
        let mut inlet = None;
        let flow = Some(Arc::clone(&self.board.shared) as _);
        let origin =
            self.board.add(&[], node, |cache| inlet = Some(Inlet::new(Arc::clone(cache), flow)));
        (inlet.expect("every node has a cache"), Wire::new(&self.board, origin))
    }

    /// Adds a pulled source. Gives the wire from it.
    pub fn source<T: Send + 'static>(&self, source: Source<T>) -> Wire<'_, T> {
        Wire::new(&self.board, self.board.add(&[], source, |_| {}))
    }

    /// Starts the flow.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Wiring`](crate::ErrorKind::Wiring) if a wire leads nowhere, an edge was made
    /// twice, wires of two plumbings were merged or joined, or an `ack`, a `budget`, a join or a loop
    /// stands where it cannot. Every outlet then ends with that error too.
    ///
    /// # Panics
    ///
    /// Outside a tokio runtime.
    #[track_caller]
    pub fn start(self) -> Result<Flow, Error> {
        Ok(Flow::started(self.into_task()?))
    }

    /// Makes the flow without starting it, as `start = false` does. It holds items and endings
    /// until [`Flow::start`] is called or it is awaited.
    ///
    /// # Errors
    ///
    /// As [`start`](Self::start).
    pub fn hold(self) -> Result<Flow, Error> {
        self.into_task().map(Flow::held)
    }

    pub(crate) fn into_task(mut self) -> Result<Box<Task>, Error> {
        let graft = self.board.finish()?;
        let mut task = self.task.into_inner();
        task.set_first_nodes(graft);
        Ok(task)
    }

    /// For `plumbing!`, which cannot see every mistake. After one, the flow has only that error to give.
    #[track_caller]
    pub(crate) fn into_flow(mut self, starts: bool) -> Flow {
        let graft = self.board.finish();
        let mut task = self.task.into_inner();
        match graft {
            Ok(graft) => task.set_first_nodes(graft),
            Err(mistake) => _ = task.shared().signal.verdict.offer(&mistake),
        }
        drop(self.board);
        if starts { Flow::started(task) } else { Flow::held(task) }
    }

    /// For wiring that was checked before it got here.
    #[track_caller]
    pub(crate) fn start_valid(self) -> Flow {
        self.start().expect("the wiring was checked")
    }
}

impl Default for Plumbing {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Plumbing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plumbing").finish_non_exhaustive()
    }
}
