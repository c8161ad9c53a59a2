//! `state` with each kind of convert, and the keys that act before it.
#![deny(warnings)]

use std::cell::Cell;
use std::sync::Arc;
use std::time::Duration;

use recipience::{recipience, Recipience};

const TICK: Duration = Duration::from_millis(10);

/// Generic state that is not `Clone`.
#[recipience(input = T, state = Option<T>, convert = |item, seen| Self(seen.replace(item)))]
#[derive(Debug)]
pub struct Kept<T>(pub Option<T>);

/// An async closure, whose parameters are inferred.
#[recipience(input = String, state = Arc<str>, convert = async |text, end| Self(text + &end))]
#[derive(Debug)]
pub struct Ended(pub String);

/// Blocking, with state that is not `Sync`.
#[recipience(state = Cell<u8>, convert = |n: u8, step| Self(n + step.get()), blocking, ordered_by = |n| n % 2)]
#[derive(Debug)]
pub struct Raised(pub u8);

/// The input follows from the closure's `Vec`.
#[recipience(rate_limit = (N, TICK), batch = (N * 2, TICK), convert = |all: Vec<u8>| Self(all.len()))]
#[derive(Debug)]
pub struct Counted<const N: usize>(pub usize);

/// `TryFrom` gets the batch.
#[recipience(input = T, batch = (2, TICK))]
#[derive(Debug)]
pub struct Page<T>(pub Vec<T>);

impl<T> From<Vec<T>> for Page<T> {
    fn from(items: Vec<T>) -> Self {
        Self(items)
    }
}

/// No convert at all.
#[recipience(debounce = TICK, read_ahead = 1)]
#[derive(Debug)]
pub struct Settled;

/// Uses them.
pub fn main() {
    let _: Recipience<char, Kept<char>> = Kept::recipience(None);
    let _: Recipience<String, Ended> = Ended::recipience(".".into());
    let _: Recipience<u8, Raised> = Raised::recipience(Cell::new(1));
    let _: Recipience<u8, Counted<3>> = Counted::recipience();
    let _: Recipience<u8, Page<u8>> = Page::recipience();
    let _: Recipience<Settled> = Settled::recipience();
}
