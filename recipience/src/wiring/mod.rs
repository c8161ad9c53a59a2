//! Wiring by hand, which is also what `plumbing!` expands to.

mod alone;
mod board;
mod ends;
mod hub;
mod wire;

use std::fmt;
use std::sync::{Mutex, PoisonError};

use tokio_util::sync::CancellationToken;

pub use ends::{Junction, SinkEnd};
pub use hub::Hub;
pub use wire::Wire;

use crate::flow::driver::Driver;
use crate::source::Source;
use crate::{Error, Flow, Inlet, Recipience};
use board::Board;

/// Wires a topology that is known only at run time. For any other, use
/// [`plumbing!`](crate::plumbing), which expands to these same calls.
///
/// A node is moved in once, together with all its inputs, so there can be no cycle.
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
    board: Board,
    /// Never locked: the mutex only makes `Plumbing` `Sync`, so that it can be borrowed across an await.
    driver: Mutex<Driver>,
}

impl Plumbing {
    /// An empty topology.
    pub fn new() -> Self {
        let driver = Driver::new();
        Self { board: Board::new(driver.shared(), None), driver: driver.into() }
    }

    /// Makes the first failure end the other branches at once, with that same error. By default
    /// they go on.
    pub fn fail_fast(mut self, fail_fast: bool) -> Self {
        self.driver().set_fail_fast(fail_fast);
        self
    }

    /// Aborts the flow when `token` is cancelled.
    pub fn cancel_on(mut self, token: CancellationToken) -> Self {
        self.driver().set_cancel(token);
        self
    }

    /// Adds a node that nothing feeds. Gives its inlet, and the wire from it.
    pub fn inlet<In, Out>(&self, node: Recipience<In, Out>) -> (Inlet<In>, Wire<'_, Out>)
    where
        In: Send + 'static,
        Out: Send + 'static,
    {
        let require_done = node.settings.require_done;
        let (cache, origin) = self.board.add(Vec::new(), node);
        (Inlet::new(cache, require_done), Wire::new(&self.board, origin))
    }

    /// Adds a pulled source. Gives the wire from it.
    pub fn source<T: Send + 'static>(&self, source: Source<T>) -> Wire<'_, T> {
        Wire::new(&self.board, self.board.add(Vec::new(), source).1)
    }

    /// Starts the flow.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Wiring`](crate::ErrorKind::Wiring) if a wire leads nowhere, an edge was made
    /// twice, or wires of two plumbings were merged. Every outlet then ends with that error too.
    ///
    /// # Panics
    ///
    /// Outside a tokio runtime.
    #[track_caller]
    pub fn start(self) -> Result<Flow, Error> {
        let flow = self.hold()?;
        flow.start();
        Ok(flow)
    }

    /// Makes the flow without starting it, as `start = false` does. It holds items and endings
    /// until [`Flow::start`] is called or it is awaited.
    ///
    /// # Errors
    ///
    /// As [`start`](Self::start).
    pub fn hold(self) -> Result<Flow, Error> {
        let graft = self.board.finish()?;
        self.board.shared.submit(graft);
        Ok(Flow::held(self.driver.into_inner().unwrap_or_else(PoisonError::into_inner)))
    }

    /// For wiring that was checked before it got here.
    pub(crate) fn hold_valid(self) -> Flow {
        self.hold().expect("the wiring was checked")
    }

    fn driver(&mut self) -> &mut Driver {
        self.driver.get_mut().unwrap_or_else(PoisonError::into_inner)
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
