//! What an annotated type implements, and the checks of its constant settings.

use std::marker::PhantomData;
use std::time::Duration;

use crate::Recipience;

#[diagnostic::on_unimplemented(
    message = "`{Self}` is not marked `#[recipience]`, so it makes no node",
    label = "not an annotated type",
    note = "put `#[recipience]` on the type, or make the node in place: `name = …`"
)]
pub trait MakesNode<Node> {
    fn node() -> Node;
}

pub fn annotated<T: MakesNode<Node>, Node>(_: PhantomData<*const T>) -> Node {
    T::node()
}

/// Whether a generic type is `Send` depends on its arguments, so its attribute cannot check that.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be sent between threads, so it cannot be an item",
    label = "not `Send`",
    note = "look in its fields and type arguments for an `Rc`, a raw pointer or a `dyn Trait` without `+ Send`"
)]
pub trait Sendable<Checked> {}

#[diagnostic::do_not_recommend]
impl<T: Send> Sendable<T> for T {}

/// Never applies. rustc would infer the result from a single impl even if its bound failed.
#[diagnostic::do_not_recommend]
impl<T: Unmet> Sendable<(T,)> for T {}

pub trait Unmet {}

pub fn annotated_generic<T, Checked, Node>(_: PhantomData<*const T>) -> Node
where
    T: Sendable<Checked>,
    Checked: MakesNode<Node>,
{
    Checked::node()
}

/// Lets the item form of `plumbing!` name the type of an inlet.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not marked `#[recipience]`, so it makes no node",
    label = "not an annotated type",
    note = "put `#[recipience]` on the type, or make the node in place: `name = …`"
)]
pub trait Annotated {
    type Input;
}

/// Asked of `()`: were it asked of the type itself, rustc would show the message of [`MakesNode`].
#[diagnostic::on_unimplemented(
    message = "`{Type}` has `state`, so its node cannot be made from the type alone",
    label = "needs its state",
    note = "make the node in place: `name = {Type}::recipience(state)`"
)]
pub trait Stateless<Type, Node> {}

pub fn plain<T: Send + 'static>() -> Recipience<T> {
    Recipience::new()
}

#[track_caller]
pub const fn at_least_one(count: usize) -> usize {
    assert!(count > 0, "this must be at least 1: with 0, no item could ever pass");
    count
}

#[track_caller]
pub const fn some_time(duration: Duration) -> Duration {
    assert!(!duration.is_zero(), "this duration must be longer than zero");
    duration
}

/// Stands for a node whose attribute has an error, in code that will never be built.
pub const fn unbuilt<T>() -> T {
    panic!("the macro reported an error")
}
