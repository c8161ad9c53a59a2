//! Checks that a name in `plumbing!` is one node, and that its role fits its place.

use super::annotated::Unmet;
use crate::Recipience;
use crate::op::Operator;
use crate::role::{Pulled, Relay, Terminal};

#[diagnostic::on_unimplemented(
    message = "`{N}` is not a node",
    label = "this is no node",
    note = "make one with `Recipience::new()`, `Type::recipience()`, `source::…` or `sink::…`",
    note = "an `Inlet` becomes a node with `sink::inlet(inlet)`, and an `Outlet` or another `Stream` with `source::try_stream(…)` or `source::stream(…)`",
    note = "an operator may stand for a node if it implements `op::Operator`, which needs all that it holds to be `Send`",
    note = "a function from `Wire` to `Wire` goes in `via(name = function)`"
)]
pub trait Node<N, Kind, Checked> {
    fn named(node: N, name: &'static str) -> Checked;
}

/// The subject of [`Node`]. Were that the value itself, rustc would say "not a node" of an operator
/// that turns out not to take what it is fed.
#[derive(Debug)]
pub enum Wiring {}

#[derive(Debug)]
pub enum AsItIs {}

#[derive(Debug)]
pub enum Applied {}

#[diagnostic::do_not_recommend]
impl<In, Out, Role> Node<Recipience<In, Out, Role>, AsItIs, Recipience<In, Out, Role>> for Wiring {
    fn named(mut node: Recipience<In, Out, Role>, name: &'static str) -> Recipience<In, Out, Role> {
        node.settings.name_in_plumbing = Some(name);
        node
    }
}

impl<In, Out, O> Node<O, Applied, Recipience<In, Out>> for Wiring
where
    In: Send + 'static,
    O: Operator<In, Out = Out>,
{
    fn named(operator: O, name: &'static str) -> Recipience<In, Out> {
        node(Recipience::new().apply(operator), name)
    }
}

/// Never applies. rustc would take any other value for an operator, if that were the only impl left.
#[diagnostic::do_not_recommend]
impl<N: Unmet> Node<N, (), N> for Wiring {
    fn named(node: N, _: &'static str) -> N {
        node
    }
}

pub fn node<N, Kind, Checked>(node: N, name: &'static str) -> Checked
where
    Wiring: Node<N, Kind, Checked>,
{
    Wiring::named(node, name)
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
    note = "to go on past a sink, put it in a fork: `a => fork(sink) => pipe(next)`",
    note = "to learn when it is done with an item, put an `ack` above it, or await a `receipt()` of the inlet"
)]
pub trait GivesItems<Checked> {
    fn check(self) -> Checked;
}

pub fn giver<N: GivesItems<Checked>, Checked>(node: N) -> Checked {
    node.check()
}

#[diagnostic::on_unimplemented(
    message = "a sink hands nothing on, so there is nothing to merge or join",
    label = "this sink ends its branch",
    note = "an `ack` above the sinks tells when all of them are done with an item: `a => ack(item => next(token)) => fork(one, other)`",
    note = "so does `inlet.receipt().await`, and `flow.await` waits for the end of every sink"
)]
pub trait Combined<Checked> {
    fn check(self) -> Checked;
}

pub fn combined<N: Combined<Checked>, Checked>(node: N) -> Checked {
    node.check()
}

#[diagnostic::on_unimplemented(
    message = "a sink hands nothing on, so there is nothing to acknowledge after it",
    label = "this follows a sink",
    note = "put the `ack` on a node above, where it waits for the sink: `a => ack(…) => pipe(sink)`"
)]
pub trait Acked<Checked> {
    fn check(self) -> Checked;
}

pub fn acked<N: Acked<Checked>, Checked>(node: N) -> Checked {
    node.check()
}

#[diagnostic::on_unimplemented(
    message = "`feed_back` cannot lead to a source or a sink",
    label = "this node does not both take items and hand them on",
    note = "put `pipe(again = Recipience::new())` after the source or before the sink, and write `feed_back(again)`"
)]
pub trait LoopTarget<Checked> {
    fn check(self) -> Checked;
}

pub fn loop_target<N: LoopTarget<Checked>, Checked>(node: N) -> Checked {
    node.check()
}

#[diagnostic::on_unimplemented(
    message = "this node has an inlet, so its field in the struct needs a type",
    label = "has no type",
    note = "state the node's type: `name: Recipience<In, Out> = …`"
)]
pub trait UntypedHead<Checked> {
    fn check(self) -> Checked;
}

pub fn untyped_head<N: UntypedHead<Checked>, Checked>(node: N) -> Checked {
    node.check()
}

#[diagnostic::on_unimplemented(
    message = "this node has an outlet, so its field in the struct needs a type",
    label = "has no type",
    note = "state the node's type: `name: Recipience<In, Out> = …`"
)]
pub trait UntypedLeaf<Checked> {
    fn check(self) -> Checked;
}

pub fn untyped_leaf<N: UntypedLeaf<Checked>, Checked>(node: N) -> Checked {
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
passes!(Combined: Relay, Pulled);
passes!(Acked: Relay, Pulled);
passes!(LoopTarget: Relay);
passes!(UntypedHead: Pulled);
passes!(UntypedLeaf: Terminal);

#[derive(Clone, Copy, Debug)]
pub struct SameName;

#[derive(Clone, Copy, Debug)]
pub struct OtherName;

#[diagnostic::on_unimplemented(
    message = "two different names in this wiring are spelt alike",
    label = "not the same name as the earlier one",
    note = "one is written in a `macro_rules!` and the other is passed to it, and they cannot share a field",
    note = "rename one of them; if they are meant as one node, pass the name to the macro"
)]
pub trait IsSameName {}

#[diagnostic::do_not_recommend]
impl IsSameName for SameName {}

pub fn same_name<Probe: IsSameName, Used>(_: Probe, _: Used) {}
