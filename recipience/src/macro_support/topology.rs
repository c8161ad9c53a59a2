//! The calls that `plumbing!` makes: the hand-wiring calls, behind checks that explain themselves.

use std::convert::Infallible;

use crate::role::{Gives, Pulled, Relay, Takes, Terminal};
use crate::{Flow, Inlet, Junction, Outlet, Plumbing, Recipience, SinkEnd, Wire};

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a node",
    label = "this is no node",
    note = "make one with `Recipience::new()`, `Type::recipience()`, `source::…` or `sink::…`"
)]
pub trait Node {
    type In: Send + 'static;
    type Out: Send + 'static;
    type Role;

    fn into_node(self) -> Recipience<Self::In, Self::Out, Self::Role>;
}

#[diagnostic::do_not_recommend]
impl<In: Send + 'static, Out: Send + 'static, Role> Node for Recipience<In, Out, Role> {
    type In = In;
    type Out = Out;
    type Role = Role;

    fn into_node(self) -> Self {
        self
    }
}

pub fn node<N: Node>(node: N, name: &'static str) -> Recipience<N::In, N::Out, N::Role> {
    let mut node = node.into_node();
    node.settings.name_in_plumbing = Some(name);
    node
}

/// A node of a role that can be fed.
pub trait Taker<In, Out>: Sized {
    type In: Send + 'static;
    type Out: Send + 'static;
    type Role: Takes;

    fn check(node: Recipience<In, Out, Self>) -> Recipience<Self::In, Self::Out, Self::Role>;
}

impl<In: Send + 'static, Out: Send + 'static, Role: Takes> Taker<In, Out> for Role {
    type In = In;
    type Out = Out;
    type Role = Role;

    fn check(node: Recipience<In, Out, Role>) -> Recipience<In, Out, Role> {
        node
    }
}

pub fn taker<In, Out, R: Taker<In, Out>>(
    node: Recipience<In, Out, R>,
) -> Recipience<R::In, R::Out, R::Role> {
    R::check(node)
}

/// A node of a role that hands items on.
pub trait Giver<In, Out>: Sized {
    type Out: Send + 'static;
    type Role;

    fn check(node: Recipience<In, Out, Self>) -> Recipience<In, Self::Out, Self::Role>;
}

impl<In, Out: Send + 'static, Role: Gives> Giver<In, Out> for Role {
    type Out = Out;
    type Role = Role;

    fn check(node: Recipience<In, Out, Role>) -> Recipience<In, Out, Role> {
        node
    }
}

pub fn giver<In, Out, R: Giver<In, Out>>(
    node: Recipience<In, Out, R>,
) -> Recipience<In, R::Out, R::Role> {
    R::check(node)
}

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

/// The subject of the checks that compare two types. With a known `Self`, inference runs both ways.
#[derive(Debug)]
pub enum Edge {}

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

pub fn edge<Fed, In>(wire: Wire<'_, Fed>) -> Wire<'_, In>
where
    Edge: Joins<Fed, In>,
{
    Edge::check(wire)
}

pub fn middle<'p, In, Out, R>(
    wire: Wire<'p, In>,
    node: Recipience<In, Out, R>,
) -> (Junction<Out>, Wire<'p, Out>)
where
    In: Send + 'static,
    Out: Send + 'static,
    R: Takes,
{
    let wire = wire.feed(node);
    (Junction::at(&wire), wire)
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

pub fn leaf<In, Out, R>(wire: Wire<'_, In>, node: Recipience<In, Out, R>) -> R::Field
where
    In: Send + 'static,
    Out: Send + 'static,
    R: Leaf<Out>,
{
    R::field(wire.feed(node))
}

#[diagnostic::on_unimplemented(
    message = "this node feeds more than one other, so `{Self}` must be `Clone`",
    label = "each branch gets its own `{Self}`",
    note = "add `#[derive(Clone)]` to the type, or have the node emit `Arc<{Self}>`"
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
pub trait Merges<Earlier, Later> {
    type Item;

    fn merge<'p>(earlier: Wire<'p, Earlier>, later: Wire<'p, Later>) -> Wire<'p, Self::Item>;
}

#[diagnostic::do_not_recommend]
impl<T: Send + 'static> Merges<T, T> for Edge {
    type Item = T;

    fn merge<'p>(earlier: Wire<'p, T>, later: Wire<'p, T>) -> Wire<'p, T> {
        earlier.merge(later)
    }
}

pub fn merge<'p, Earlier, Later>(
    earlier: Wire<'p, Earlier>,
    later: Wire<'p, Later>,
) -> Wire<'p, <Edge as Merges<Earlier, Later>>::Item>
where
    Edge: Merges<Earlier, Later>,
{
    Edge::merge(earlier, later)
}

#[track_caller]
pub fn flow(plumbing: Plumbing, start: bool) -> Flow {
    let flow = plumbing.hold_valid();
    if start {
        flow.start();
    }
    flow
}
