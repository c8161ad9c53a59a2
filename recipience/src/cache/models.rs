//! Loom runs the real inlet, cache and outlet through every interleaving of each race. A lost
//! wake-up shows as a deadlock. `LOOM_MAX_PREEMPTIONS` raises the bound on the search.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;

use futures::{FutureExt, SinkExt, StreamExt};
use loom::future::block_on;
use loom::thread;

use super::{AnyCache, Bound, Cache, Overflow};
use crate::record::Record;
use crate::stage::Feed;
use crate::{Error, ErrorKind, Inlet, Meta, Outlet, PipeError};

fn model(race: fn()) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(3);
    builder.check(race);
}

fn open<T>(capacity: usize, overflow: Overflow) -> (Inlet<T>, Outlet<T>, Arc<Cache<T>>) {
    let record = Record::new(Meta::new(Vec::new(), String::new), "");
    let (cache, reader) = Cache::open(Bound { capacity, overflow }, &record);
    (Inlet::new(Arc::clone(&cache), false), Outlet::new(Feed::Cache(reader), &record), cache)
}

fn unbounded<T>() -> (Inlet<T>, Outlet<T>, Arc<Cache<T>>) {
    open(usize::MAX, Overflow::Wait)
}

/// Holds 1 and 2, of which 1 has been taken and 2 is in the reader's hand, and then 3.
fn full_with_an_item_in_hand() -> (Inlet<u8>, Outlet<u8>, Arc<Cache<u8>>) {
    let (inlet, mut outlet, cache) = open(2, Overflow::Wait);
    inlet.pipe_all([1, 2]).unwrap();
    assert_eq!(next(&mut outlet), 1);
    inlet.pipe(3).unwrap();
    (inlet, outlet, cache)
}

fn next<T>(outlet: &mut Outlet<T>) -> T {
    block_on(outlet.next()).unwrap().unwrap()
}

fn drain<T>(outlet: &mut Outlet<T>) -> (Vec<T>, Option<ErrorKind>) {
    let mut items = Vec::new();
    loop {
        match block_on(outlet.next()) {
            Some(Ok(item)) => items.push(item),
            ending => return (items, ending.and_then(Result::err).map(|error| error.kind())),
        }
    }
}

/// Pipes 1 and 2 on a new thread, which gives those that were accepted.
fn pipe_two(inlet: Inlet<u8>) -> thread::JoinHandle<Vec<u8>> {
    thread::spawn(move || [1, 2].into_iter().filter(|&n| inlet.pipe(n).is_ok()).collect())
}

#[test]
fn a_push_wakes_the_listener_without_an_ending_to_help() {
    model(|| {
        let (inlet, mut outlet, _) = unbounded();
        let producer = pipe_two(inlet.clone());
        assert_eq!([next(&mut outlet), next(&mut outlet)], [1, 2]);
        producer.join().unwrap();
    });
}

#[test]
fn a_push_against_done_is_delivered_or_handed_back() {
    model(|| {
        let (inlet, mut outlet, _) = unbounded();
        let producer = pipe_two(inlet.clone());
        let ender = thread::spawn(move || inlet.done());
        assert_eq!(drain(&mut outlet), (producer.join().unwrap(), None));
        ender.join().unwrap();
    });
}

#[test]
fn a_push_against_a_leaving_listener_is_counted_and_freed_or_handed_back() {
    model(|| {
        let (inlet, outlet, _) = unbounded();
        let (item, other) = (Arc::new(()), inlet.clone());
        let copies = [Arc::clone(&item), Arc::clone(&item)];
        let producer =
            thread::spawn(move || copies.into_iter().flat_map(|copy| other.pipe(copy)).count());
        drop(outlet);
        let accepted = producer.join().unwrap();
        assert_eq!((inlet.dropped(), Arc::strong_count(&item)), (accepted as u64, 1));
    });
}

