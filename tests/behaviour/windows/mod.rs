//! Windows in event time.

mod delivery;
mod idleness;
mod table;
mod times;

use std::time::Duration;

use recipience::op::{Operator, Window};
use recipience::source;

use crate::support::*;

/// An item is its own time, in seconds.
fn at(second: &u32) -> Duration {
    seconds((*second).into())
}

fn list(all: &mut Vec<u32>, item: &u32) {
    all.push(*item);
}

fn append(all: &mut Vec<u32>, other: &Vec<u32>) {
    all.extend(other);
}

type Listed = Window<(), Vec<u32>>;

/// Each window's start in seconds, and its value.
fn by_start<Key, Total>(windows: Vec<Window<Key, Total>>) -> Vec<(u64, Total)> {
    windows.into_iter().map(|window| (window.start.as_secs(), window.value)).collect()
}

async fn results<T: Send + 'static, O: Operator<T>>(input: Vec<T>, operator: O) -> Vec<O::Out> {
    items(source::iter(input).apply(operator).into_outlet()).await
}
