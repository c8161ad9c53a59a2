//! Nothing keeps its thread for long, however much is cached. The tests count items, not time: a
//! convert that sleeps longer than the whole budget must be followed by a yield.

use std::time::Duration;

use futures::{StreamExt, TryStreamExt};
use recipience::{Recipience, plumbing, sink};
use tokio::task::yield_now;

use crate::support::*;

fn slow_from(first_slow: u32, calls: &Counter) -> impl FnMut(u32) -> u32 + use<> {
    let calls = calls.clone();
    move |n| {
        if n >= first_slow {
            std::thread::sleep(Duration::from_millis(2));
            calls.bump();
        }
        n
    }
}

/// How many slow calls the flow makes before this task, on the same thread, runs again.
async fn calls_before_yielding(a: Recipience<u32>, calls: &Counter) -> usize {
    let discard = sink::each(drop);
    let net = plumbing!(a => pipe(discard));
    net.a.pipe_all(0..20_000).unwrap();
    while calls.get() == 0 {
        yield_now().await;
    }
    net.flow.abort();
    calls.get()
}

#[tokio::test]
async fn a_slow_convert_hands_each_result_on_before_it_goes_on() {
    let calls = Counter::default();
    let (a, b) = (plain().convert(slow_from(0, &calls)), plain());
    let mut net = plumbing!(a => pipe(b));
    net.a.pipe_all(0..100_000).unwrap();
    for n in 0..5 {
        assert_eq!(next(&mut net.b).await, n);
        assert!(calls.get() <= n as usize + 2, "{calls:?}");
    }
    net.flow.abort();
}

#[tokio::test]
async fn a_convert_that_turns_slow_is_noticed_within_the_stated_stride() {
    let calls = Counter::default();
    let made = calls_before_yielding(plain().convert(slow_from(10_000, &calls)), &calls).await;
    assert!(made <= 128 + 1, "{made}");
}

#[tokio::test]
async fn a_filter_that_skips_everything_yields_too() {
    let calls = Counter::default();
    let skipping = plain().convert(slow_from(0, &calls)).filter_map(|_| None);
    assert!(calls_before_yielding(skipping, &calls).await <= 2);
}

#[tokio::test]
async fn an_async_convert_that_never_waits_yields_too() {
    let calls = Counter::default();
    let mut slow = slow_from(0, &calls);
    let node = plain().convert_async(move |n| std::future::ready(slow(n)));
    assert!(calls_before_yielding(node, &calls).await <= 2);
}

#[tokio::test]
async fn a_through_stage_that_reads_without_yielding_is_paused() {
    let calls = Counter::default();
    let slow = slow_from(0, &calls);
    let folding =
        plain().through(|input| input.map_ok(slow).try_filter(|_| std::future::ready(false)));
    assert!(calls_before_yielding(folding, &calls).await <= 8);
}

#[tokio::test]
async fn a_listener_with_a_long_backlog_lets_other_tasks_run() {
    let (inlet, mut outlet) = plain().split();
    inlet.pipe_all(0..100_000).unwrap();
    let other = tokio::spawn(async {});
    let mut read = 0;
    while !other.is_finished() {
        outlet.next().await;
        read += 1;
        assert!(read < 10_000);
    }
}

#[tokio::test]
async fn a_sender_that_never_has_to_wait_lets_other_tasks_run() {
    let (inlet, _outlet) = plain().split();
    let other = tokio::spawn(async {});
    for sent in (0..).take_while(|_| !other.is_finished()) {
        inlet.send(sent).await.unwrap();
        assert!(sent < 10_000);
    }
}
