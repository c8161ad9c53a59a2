//! The `Type` of `name: Type = …`: that it is the node's, and the field that follows from it.

use std::convert::Infallible;
use std::marker::PhantomData;

use super::annotated::Annotated;
use super::steps::SubGraph;
use crate::role::{Pulled, Terminal};
use crate::{Hub, Inlet, Junction, Outlet, Recipience, SinkEnd};

/// The field for each place in the graph. A place that the role cannot take is refused elsewhere.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not the type of a node",
    label = "no node has this type",
    note = "write `Recipience<In, Out>`, `Source<Out>`, `Sink<In>`, or a type that is marked `#[recipience]`",
    note = "an operator's node is a `Recipience<In, Out>`; wire one that is an argument as `name = argument`"
)]
pub trait NodeType {
    type Item;
    type Head;
    type Middle;
    type Leaf;
    type Alone;
}

#[diagnostic::do_not_recommend]
impl<In, Out> NodeType for Recipience<In, Out> {
    type Item = Out;
    type Head = Inlet<In>;
    type Middle = Junction<Out>;
    type Leaf = Outlet<Out>;
    type Alone = (Inlet<In>, Outlet<Out>);
}

#[diagnostic::do_not_recommend]
impl<Out> NodeType for Recipience<Infallible, Out, Pulled> {
    type Item = Out;
    type Head = Junction<Out>;
    type Middle = Junction<Out>;
    type Leaf = Outlet<Out>;
    type Alone = Outlet<Out>;
}

#[diagnostic::do_not_recommend]
impl<In> NodeType for Recipience<In, (), Terminal> {
    type Item = ();
    type Head = SinkEnd;
    type Middle = SinkEnd;
    type Leaf = SinkEnd;
    type Alone = SinkEnd;
}

#[diagnostic::do_not_recommend]
impl<T: Annotated> NodeType for T {
    type Item = T;
    type Head = Inlet<T::Input>;
    type Middle = Junction<T>;
    type Leaf = Outlet<T>;
    type Alone = (Inlet<T::Input>, Outlet<T>);
}

#[diagnostic::on_unimplemented(
    message = "this node is a `{Self}`, not a `{Stated}`",
    label = "not the type of this node",
    note = "the type before `=` is the node's, such as `Recipience<In, Out>`, `Source<Out>` or `Sink<In>`"
)]
pub trait HasType<Stated, Checked> {
    fn check(self) -> Checked;
}

macro_rules! has_type {
    ($([$($generics:tt)*] $node:ty as $stated:ty;)+) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generics)*> HasType<$stated, Self> for $node {
            fn check(self) -> Self {
                self
            }
        }
    )+};
}

has_type! {
    [In, Out, Role] Recipience<In, Out, Role> as Self;
    [T: Annotated] Recipience<T::Input, T> as T;
    [F, In, Out] SubGraph<'_, F, In, Out> as Recipience<In, Out>;
}

pub fn stated<Stated, N: HasType<Stated, Checked>, Checked>(
    pair: (PhantomData<Stated>, N),
) -> Checked {
    pair.1.check()
}

/// One argument for both, which an error can underline as a whole.
pub fn paired<Stated, N>(node: N) -> (PhantomData<Stated>, N) {
    (PhantomData, node)
}

#[diagnostic::on_unimplemented(
    message = "this hub is a `{Self}`, not a `{Stated}`",
    label = "not the type of this hub"
)]
pub trait HubHasType<Stated, Checked> {
    fn check(self) -> Checked;
}

#[diagnostic::do_not_recommend]
impl<T> HubHasType<Self, Self> for Hub<T> {
    fn check(self) -> Self {
        self
    }
}

pub fn stated_hub<Stated, H: HubHasType<Stated, Checked>, Checked>(
    pair: (PhantomData<Stated>, H),
) -> Checked {
    pair.1.check()
}
