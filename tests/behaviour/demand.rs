//! Pulled sources, `through` stages and nodes with a capacity are read on demand.

use futures::{StreamExt, TryStreamExt, stream};
use recipience::{Overflow, plumbing, sink, source};

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn an_endless_source_stays_the_read_ahead_in_front_of_its_listener() {
    let ((a, read), b) = (endless(), plain());
    let mut net = plumbing!(a => pipe(b));
    for taken in 0..300 {
        settle().await;
        assert_eq!(read.get(), taken + READ_AHEAD);
        next(&mut net.b).await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_slowest_sink_sets_the_pace_for_all() {
    let ((a, read), middle) = (endless(), plain().convert(|n| n));
    let (quick, slow, unread) = (sink::each(drop), sink::each_async(|_| sleep(1)), plain());
    let _net = plumbing!(a => fork(quick, unread) => pipe(middle) => pipe(slow));
    sleep(500).await;
    assert!((500..=501 + 2 * READ_AHEAD).contains(&read.get()), "{read:?}");
}

#[tokio::test(start_paused = true)]
async fn a_full_waiting_cache_far_below_stops_the_source() {
    let ((a, read), b, c, full) = (endless(), plain(), plain().convert(|n| n), plain().capacity(3));
    let quick = sink::each(drop);
    let _net = plumbing!(a => fork(quick) => pipe(b) => pipe(c) => pipe(full));
    settle().await;
    assert!((3..=6).contains(&read.get()), "{read:?}");
}

#[tokio::test(start_paused = true)]
async fn forked_outlets_can_be_read_one_after_another() {
    let (a, first, converting) =
        (source::iter(0..5_000), plain(), sleeping().concurrency(9).unordered());
    let (generating, quick) = (plain().through(|input| input), plain().convert(|_| 0));
    let mut net = plumbing!(a => fork(first, generating, quick => pipe(converting)));
    assert!(is_pending(&mut net.flow).await, "it finishes only if its outlets are read");
    assert!(items(net.first).await.into_iter().eq(0..5_000));
    assert!(items(net.generating).await.into_iter().eq(0..5_000));
    assert_eq!(items(net.converting).await.len(), 5_000);
    net.flow.await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn an_endless_generator_is_read_on_demand() {
    let made = Counter::default();
    let counter = made.clone();
    let node = plain().through(|_| stream::repeat(Ok(1)).inspect(move |_| counter.bump()));
    let (_inlet, mut outlet) = node.split();
    next(&mut outlet).await;
    settle().await;
    assert_eq!(made.get(), 1 + READ_AHEAD);
}

#[tokio::test(start_paused = true)]
async fn a_capacity_at_the_head_carries_backpressure_to_the_sender() {
    let (a, b, stuck) = (plain().capacity(10), plain().convert(|n| n), stuck_sink());
    let net = plumbing!(a => pipe(b) => pipe(stuck));
    let mut sent = 0;
    while !is_pending(net.a.send(0)).await {
        sent += 1;
        assert!(sent <= 10 + 2 * READ_AHEAD);
    }
    assert!(sent > 10 + READ_AHEAD);
}

#[tokio::test(start_paused = true)]
async fn high_concurrency_is_not_limited_by_the_read_ahead() {
    let (a, calls) = (source::iter([1; 1_000]), sleeping().concurrency(1_000));
    let began = tokio::time::Instant::now();
    assert_eq!(items(plumbing!(a => pipe(calls)).calls).await.len(), 1_000);
    assert_eq!(began.elapsed().as_secs(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_lossy_cache_shields_its_siblings_from_what_is_below_it() {
    let (a, lossy) = (source::iter(0..5_000), plain().capacity(500).overflow(Overflow::DropOldest));
    let (stuck, read) = (stuck_sink(), plain());
    let net = plumbing!(a => fork(lossy => pipe(stuck), read));
    assert_eq!(items(net.read).await.len(), 5_000);
    assert_eq!(net.flow.stats().node("lossy").unwrap().cached(), 500);
}

#[tokio::test(start_paused = true)]
async fn a_through_stage_above_an_unread_lossy_cache_neither_stalls_nor_hoards() {
    let (a, generating) = (source::iter(0..5_000), plain().through(|input| input.map_ok(|n| n)));
    let (lossy, read) = (plain().capacity(500).overflow(Overflow::DropOldest), plain());
    let net = plumbing!(a => fork(read, generating => pipe(lossy)));
    assert_eq!(items(net.read).await.len(), 5_000);
    assert!(net.flow.stats().node("generating").unwrap().peak() <= 2 * READ_AHEAD);
}

#[tokio::test(start_paused = true)]
async fn a_slow_convert_holds_the_source_back_even_if_its_outlet_is_not_read() {
    let ((a, read), quick) = (endless(), sink::each(drop));
    let slow = plain().convert_async(|_| sleep(1));
    let _net = plumbing!(a => fork(quick, slow));
    sleep(500).await;
    assert!((500..=501 + READ_AHEAD).contains(&read.get()), "{read:?}");
}

#[tokio::test(start_paused = true)]
async fn an_empty_room_neither_lifts_backpressure_nor_runs_a_generator() {
    let made = Counter::default();
    let counter = made.clone();
    let generating = plain().through(|_| stream::repeat(Ok(1)).inspect(move |_| counter.bump()));
    let (a, unread, [room, gone], [other_room, other_gone]) =
        (plain().capacity(4), plain(), [plain(), plain()], [plain(), plain()]);
    let net = plumbing! {
        a => fork(unread, room => pipe(gone));
        generating => pipe(other_room) => pipe(other_gone);
    };
    let _hubs = (net.room.hub(), net.other_room.hub());
    drop((net.gone, net.other_gone));
    let mut sent = 0;
    while !is_pending(net.a.send(0)).await {
        sent += 1;
        assert!(sent <= 4 + READ_AHEAD);
    }
    assert_eq!(made.get(), 0);
}
