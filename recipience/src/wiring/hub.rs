//! Adding forks to a running node.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use tokio::runtime::Handle;

use super::Wire;
use super::board::{Board, Origin};
use crate::flow::driver::Driver;
use crate::flow::graft::Graft;
use crate::flow::shared::Shared;
use crate::node::role::Takes;
use crate::record::{Ending, HoldOpen, Record};
use crate::{Error, Meta, Recipience};

/// A cloneable handle on a running node, to add forks to it. Get one from [`Wire::hub`] or
/// [`Junction::hub`](crate::Junction::hub).
///
/// A node that has never had a branch caches for its first. A later fork gets what the node hands
/// on from then on, or its ending. While a hub lives, the node stays open with no branches, and
/// counts the items that nobody was there for as dropped; a pulled source is not read then.
///
/// ```
/// use futures::TryStreamExt;
/// use recipience::{Plumbing, Recipience};
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
/// let plumbing = Plumbing::new();
/// let (say, room) = plumbing.inlet(Recipience::<&str>::new());
/// let room = room.hub();
/// plumbing.start()?;
///
/// let mut member = room.fork(Recipience::new());
/// say.pipe("hello").unwrap();
/// assert_eq!(member.try_next().await?, Some("hello"));
/// # Ok(()) }
/// ```
pub struct Hub<T> {
    shared: Arc<Shared>,
    node: HoldOpen,
    item: PhantomData<fn(T) -> T>,
}

impl<T> Hub<T> {
    pub(super) fn new(shared: &Arc<Shared>, record: &Arc<Record>) -> Self {
        Self { shared: Arc::clone(shared), node: HoldOpen::new(record), item: PhantomData }
    }

    /// How many items this node has discarded, those that nobody was there for included.
    pub fn dropped(&self) -> u64 {
        self.node.record().dropped()
    }

    /// The node's meta.
    pub fn meta(&self) -> &Meta {
        &self.node.record().meta
    }

    /// Lets the nodes of a fork that came after the end take that ending, in a flow of their own.
    fn run_after_the_end(&self, mut graft: Graft) {
        let aborted = self.shared.abort_error().cloned().map(Ending::Failed);
        let ending = graft.hub.as_ref().and_then(|hub| hub.record().ending()).cloned();
        graft.end_edges_from_hub(ending.or(aborted).as_ref());
        let driver = Driver::new();
        driver.shared().submit(graft);
        driver.shared().start();
        if let Some(runtime) = Handle::try_current().ok().as_ref().or(self.shared.runtime.get()) {
            driver.spawn(runtime);
        }
    }
}

impl<T: Clone + Send + 'static> Hub<T> {
    /// Adds `node` as a branch. Gives its outlet, or `()` for a sink. It works from any thread.
    pub fn fork<U, Role>(&self, node: Recipience<T, U, Role>) -> Role::End<U>
    where
        U: Send + 'static,
        Role: Takes,
    {
        self.fork_with(|wire| Role::end(wire.pipe(node))).expect("one node on one wire is valid")
    }

    /// Adds any number of nodes, which all join the flow at the same moment.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Wiring`](crate::ErrorKind::Wiring), as from
    /// [`Plumbing::start`](crate::Plumbing::start). Nothing is added then, and the flow goes on.
    pub fn fork_with<R>(&self, wire_up: impl FnOnce(Wire<'_, T>) -> R) -> Result<R, Error> {
        let board = Board::new(&self.shared, Some(self.node.clone()));
        let record = self.node.record();
        let origin =
            Origin { slot: None, record: Arc::clone(record), copy: Some(Vec::extend_from_slice) };
        let ends = wire_up(Wire::new(&board, origin));
        let wired = board.finish().map(|graft| {
            let too_late =
                if record.ending().is_some() { Some(graft) } else { self.shared.submit(graft) };
            too_late.into_iter().for_each(|graft| self.run_after_the_end(graft));
        });
        self.shared.take_orphans().into_iter().for_each(|graft| self.run_after_the_end(graft));
        wired.map(|()| ends)
    }
}

impl<T> Clone for Hub<T> {
    fn clone(&self) -> Self {
        Self::new(&self.shared, self.node.record())
    }
}

impl<T> fmt::Debug for Hub<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hub").field("meta", self.meta()).finish()
    }
}
