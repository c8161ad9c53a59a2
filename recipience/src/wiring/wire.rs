//! The output of a node, while it is being wired.

use std::fmt;
use std::sync::Arc;

use smallvec::smallvec;

use super::board::{Board, Origin, Origins};
use super::site::Site;
use crate::node::role::{Relay, Takes, Terminal, sealed};
use crate::record::Record;
use crate::sink::Sink;
use crate::{Outlet, Recipience};

/// The output of a node, while it is being wired by hand. See [`Plumbing`](crate::Plumbing).
///
/// [`fork`](Self::fork) goes on from the same node and [`pipe`](Self::pipe) from the next:
///
/// ```text
/// a.fork(b).fork(c).pipe(d).pipe(e)
///
/// a -+- b
///    +- c
///    +- d --- e
/// ```
#[must_use = "a wire must lead somewhere: call `pipe`, `outlet` or `hub`"]
pub struct Wire<'p, T> {
    board: &'p Board,
    /// More than one after a merge.
    origins: Origins<T>,
}

impl<'p, T: Send + 'static> Wire<'p, T> {
    pub(super) fn new(board: &'p Board, origin: Origin<T>) -> Self {
        Self { board, origins: smallvec![origin] }
    }

    /// Feeds `node` and goes on from it. After a sink there is nothing to go on from, and this
    /// gives `()`.
    pub fn pipe<U, Role>(self, node: Recipience<T, U, Role>) -> Role::Next<'p, U>
    where
        U: Send + 'static,
        Role: Takes,
    {
        Role::next(self.feed(node))
    }

    pub(crate) fn feed<U, Role>(self, node: Recipience<T, U, Role>) -> Wire<'p, U>
    where
        U: Send + 'static,
        Role: sealed::Role,
    {
        Wire::new(self.board, self.board.add(self.origins, node).1)
    }

    /// Branches off into a sink, and goes on from the same node. For any other kind of branch, use
    /// [`branch`](Self::branch).
    pub fn fork(self, sink: Sink<T>) -> Self
    where
        T: Clone,
    {
        self.branch().pipe(sink);
        self
    }

    /// A second wire from the same node. Each gets every item.
    pub fn branch(&self) -> Self
    where
        T: Clone,
    {
        let origins = self.origins.iter().map(|origin| {
            self.board.note_other_wire(origin);
            Origin { copy: Some(Vec::extend_from_slice), ..origin.clone() }
        });
        Self { board: self.board, origins: origins.collect() }
    }

    /// Joins two wires, so that what comes next is fed by both, fairly. It ends when both have, and
    /// fails with the first that fails.
    ///
    /// Two wires from one node, or from different plumbings, are a wiring error.
    pub fn merge(mut self, other: Self) -> Self {
        if std::ptr::eq(self.board, other.board) {
            self.origins.extend(other.origins);
        } else {
            for board in [self.board, other.board] {
                board.note_mistake(other.record(), "it is merged with a node of another plumbing");
            }
        }
        self
    }

    /// Ends the wire in an outlet to listen on.
    pub fn outlet(self) -> Outlet<T> {
        let own = match self.origins.as_slice() {
            [only] => self.board.own_outlet(only),
            _ => None,
        };
        own.unwrap_or_else(|| self.feed(Recipience::new()).outlet())
    }

    /// Ends the wire at one node, which needs no branch yet.
    pub(super) fn end_for_hub(self) -> Site<T> {
        let [only] = self.origins.as_slice() else {
            return self.feed(Recipience::new()).end_for_hub();
        };
        self.board.note_hub(only);
        self.site()
    }

    pub(super) fn site(&self) -> Site<T> {
        Site::at(self.board, &self.origins[0])
    }

    pub(crate) fn record(&self) -> &Arc<Record> {
        &self.origins[0].record
    }
}

impl<T> fmt::Debug for Wire<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.origins.iter().map(|origin| origin.record.meta.name()).collect();
        f.debug_struct("Wire").field("from", &names).finish()
    }
}

impl Takes for Relay {
    type Next<'p, T: Send + 'static> = Wire<'p, T>;
    type End<T> = Outlet<T>;

    fn next<T: Send + 'static>(wire: Self::Next<'_, T>) -> Self::Next<'_, T> {
        wire
    }

    fn end<T: Send + 'static>(next: Wire<'_, T>) -> Outlet<T> {
        next.outlet()
    }
}

impl Takes for Terminal {
    type Next<'p, T: Send + 'static> = ();
    type End<T> = ();

    fn next<T: Send + 'static>(_: <Relay as Takes>::Next<'_, T>) -> Self::Next<'_, T> {}

    fn end<T: Send + 'static>((): ()) {}
}
