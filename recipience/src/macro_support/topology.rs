//! The calls that `plumbing!` makes: the hand-wiring calls, behind checks that explain themselves.

use std::convert::Infallible;
use std::marker::PhantomData;

use crate::role::{Pulled, Relay, Takes, Terminal};
use crate::{Flow, Inlet, Junction, Outlet, Plumbing, Recipience, SinkEnd, Wire};

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a node",
    label = "this is no node",
    note = "make one with `Recipience::new()`, `Type::recipience()`, `source::…` or `sink::…`"
)]
pub trait Node<Checked> {
    fn named(self, name: &'static str) -> Checked;
}

#[diagnostic::do_not_recommend]
impl<In, Out, Role> Node<Self> for Recipience<In, Out, Role> {
    fn named(mut self, name: &'static str) -> Self {
        self.settings.name_in_plumbing = Some(name);
        self
    }
}

pub fn node<N: Node<Checked>, Checked>(node: N, name: &'static str) -> Checked {
    node.named(name)
}

#[diagnostic::on_unimplemented(
    message = "nothing can be wired into a pulled source",
    label = "this source makes its own items",
    note = "put it at the start of a chain, or join it with others by `merge`"
)]
pub trait TakesItems<Checked> {
    fn check(self) -> Checked;
}

pub fn taker<N: TakesItems<Checked>, Checked>(node: N) -> Checked {
    node.check()
}

#[diagnostic::on_unimplemented(
    message = "nothing can be wired out of a sink",
    label = "this sink ends its branch",
    note = "to go on past a sink, put it in a fork: `a => fork(sink) => pipe(next)`"
)]
pub trait GivesItems<Checked> {
    fn check(self) -> Checked;
}

pub fn giver<N: GivesItems<Checked>, Checked>(node: N) -> Checked {
    node.check()
}

/// An impl per role: rustc would infer the result from a single generic one even if its bound failed.
macro_rules! passes {
    ($check:ident: $($role:ty),+) => {$(
        #[diagnostic::do_not_recommend]
        impl<In, Out> $check<Self> for Recipience<In, Out, $role> {
            fn check(self) -> Self {
                self
            }
        }
    )+};
}

passes!(TakesItems: Relay, Terminal);
passes!(GivesItems: Relay, Pulled);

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
pub trait Merges<Earlier, Later, Item> {
    fn merge<'p>(earlier: Wire<'p, Earlier>, later: Wire<'p, Later>) -> Wire<'p, Item>;
}

#[diagnostic::do_not_recommend]
impl<T: Send + 'static> Merges<T, T, T> for Edge {
    fn merge<'p>(earlier: Wire<'p, T>, later: Wire<'p, T>) -> Wire<'p, T> {
        earlier.merge(later)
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
    if start { plumbing.start_valid() } else { plumbing.hold().expect("the wiring was checked") }
}

/// For this crate's own tests: ready nodes take their steps in a random order.
pub fn shuffled(plumbing: Plumbing, seed: u64) -> Plumbing {
    plumbing.shuffled(seed)
}