#[test]
fn a_push_against_an_abort_is_delivered_counted_or_handed_back() {
    model(|| {
        let (inlet, mut outlet, cache) = unbounded();
        let producer = pipe_two(inlet.clone());
        let aborter = thread::spawn(move || cache.abort(&Error::aborted("by the model")));
        let (delivered, ending) = drain(&mut outlet);
        let accepted = producer.join().unwrap();
        aborter.join().unwrap();
        assert!(ending == Some(ErrorKind::Aborted) && accepted.starts_with(&delivered));
        assert_eq!(inlet.dropped(), (accepted.len() - delivered.len()) as u64);
    });
}

#[test]
fn a_push_that_drops_the_oldest_against_a_take_keeps_the_newest() {
    model(|| {
        let (inlet, mut outlet, _) = open(1, Overflow::DropOldest);
        let producer = pipe_two(inlet);
        let delivered = drain(&mut outlet).0;
        producer.join().unwrap();
        assert!(matches!((&delivered[..], outlet.dropped()), ([1, 2], 0) | ([2], 1)));
    });
}

#[test]
fn one_freed_place_goes_to_at_most_one_of_two_producers() {
    model(|| {
        let (inlet, mut outlet, _) = full_with_an_item_in_hand();
        let producers = [pipe_two(inlet.clone()), pipe_two(inlet)];
        assert_eq!(next(&mut outlet), 2);
        assert!(producers.into_iter().flat_map(|producer| producer.join().unwrap()).count() <= 1);
    });
}

#[test]
fn a_waiting_sender_is_woken_by_a_take_that_needs_no_lock() {
    model(|| {
        let (inlet, mut outlet, _) = full_with_an_item_in_hand();
        let sender = thread::spawn(move || block_on(inlet.send(4)));
        assert_eq!(next(&mut outlet), 2);
        sender.join().unwrap().unwrap();
        assert_eq!(drain(&mut outlet), (vec![3, 4], None));
    });
}

#[test]
fn a_waiting_flow_is_woken_by_a_take_that_needs_no_lock() {
    model(|| {
        let (_inlet, mut outlet, cache) = full_with_an_item_in_hand();
        let has_room = move |cx: &mut std::task::Context<'_>| match cache.gauge(cx.waker(), 2) {
            2 => Poll::Pending,
            held => Poll::Ready(held),
        };
        let flow = thread::spawn(move || block_on(poll_fn(has_room)));
        next(&mut outlet);
        assert_eq!(flow.join().unwrap(), 1);
    });
}

#[test]
fn a_waiting_sender_against_a_close_gets_its_item_back() {
    model(|| {
        let (inlet, outlet, _) = full_with_an_item_in_hand();
        let watcher = inlet.clone();
        let sender = thread::spawn(move || block_on(inlet.send(4)));
        let watcher = thread::spawn(move || block_on(watcher.closed()));
        drop(outlet);
        assert_eq!(sender.join().unwrap(), Err(PipeError::Closed(4)));
        watcher.join().unwrap();
    });
}

#[test]
fn a_cancelled_receive_against_its_wake_up_loses_nothing() {
    model(|| {
        let (inlet, mut outlet, _) = unbounded();
        let producer = pipe_two(inlet.clone());
        let first = outlet.next().now_or_never().flatten().map(Result::unwrap);
        assert_eq!([first.unwrap_or_else(|| next(&mut outlet)), next(&mut outlet)], [1, 2]);
        producer.join().unwrap();
    });
}

#[test]
fn a_cancelled_send_against_its_wake_up_does_not_strand_another_sender() {
    model(|| {
        let (inlet, mut outlet, _) = full_with_an_item_in_hand();
        let other = inlet.clone();
        let patient = thread::spawn(move || block_on(inlet.send(4)));
        let impatient = thread::spawn(move || other.send(5).now_or_never().is_some());
        next(&mut outlet);
        if impatient.join().unwrap() {
            next(&mut outlet);
        }
        patient.join().unwrap().unwrap();
    });
}

#[test]
fn a_returned_reservation_wakes_a_waiting_sender() {
    model(|| {
        let (mut reserving, _outlet, _) = open(1, Overflow::Wait);
        block_on(poll_fn(|cx| reserving.poll_ready_unpin(cx))).unwrap();
        let other = reserving.clone();
        let sender = thread::spawn(move || block_on(other.send(1)));
        drop(reserving);
        sender.join().unwrap().unwrap();
    });
}
