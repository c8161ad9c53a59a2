//! Checks of a type that run in a constant. One that fails leaves [`Passed::Type`] unknown to rustc.

use std::marker::PhantomData;

use super::annotated::Annotated;
use super::stated::NodeType;
use crate::Recipience;

pub trait Passed<const VERDICT: bool> {
    type Type: ?Sized;
}

impl<T: ?Sized> Passed<true> for T {
    type Type = T;
}

/// As [`Passed`], for a type that may still have to be inferred.
pub trait LetsThrough<const VERDICT: bool> {
    type Type<T: ?Sized>: ?Sized;
}

impl LetsThrough<true> for () {
    type Type<T: ?Sized> = T;
}

/// Neither `Sized` nor a drop check may look into `T`, which can hold the very struct that asks.
pub const fn type_of<T: ?Sized>() -> PhantomData<*const T> {
    PhantomData
}

pub const fn is_annotated<T: Annotated + ?Sized>(_: PhantomData<*const T>) -> bool {
    true
}

pub const fn is_node_type<T: NodeType + ?Sized>(_: PhantomData<*const T>) -> bool {
    true
}

/// As [`Annotated`], but a generic type need not be `Send`. Finding that out could lead back to the struct
/// that asks.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not marked `#[recipience]`, so it makes no node",
    label = "not an annotated type",
    note = "put `#[recipience]` on the type, or make the node in place: `name = …`"
)]
pub trait Marked {}

/// As [`NodeType`], by [`Marked`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not the type of a node",
    label = "no node has this type",
    note = "write `Recipience<In, Out>`, `Source<Out>`, `Sink<In>`, or a type that is marked `#[recipience]`",
    note = "an operator's node is a `Recipience<In, Out>`; wire one that is an argument as `name = argument`"
)]
pub trait MarkedOrNode {}

#[diagnostic::do_not_recommend]
impl<T: Marked + ?Sized> MarkedOrNode for T {}

#[diagnostic::do_not_recommend]
impl<In, Out, Role> MarkedOrNode for Recipience<In, Out, Role> {}

pub const fn is_annotated_at_all<T: Marked + ?Sized>() -> bool {
    true
}

pub const fn is_node_type_at_all<T: MarkedOrNode + ?Sized>() -> bool {
    true
}

pub const fn is_sendable<T: Send + ?Sized>(_: PhantomData<*const T>) -> bool {
    true
}

/// Some value for a const parameter of this type.
pub trait StandIn {
    const VALUE: Self;
}

macro_rules! stand_in {
    ($value:literal: $($ty:ty),+) => {$(
        impl StandIn for $ty {
            const VALUE: Self = $value;
        }
    )+};
}

stand_in!(1: u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);
stand_in!(true: bool);
stand_in!('a': char);
