//! Pushes against takes, endings and aborts.

use std::sync::Arc;

use futures::{FutureExt, StreamExt};
use loom::thread;

use super::support::{Ends, drain, full_with_an_item_in_hand, model, next, open, pipe_two};
use crate::cache::AnyCache;
use crate::{Error, ErrorKind, Overflow};

fn unbounded<T: Send + 'static>() -> Ends<T> {
    open(usize::MAX, Overflow::Wait)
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
        let aborter = thread::spawn(move || {
            cache.abort(&Error::aborted("by the model"));
            cache.clear();
        });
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
fn a_cancelled_receive_against_its_wake_up_loses_nothing() {
    model(|| {
        let (inlet, mut outlet, _) = unbounded();
        let producer = pipe_two(inlet.clone());
        let first = outlet.next().now_or_never().flatten().map(Result::unwrap);
        assert_eq!([first.unwrap_or_else(|| next(&mut outlet)), next(&mut outlet)], [1, 2]);
        producer.join().unwrap();
    });
}
