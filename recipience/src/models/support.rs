//! What the models share.

use std::sync::Arc;

use futures::StreamExt;
use loom::future::block_on;
use loom::thread::{self, JoinHandle};

use crate::cache::{Bound, Cache, Reader, Reading};
use crate::record::Record;
use crate::stage::Feed;
use crate::{ErrorKind, Inlet, Meta, Outlet, Overflow};

pub type Ends<T> = (Inlet<T>, Outlet<T>, Arc<Cache<T>>);

pub fn model(race: fn()) {
    model_with_preemptions(3, race);
}

/// For a race too long to search further in a few seconds.
pub fn model_with_preemptions(preemptions: usize, race: fn()) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 10_000;
    builder.check(race);
}

/// With room for the flow's task in a debug build.
pub fn spawn<R: Send + 'static>(code: impl FnOnce() -> R + Send + 'static) -> JoinHandle<R> {
    thread::Builder::new().stack_size(1 << 15).spawn(code).unwrap()
}

/// Without a supervisor, which would hide a lost wake-up by waking every sender.
pub fn open<T: Send + 'static>(capacity: usize, overflow: Overflow) -> Ends<T> {
    open_with(Reader::open_unsupervised, Bound { capacity, overflow, has_budget: false })
}

pub fn open_with<T>(open: fn(Bound, Reading, &Arc<Record>) -> Reader<T>, bound: Bound) -> Ends<T> {
    let record = Record::new(Meta::new(Vec::new(), None, || "".into()), None);
    let reader = open(bound, Reading::across_tasks(bound, None), &record);
    let cache = Arc::clone(reader.cache());
    (Inlet::new(Arc::clone(&cache), None), Outlet::new(Feed::Cache(reader), &record), cache)
}

/// Holds 1 and 2, of which 1 has been taken and 2 is in the reader's hand, and then 3.
pub fn full_with_an_item_in_hand() -> Ends<u8> {
    let (inlet, mut outlet, cache) = open(2, Overflow::Wait);
    inlet.pipe_all([1, 2]).unwrap();
    assert_eq!(next(&mut outlet), 1);
    inlet.pipe(3).unwrap();
    (inlet, outlet, cache)
}

pub fn next<T>(outlet: &mut Outlet<T>) -> T {
    block_on(outlet.next()).unwrap().unwrap()
}

pub fn drain<T>(outlet: &mut Outlet<T>) -> (Vec<T>, Option<ErrorKind>) {
    let mut items = Vec::new();
    loop {
        match block_on(outlet.next()) {
            Some(Ok(item)) => items.push(item),
            ending => return (items, ending.and_then(Result::err).map(|error| error.kind())),
        }
    }
}

/// Pipes 1 and 2 on a new thread, which gives those that were accepted.
pub fn pipe_two(inlet: Inlet<u8>) -> JoinHandle<Vec<u8>> {
    thread::spawn(move || [1, 2].into_iter().filter(|&n| inlet.pipe(n).is_ok()).collect())
}
