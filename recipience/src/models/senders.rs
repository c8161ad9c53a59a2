//! Senders that wait: none is forgotten, and none is overtaken.

use std::future::poll_fn;
use std::pin::pin;

use futures::{FutureExt, SinkExt};
use loom::future::block_on;
use loom::thread;

use super::support::{
    drain, full_with_an_item_in_hand, model, model_with_preemptions, next, open, open_with,
};
use crate::cache::{Bound, Reader};
use crate::{Overflow, PipeError};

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

#[test]
fn a_new_send_never_takes_the_place_of_one_that_waits() {
    model_with_preemptions(2, || {
        let (inlet, mut outlet, _) = full_with_an_item_in_hand();
        let other = inlet.clone();
        let mut first = Box::pin(async move { inlet.send(4).await });
        assert!((&mut first).now_or_never().is_none());
        let senders = [
            thread::spawn(move || block_on(first)),
            thread::spawn(move || block_on(other.send(5))),
        ];
        assert_eq!(next(&mut outlet), 2);
        let [first, second] = senders;
        first.join().unwrap().unwrap();
        assert_eq!(drain(&mut outlet), (vec![3, 4, 5], None));
        second.join().unwrap().unwrap();
    });
}

#[test]
fn a_send_that_is_never_polled_again_holds_up_nobody() {
    model(|| {
        let bound = Bound { capacity: 1, overflow: Overflow::Wait, has_budget: false };
        let (inlet, mut outlet, _) = open_with(Reader::open, bound);
        inlet.pipe(1).unwrap();
        let other = inlet.clone();
        let mut forgotten = pin!(inlet.send(2));
        assert!((&mut forgotten).now_or_never().is_none());
        let sender = thread::spawn(move || block_on(other.send(3)));
        assert_eq!(next(&mut outlet), 1);
        sender.join().unwrap().unwrap();
        assert_eq!(next(&mut outlet), 3);
    });
}
