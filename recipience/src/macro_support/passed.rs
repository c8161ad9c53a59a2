//! Checks of a type that run in a constant. One that fails leaves [`Passed::Type`] unknown to rustc.

use std::marker::PhantomData;

use super::annotated::Annotated;
use super::stated::NodeType;

pub trait Passed<const VERDICT: bool> {
    type Type: ?Sized;
}

impl<T: ?Sized> Passed<true> for T {
    type Type = T;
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

pub const fn is_sendable<T: Send + ?Sized>(_: PhantomData<*const T>) -> bool {
    true
}
