//! `docs/backpressure.md`.

use std::thread;
use std::time::Duration;

use futures::{StreamExt, TryStreamExt};
use recipience::{ErrorKind, Inlet, Overflow, Recipience, plumbing, sink, source};
use tokio::time::timeout;

use crate::{node, settle, stuck};

const MANY: usize = 10_000;

/// How many sends go through before one waits for good.
async fn accepted(inlet: &Inlet<usize>) -> usize {
    for sent in 0..MANY {
        match timeout(Duration::from_secs(1), inlet.send(sent)).await {
            Ok(result) => result.unwrap(),
            Err(_) => return sent,
        }
    }
    MANY
}

#[tokio::test(start_paused = true)]
async fn below_an_inlet_everything_waits_before_the_slow_sink() {
    let net = plumbing!(head = Recipience::new() => pipe(slow = stuck()));
    assert_eq!(accepted(&net.head).await, MANY);
    settle().await;
    assert_eq!(node(&net.flow, "slow").cached(), MANY - 1);
}

#[tokio::test(start_paused = true)]
async fn below_a_source_up_to_64_items_wait_however_long_the_chain() {
    let net = plumbing!(
        head = source::iter(0..) => pipe(a = Recipience::new()) => pipe(b = Recipience::new())
            => pipe(slow = stuck::<u64>())
    );
    settle().await;
    assert_eq!(node(&net.flow, "slow").cached(), 64);
    assert_eq!(node(&net.flow, "head").items_out(), 65);
}

#[tokio::test(start_paused = true)]
async fn read_ahead_changes_that_number() {
    let net = plumbing!(head = source::iter(0..).read_ahead(2) => pipe(slow = stuck::<u64>()));
    settle().await;
    assert_eq!(node(&net.flow, "slow").cached(), 2);
}

#[tokio::test(start_paused = true)]
async fn one_batch_waits_before_a_slow_sink() {
    let batches = source::iter(0..).batch(10, Duration::from_secs(60));
    let net = plumbing!(batches => pipe(slow = stuck::<Vec<u64>>()));
    settle().await;
    assert_eq!(node(&net.flow, "slow").cached(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_capacity_on_the_sink_alone_does_not_slow_a_sender() {
    let net = plumbing!(head = Recipience::new() => pipe(slow = stuck().capacity(8)));
    assert_eq!(accepted(&net.head).await, MANY);
    settle().await;
    assert_eq!(node(&net.flow, "head").cached(), MANY - 9);
}

#[tokio::test(start_paused = true)]
async fn a_capacity_at_the_head_holds_that_many_and_64_more_below() {
    let net = plumbing!(head = Recipience::new().capacity(1_000) => pipe(slow = stuck()));
    assert_eq!(accepted(&net.head).await, 1_000 + 64 + 1);
}

#[tokio::test(start_paused = true)]
async fn the_capacity_option_bounds_every_node_but_fills_only_the_head() {
    let net = plumbing!(head = Recipience::new() => pipe(slow = stuck()); capacity = 8);
    assert_eq!(accepted(&net.head).await, 8 + 8 + 1);

    let net = plumbing!(head = Recipience::new() => pipe(slow = stuck()); capacity = 1_000);
    assert_eq!(accepted(&net.head).await, 1_000 + 64 + 1);
}

#[tokio::test]
async fn a_callback_fails_a_full_node() {
    let net = plumbing!(head = Recipience::new() => pipe(store = sink::each(drop)); capacity = 8);
    (0..9).for_each(net.head.callback());
    assert_eq!(net.flow.await.unwrap_err().kind(), ErrorKind::Overflow);
}

#[tokio::test]
async fn a_closure_around_blocking_send_waits_instead() {
    let (inlet, outlet) = Recipience::new().capacity(8).split();
    thread::spawn(move || (0..MANY).for_each(|item| inlet.blocking_send(item).unwrap()));
    assert_eq!(outlet.try_collect::<Vec<_>>().await.unwrap(), Vec::from_iter(0..MANY));
}

#[tokio::test(start_paused = true)]
async fn a_source_goes_at_the_pace_of_its_slowest_sink() {
    let net =
        plumbing!(head = source::iter(0..MANY) => fork(quick = sink::each(drop), slow = stuck()));
    settle().await;
    assert_eq!(node(&net.flow, "quick").items_out(), 65);
}

#[tokio::test(start_paused = true)]
async fn a_sink_that_drops_holds_nobody_back() {
    let slow = stuck().capacity(8).overflow(Overflow::DropOldest);
    let net = plumbing!(head = source::iter(0..MANY) => fork(quick = sink::each(drop), slow));
    settle().await;
    assert_eq!(node(&net.flow, "quick").items_out(), MANY as u64);
    assert_eq!(node(&net.flow, "slow").cached(), 8);
}

#[tokio::test(start_paused = true)]
async fn an_outlet_beside_a_quick_sink_caches_everything_unless_it_has_a_capacity() {
    for (outlet, cached) in [(Recipience::new(), MANY), (Recipience::new().capacity(8), 8)] {
        let net = plumbing!(head = source::iter(0..MANY) => fork(quick = sink::each(drop), outlet));
        settle().await;
        assert_eq!(net.outlet.len(), cached);
    }
}

#[tokio::test(start_paused = true)]
async fn a_client_that_is_cut_off_gets_its_cached_items_before_the_error() {
    let net = plumbing!(say = Recipience::new() => hub(room));
    let client = net.room.subscribe(Recipience::new().capacity(2).overflow(Overflow::Fail));
    net.say.pipe_all(1..=5).unwrap();
    net.say.done();
    net.flow.await.unwrap();

    let got: Vec<_> = client.map_err(|error| error.kind()).collect().await;
    assert_eq!(got, [Ok(1), Ok(2), Err(ErrorKind::Overflow)]);
}
