//! The types of a generic item form are checked in a constant, which must accept every valid one.
#![deny(warnings)]

use std::sync::Arc;

use recipience::sink::{self, Sink};
use recipience::source::{self, Source};
use recipience::{plumbing, recipience, Recipience};

/// A bound that no stand-in meets.
pub trait Shape: Send + 'static {
    /// Its area.
    type Area: Send;
}

impl Shape for char {
    type Area = u8;
}

/// An item with a bound.
#[recipience]
#[derive(Debug)]
pub struct Shaped<T: Shape>(pub T);

/// An item that holds the flow that it is for.
#[recipience]
#[derive(Debug)]
pub struct Job<T: Send + 'static>(pub T, pub Option<Arc<Jobs<T>>>);

plumbing! {
    /// It is named by its own items.
    #[derive(Debug)]
    pub struct Jobs<T> { jobs: Job<T> => pipe(run = sink::each(drop)); start = false }
}

plumbing! {
    /// Parameters in every position of a type.
    pub struct Odd<Item: Shape, U: ?Sized + Sync, const N: usize, const C: char>(
        areas: Source<Item::Area>,
        store: Sink<(Item, [Arc<U>; N])>,
    ) {
        areas => pipe(left: Recipience<<Item as Shape>::Area> = Recipience::new());
        shapes: Shaped<Item> => route(Shaped(item) => store((item, std::array::from_fn(|_| unreachable!("{C}")))));
        lists: Recipience<Box<dyn Iterator<Item = Item> + Send>> = Recipience::new() => pipe(end = sink::each(drop));
        start = false
    }
}

plumbing! {
    /// Its parameter is inferred from an argument.
    pub struct Inferred<T>(items: Source<T>) { items => pipe(end = sink::each(drop)); start = false }
}

/// Uses them.
pub fn main() {
    let _ = Jobs::<u8>::new().jobs.pipe(Job(1u8, None));
    let _ = Odd::<char, str, 2, 'c'>::new(source::iter([1]), sink::each(drop));
    let _ = Inferred::new(source::iter([1]));
}
