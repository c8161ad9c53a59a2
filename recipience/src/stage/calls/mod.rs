//! An async convert or sink, with several calls in flight.

mod concurrent;
mod keys;
mod slots;
mod wake_list;

pub(crate) use concurrent::{Concurrency, Concurrent};
pub(crate) use keys::{ByKey, Keys};
