//! The calls that `plumbing!` makes: the hand-wiring calls, behind checks that explain themselves.

use std::convert::Infallible;
use std::marker::PhantomData;

use crate::role::{Pulled, Relay, Takes, Terminal};
use crate::{Flow, Inlet, Junction, Outlet, Plumbing, Recipience, SinkEnd, Wire};

pub trait Head<In, Out>: Sized {
    type End;

    fn wire(plumbing: &Plumbing, node: Recipience<In, Out, Self>) -> (Self::End, Wire<'_, Out>);
}

impl<In: Send + 'static, Out: Send + 'static> Head<In, Out> for Relay {
    type End = Inlet<In>;

    fn wire(plumbing: &Plumbing, node: Recipience<In, Out>) -> (Inlet<In>, Wire<'_, Out>) {
        plumbing.inlet(node)
    }
}

impl<Out: Send + 'static> Head<Infallible, Out> for Pulled {
    type End = Junction<Out>;

    fn wire(
        plumbing: &Plumbing,
        node: Recipience<Infallible, Out, Self>,
    ) -> (Junction<Out>, Wire<'_, Out>) {
        let wire = plumbing.source(node);
        (Junction::at(&wire), wire)
    }
}

pub fn head<In, Out, R: Head<In, Out>>(
    plumbing: &Plumbing,
    node: Recipience<In, Out, R>,
) -> (R::End, Wire<'_, Out>) {
    R::wire(plumbing, node)
}

/// The subject of the checks that compare two types. It arrives in the same argument as they do, so
/// that rustc knows both before it looks for an impl, and infers one from the other only if it must.
#[derive(Debug)]
pub struct Edge;

pub fn input_of<In, Out, Role>(_: &Recipience<In, Out, Role>) -> PhantomData<In> {
    PhantomData
}

#[diagnostic::on_unimplemented(
    message = "this node takes `{In}`, but it is fed `{Fed}`",
    label = "takes `{In}`",
    note = "put a node that converts `{Fed}` to `{In}` before it, or give it `input = {Fed}`"
)]
pub trait Joins<Fed, In> {
    fn check(wire: Wire<'_, Fed>) -> Wire<'_, In>;
}

#[diagnostic::do_not_recommend]
impl<T> Joins<T, T> for Edge {
    fn check(wire: Wire<'_, T>) -> Wire<'_, T> {
        wire
    }
}

pub fn edge<Fed, In, E: Joins<Fed, In>>(
    parts: (E, Wire<'_, Fed>, PhantomData<In>),
) -> Wire<'_, In> {
    E::check(parts.1)
}

/// Gives the node's role too, which [`leaf`] needs.
pub fn feed<In, Out, R>(
    wire: Wire<'_, In>,
    node: Recipience<In, Out, R>,
) -> (PhantomData<R>, Wire<'_, Out>)
where
    In: Send + 'static,
    Out: Send + 'static,
    R: Takes,
{
    (PhantomData, wire.feed(node))
}

pub fn middle<R, T: Send + 'static>(_: PhantomData<R>, wire: &Wire<'_, T>) -> Junction<T> {
    Junction::at(wire)
}

pub trait Leaf<Out>: Takes {
    type Field;

    fn field(wire: Wire<'_, Out>) -> Self::Field;
}

impl<Out: Send + 'static> Leaf<Out> for Relay {
    type Field = Outlet<Out>;

    fn field(wire: Wire<'_, Out>) -> Outlet<Out> {
        wire.outlet()
    }
}

impl Leaf<()> for Terminal {
    type Field = SinkEnd;

    fn field(wire: Wire<'_, ()>) -> SinkEnd {
        SinkEnd::at(wire.record())
    }
}

pub fn leaf<R: Leaf<Out>, Out>(_: PhantomData<R>, wire: Wire<'_, Out>) -> R::Field {
    R::field(wire)
}

/// The end of a head that feeds only its `catch` or an `ack`, and so has an outlet too.
pub trait Alone<Out> {
    type Field;

    fn with(self, outlet: Outlet<Out>) -> Self::Field;
}

impl<In, Out> Alone<Out> for Inlet<In> {
    type Field = (Self, Outlet<Out>);

    fn with(self, outlet: Outlet<Out>) -> Self::Field {
        (self, outlet)
    }
}

impl<Out> Alone<Out> for Junction<Out> {
    type Field = Outlet<Out>;

    fn with(self, outlet: Outlet<Out>) -> Outlet<Out> {
        outlet
    }
}

pub fn alone<E: Alone<Out>, Out: Send + 'static>(end: E, wire: Wire<'_, Out>) -> E::Field {
    end.with(wire.outlet())
}

#[diagnostic::on_unimplemented(
    message = "this node feeds more than one other, so `{Self}` must be `Clone`",
    label = "each branch gets its own `{Self}`",
    note = "add `#[derive(Clone)]` to the type, or have the node emit `Arc<{Self}>`",
    note = "to send each item down only one branch, use `route(pattern => node(item), …)`, which needs no `Clone`"
)]
pub trait Forkable: Sized {
    fn branch<'p>(wire: &Wire<'p, Self>) -> Wire<'p, Self>;
}

#[diagnostic::do_not_recommend]
impl<T: Clone + Send + 'static> Forkable for T {
    fn branch<'p>(wire: &Wire<'p, T>) -> Wire<'p, T> {
        wire.branch()
    }
}

#[derive(Debug)]
pub struct Fan<'p, T> {
    wire: Wire<'p, T>,
    branch: fn(&Wire<'p, T>) -> Wire<'p, T>,
}

pub fn fan<T: Forkable>(wire: Wire<'_, T>) -> Fan<'_, T> {
    Fan { wire, branch: T::branch }
}

pub fn branch<'p, T>(fan: &Fan<'p, T>) -> Wire<'p, T> {
    (fan.branch)(&fan.wire)
}

#[diagnostic::on_unimplemented(
    message = "a merge needs one item type, but this node emits `{Later}` and an earlier one `{Earlier}`",
    label = "emits `{Later}`",
    note = "convert them to one type first, such as an enum with a variant for each"
)]
pub trait Merges<Earlier, Later, Item> {
    fn merge<'p>(earlier: Wire<'p, Earlier>, later: Wire<'p, Later>) -> Wire<'p, Item>;

    fn check(later: Wire<'_, Later>) -> Wire<'_, Item>;
}

#[diagnostic::do_not_recommend]
impl<T: Send + 'static> Merges<T, T, T> for Edge {
    fn merge<'p>(earlier: Wire<'p, T>, later: Wire<'p, T>) -> Wire<'p, T> {
        earlier.merge(later)
    }

    fn check(later: Wire<'_, T>) -> Wire<'_, T> {
        later
    }
}

pub fn merge<'p, Earlier, Later, Item, E>(
    parts: (E, Wire<'p, Earlier>, Wire<'p, Later>),
) -> Wire<'p, Item>
where
    E: Merges<Earlier, Later, Item>,
{
    E::merge(parts.1, parts.2)
}

#[track_caller]
pub fn flow(plumbing: Plumbing, start: bool) -> Flow {
    plumbing.into_flow(start)
}
