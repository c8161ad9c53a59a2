//! A merge is fair, ends with all its inputs, and fails with the first that fails.

use std::sync::Arc;

use futures::{StreamExt, TryStreamExt};
use recipience::{ErrorKind, Outlet, Overflow, Plumbing, Wire, plumbing, sink, source};
use tokio::sync::Notify;

use crate::support::*;

/// How often each of the inputs 0, 1 and 2 comes up in the first 3,000 items.
async fn shares(outlet: Outlet<u32>) -> [usize; 3] {
    let first: Vec<_> = within(outlet.take(3_000).try_collect()).await.unwrap();
    [0, 1, 2].map(|input| first.iter().filter(|&&n| n == input).count())
}

fn assert_fair(shares: [usize; 3], case: &str) {
    assert!(shares.iter().all(|share| (800..=1_200).contains(share)), "{case}: {shares:?}");
}

#[tokio::test(start_paused = true)]
async fn it_ends_only_when_all_its_inputs_have() {
    let (a, b, both) = (plain(), plain(), plain());
    let mut net = plumbing!(merge(a, b) => pipe(both));
    (1..=1).for_each(net.a.callback());
    assert_eq!(next(&mut net.both).await, 1);
    assert!(is_pending(net.both.next()).await);
    (2..=2).for_each(net.b.callback());
    assert_eq!(items(net.both).await, [2]);
}

#[tokio::test(start_paused = true)]
async fn it_fails_with_the_first_that_fails_and_closes_the_rest() {
    let (a, b, both) = (plain(), plain(), plain());
    let net = plumbing!(merge(a, b) => pipe(both));
    net.a.pipe(1).unwrap();
    net.b.error(Boom(0));
    within(net.a.closed()).await;
    let (got, error) = failure(net.both).await;
    assert_eq!((got, origin(&error)), (vec![1], (ErrorKind::Source, "b")));
}

#[tokio::test(start_paused = true)]
async fn full_inlets_take_turns() {
    for capacity in [None, Some(1), Some(7), Some(500)] {
        let (a, b, c, all) = (plain(), plain(), plain(), bounded(capacity));
        let net = plumbing!(merge(a, b, c) => pipe(all));
        for (n, inlet) in (0..).zip([net.a, net.b, net.c]) {
            inlet.pipe_all([n; 5_000]).unwrap();
        }
        assert_fair(shares(net.all).await, &format!("{capacity:?}"));
    }
}

#[tokio::test(start_paused = true)]
async fn endless_sources_take_turns_through_every_kind_of_backpressure() {
    for (inner, outer) in
        [(None, None), (Some(1), None), (None, Some(1)), (Some(1), Some(1)), (Some(9), Some(4))]
    {
        let [a, b, c] = [0, 1, 2].map(|n| source::iter(std::iter::repeat(n)));
        let (all, out) = (bounded(inner), bounded(outer));
        let net = plumbing!(merge(a, b, c) => pipe(all) => pipe(out));
        assert_fair(shares(net.out).await, &format!("{inner:?} then {outer:?}"));
    }
}

#[tokio::test(start_paused = true)]
async fn an_input_at_the_end_of_a_longer_chain_gets_its_turn_too() {
    for capacity in [None, Some(1), Some(7)] {
        let [a, b, c] = [0, 1, 2].map(|n| source::iter(std::iter::repeat(n)));
        let (b1, c1, c2, all) = (plain(), plain(), plain(), bounded(capacity));
        let net =
            plumbing!(b => pipe(b1); c => pipe(c1) => pipe(c2); merge(a, b1, c2) => pipe(all));
        assert_fair(shares(net.all).await, &format!("{capacity:?}"));
    }
}

#[tokio::test(start_paused = true)]
async fn an_input_of_two_merges_is_not_starved_by_their_other_inputs() {
    let [a, b, c] = [0, 1, 2].map(|n| source::iter(std::iter::repeat(n)));
    let (left, right) = (bounded(Some(4)), bounded(Some(4)));
    let mut net = plumbing!(merge(a, b) => pipe(left); merge(a, c) => pipe(right));
    let mut from_a = 0;
    for _ in 0..1_000 {
        for outlet in [&mut net.left, &mut net.right] {
            from_a += usize::from(next(outlet).await == 0);
            settle().await;
        }
    }
    assert!((500..=1_500).contains(&from_a), "{from_a} of 2000");

    // The place that is kept for it does not stop the others while it stays blocked.
    for _ in 0..100 {
        next(&mut net.left).await;
    }
}

#[tokio::test(start_paused = true)]
async fn an_input_of_two_slow_sinks_is_not_starved_either() {
    let [a, b, c] = [0, 1, 2].map(|n| source::iter(std::iter::repeat(n)));
    let [left, right] =
        [7, 11].map(|seconds| recipience::sink::each_async(move |_: u32| sleep(seconds)));
    let net = plumbing!(merge(a, b) => pipe(left); merge(a, c) => pipe(right));
    sleep(11_000).await;
    let from_a = net.flow.stats().node("a").unwrap().items_out();
    assert!((300..=700).contains(&from_a), "{from_a} of the slower sink's 1000");
}

#[tokio::test(start_paused = true)]
async fn one_that_fails_when_full_hands_on_to_a_sink_that_waits_for_its_step() {
    let (plumbing, heard) = (Plumbing::new(), Log::new());
    let (inlets, wires): (Vec<_>, Vec<_>) = (0..10).map(|_| plumbing.inlet(plain())).unzip();
    let (gate, log) = (Arc::new(Notify::new()), heard.clone());
    let opened = Arc::clone(&gate);
    let gated = sink::each_async(move |n| {
        log.push(n);
        let opened = Arc::clone(&opened);
        async move {
            if n == 0 {
                opened.notified().await;
            }
        }
    });
    let merged = wires.into_iter().reduce(Wire::merge).unwrap();
    merged.pipe(plain().capacity(4).overflow(Overflow::Fail)).pipe(gated);
    let flow = plumbing.start().unwrap();
    inlets[0].pipe(0).unwrap();
    settle().await;
    inlets.iter().for_each(|inlet| inlet.pipe(1).unwrap());
    gate.notify_one();
    settle().await;
    drop(inlets);
    within(flow).await.unwrap();
    assert_eq!(heard.get().len(), 11);
}
