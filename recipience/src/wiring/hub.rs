//! Adding forks to a running node.

use std::fmt;
use std::sync::Arc;

use super::board::Board;
use super::draft::Origin;
use super::site::Site;
use super::wire::Wire;
use crate::base::runtime::Handle;
use crate::node::role::Takes;
use crate::record::HoldOpen;
use crate::scheduler::{Graft, Needs, Task, cloning};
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
    site: Site<T>,
    node: HoldOpen,
}

impl<T: Send + 'static> Wire<'_, T> {
    /// Ends the wire in a [`Hub`], to add forks while the flow runs.
    pub fn hub(self) -> Hub<T>
    where
        T: Clone,
    {
        Hub::at(self.end_for_hub())
    }
}

impl<T> Hub<T> {
    pub(super) fn at(site: Site<T>) -> Self {
        Self { node: HoldOpen::new(&site.record), site }
    }

    /// How many items this node has discarded, those that nobody was there for included.
    pub fn dropped(&self) -> u64 {
        self.node.record().dropped()
    }

    /// The node's meta.
    pub fn meta(&self) -> &Meta {
        &self.node.record().meta
    }

    fn submit(&self, fork: Option<Graft>) {
        let shared = &self.site.shared;
        if shared.submit(fork) == Needs::NewTask {
            let task = Task::after_the_end(shared);
            if let Some(runtime) = Handle::try_current().ok().or_else(|| shared.runtime()) {
                task.spawn(&runtime);
            }
        }
    }
}

impl<T: Clone + Send + 'static> Hub<T> {
    /// Adds `node` as a branch. Gives its outlet, or `()` for a sink. It works from any thread.
    ///
    /// A node with a `budget`, or with a `through` below an `ack`, is not added. Its outlet then ends in
    /// [`ErrorKind::Wiring`](crate::ErrorKind::Wiring).
    pub fn fork<U, Role>(&self, node: Recipience<T, U, Role>) -> Role::End<U>
    where
        U: Send + 'static,
        Role: Takes,
    {
        self.graft(|wire| Role::end(wire.pipe(node))).0
    }

    /// As [`fork`](Self::fork), for a client: its errors, its panics and an overflow end only itself,
    /// under `fail_fast` too, and are not the flow's.
    ///
    /// To cut off a client that stalls, give it a capacity and [`Overflow::Fail`](crate::Overflow::Fail).
    /// That is also the policy for a capacity that it only has from the flow. With one of its own and
    /// `Wait`, it holds the others up like any branch. The error comes after the items that it has
    /// cached, so a listener that is stuck in a write needs a timeout of its own.
    pub fn subscribe<U, Role>(&self, mut node: Recipience<T, U, Role>) -> Role::End<U>
    where
        U: Send + 'static,
        Role: Takes,
    {
        node.settings.is_isolated = true;
        self.fork(node)
    }

    /// Keeps clones of the last `items` that the node hands on from now, and gives them to each later
    /// branch first, with no gap and no repeat. They take none of its capacity. The node then no longer caches for its first branch.
    /// A branch that comes after the end gets only the ending.
    ///
    /// It gives a clone of this hub, so that it can follow [`Wire::hub`].
    ///
    /// ```
    /// use futures::TryStreamExt;
    /// use recipience::{Plumbing, Recipience};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let plumbing = Plumbing::new();
    /// let (say, room) = plumbing.inlet(Recipience::<u8>::new());
    /// let room = room.hub().keep_last(2);
    /// plumbing.start()?;
    ///
    /// let mut early = room.subscribe(Recipience::new());
    /// say.pipe_all([1, 2, 3]).unwrap();
    /// while early.try_next().await? != Some(3) {}
    ///
    /// let late = room.subscribe(Recipience::new());
    /// (4..=4).for_each(say.callback());
    /// assert_eq!(late.try_collect::<Vec<_>>().await?, [2, 3, 4]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Panics
    ///
    /// If `items` is 0.
    #[track_caller]
    pub fn keep_last(&self, items: usize) -> Self {
        assert!(items > 0, "`keep_last` must be at least 1");
        let mut graft = Graft::at(Some(self.node.clone()));
        graft.history = Some((items, cloning::<T>()));
        self.submit(Some(graft));
        self.clone()
    }

    /// Adds any number of nodes, which all join the flow at the same moment.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Wiring`](crate::ErrorKind::Wiring), as from
    /// [`Plumbing::start`](crate::Plumbing::start). Nothing is added then, and the flow goes on.
    pub fn fork_with<R>(&self, wire_up: impl FnOnce(Wire<'_, T>) -> R) -> Result<R, Error> {
        let (ends, added) = self.graft(wire_up);
        added.map(|()| ends)
    }

    fn graft<R>(&self, wire_up: impl FnOnce(Wire<'_, T>) -> R) -> (R, Result<(), Error>) {
        let mut submission = Submission { hub: self, fork: None };
        let mut board = Board::new(&self.site.shared, self.site.defaults, Some(self.node.clone()));
        let origin = Origin::main(None, Arc::clone(self.node.record()), self.site.pacing, None);
        let origin = Origin { copy: Some(cloning::<T>()), ..origin };
        let ends = wire_up(Wire::new(&board, origin));
        (ends, board.finish().map(|fork| submission.fork = Some(fork)))
    }
}

/// It is made even after a mistake or a panic, since the fork may have hubs whose own forks wait for it.
struct Submission<'a, T> {
    hub: &'a Hub<T>,
    fork: Option<Graft>,
}

impl<T> Drop for Submission<'_, T> {
    fn drop(&mut self) {
        self.hub.submit(self.fork.take());
    }
}

impl<T> Clone for Hub<T> {
    fn clone(&self) -> Self {
        Self::at(self.site.clone())
    }
}

impl<T> fmt::Debug for Hub<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hub").field("meta", self.meta()).finish()
    }
}
