//! The output of a node, while it is being wired.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use super::board::Board;
use super::draft::{Origin, Origins};
use super::site::Site;
use crate::node::role::{Relay, Takes, Terminal, sealed};
use crate::record::Record;
use crate::scheduler::cloning;
use crate::sink::Sink;
use crate::{Error, Outlet, Recipience};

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
    pub(super) board: &'p Board,
    /// More than one after a merge.
    pub(super) origins: Origins,
    item: PhantomData<fn(T) -> T>,
}

impl<'p, T: Send + 'static> Wire<'p, T> {
    pub(super) fn new(board: &'p Board, origin: Origin) -> Self {
        Self { board, origins: Origins::from_buf([origin]), item: PhantomData }
    }

    pub(super) fn merging(board: &'p Board, origins: Origins) -> Self {
        Self { board, origins, item: PhantomData }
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
        Wire::new(self.board, self.board.add(&self.origins, node, |_| {}))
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
            Origin { copy: Some(cloning::<T>()), ..origin.clone() }
        });
        Self { board: self.board, origins: origins.collect(), item: PhantomData }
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

    /// A wire of the errors that this node's converts return. With each, the node goes on to its next
    /// item. After a merge, it has those of every merged node.
    ///
    /// Panics, errors from above, and the failure of a source or of a `through` stream still end the
    /// node, and the branch with it. A full branch pushes back. Once the branch has failed or left,
    /// the next error ends the node as it would without one.
    ///
    /// ```
    /// use futures::TryStreamExt;
    /// use recipience::{Plumbing, source};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let plumbing = Plumbing::new();
    /// let numbers = plumbing.source(source::iter(["1", "x", "3"]).try_convert(str::parse::<u8>));
    /// let (errors, numbers) = (numbers.catch().outlet(), numbers.outlet());
    /// plumbing.start()?;
    ///
    /// assert_eq!(numbers.try_collect::<Vec<_>>().await?, [1, 3]);
    /// assert_eq!(errors.try_collect::<Vec<_>>().await?.len(), 1);
    /// # Ok(()) }
    /// ```
    pub fn catch(&self) -> Wire<'p, Error> {
        Wire {
            board: self.board,
            origins: self.origins.iter().map(|origin| self.board.add_catch(origin)).collect(),
            item: PhantomData,
        }
    }

    /// As [`pipe`](Self::pipe), and also gives the [`catch`](Self::catch) of `node`. This is the way
    /// to catch the errors of a sink.
    pub fn pipe_catching<U, Role>(
        self,
        node: Recipience<T, U, Role>,
    ) -> (Role::Next<'p, U>, Wire<'p, Error>)
    where
        U: Send + 'static,
        Role: Takes,
    {
        let wire = self.feed(node);
        let errors = wire.catch();
        (Role::next(wire), errors)
    }

    /// Goes on through a sub-graph. The nodes that it adds are part of this flow, named `name/inner`.
    ///
    /// ```
    /// use recipience::{Plumbing, Recipience, Wire, sink, source};
    ///
    /// fn cleaned<'p>(lines: Wire<'p, &'static str>) -> Wire<'p, &'static str> {
    ///     lines.pipe(Recipience::new().convert(str::trim).meta("name", "trim"))
    /// }
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let plumbing = Plumbing::new();
    /// plumbing.source(source::iter([" a "])).via("clean", cleaned).pipe(sink::each(drop));
    /// assert!(plumbing.start()?.stats().node("clean/trim").is_some());
    /// # Ok(()) }
    /// ```
    pub fn via<U: Send + 'static>(
        mut self,
        name: &str,
        sub_graph: impl FnOnce(Self) -> Wire<'p, U>,
    ) -> Wire<'p, U> {
        let outer = self.origins.iter().find_map(|origin| origin.scope.clone());
        let inner =
            outer.as_ref().map_or_else(|| name.into(), |outer| format!("{outer}/{name}").into());
        self.set_scope(Some(inner));
        let mut end = sub_graph(self);
        end.set_scope(outer);
        match end.origins.as_slice() {
            [only] if only.side.is_none() => end,
            _ => end.feed(Recipience::new().meta("name", name)),
        }
    }

    fn set_scope(&mut self, scope: Option<Arc<str>>) {
        self.origins.iter_mut().for_each(|origin| origin.scope.clone_from(&scope));
    }

    /// The only wire from a node, which is added if need be.
    pub(super) fn alone_at_a_node(self, name: &'static str) -> (&'p Board, Origin) {
        let mut wire = match self.origins.as_slice() {
            [only] if self.board.is_alone(only) => self,
            _ => {
                let mut node = Recipience::new();
                node.settings.name_in_plumbing = Some(name);
                self.feed(node)
            }
        };
        (wire.board, wire.origins.swap_remove(0))
    }

    /// Ends the wire at one node, which needs no branch yet.
    pub(super) fn end_for_hub(self) -> Site<T> {
        match self.origins.as_slice() {
            [only] if only.side.is_none() => self.board.note_hub(only),
            _ => return self.feed(Recipience::new()).end_for_hub(),
        }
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
