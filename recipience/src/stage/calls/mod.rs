//! An async convert or sink, with several calls in flight.

mod concurrent;
mod wake_list;

pub(crate) use concurrent::{Concurrency, Concurrent};
