//! How far each input gets ahead, and that neither starves.

use futures::{StreamExt, TryStreamExt};
use recipience::{Plumbing, Recipience, plumbing, sink, source};

use super::{JOINS, Join, counts, give};
use crate::support::*;

#[tokio::test(start_paused = true)]
async fn a_zip_reads_an_endless_input_only_one_read_ahead_past_the_other() {
    for is_first in [true, false] {
        let (plumbing, (quick, read)) = (Plumbing::new(), endless());
        let (quick, (inlet, slow)) = (plumbing.source(quick), plumbing.inlet(plain()));
        let mut pairs = if is_first { quick.zip(slow) } else { slow.zip(quick) }.outlet();
        let _flow = plumbing.start().unwrap();
        give(&inlet, 0..3).await;
        assert_eq!(read.get(), READ_AHEAD + 3);
        assert_eq!(next(&mut pairs).await, (0, 0));
    }
}

#[tokio::test(start_paused = true)]
async fn a_zip_makes_the_sender_of_the_quicker_input_wait() {
    let plumbing = Plumbing::new().capacity(2);
    let ((a, first), (b, second)) = (plumbing.inlet(plain()), plumbing.inlet(plain()));
    let (_pairs, _flow) = (first.zip(second).outlet(), plumbing.start().unwrap());
    assert_eq!(sent_until_full(&a).await, 4);
    give(&b, [1]).await;
    assert_eq!(sent_until_full(&a).await, 1);
}

#[tokio::test(start_paused = true)]
async fn a_stalled_consumer_stops_an_endless_input_that_makes_pairs() {
    for (join, is_first) in [
        (Join::Zip, true),
        (Join::Zip, false),
        (Join::Latest, true),
        (Join::Latest, false),
        (Join::WithLatest, true),
    ] {
        let (plumbing, (quick, read)) = (Plumbing::new(), endless());
        let (inlet, other) = plumbing.inlet(plain());
        let items = if join == Join::Zip { 1_000 } else { 1 };
        inlet.pipe_all(0..items).unwrap();
        let quick = plumbing.source(quick);
        let pairs = if is_first { join.of(quick, other) } else { join.of(other, quick) };
        pairs.pipe(sink::each_async(|_| std::future::pending::<()>()));
        let _flow = plumbing.start().unwrap();
        settle().await;
        assert!((READ_AHEAD..=2 * READ_AHEAD + 1).contains(&read.get()), "{join:?}: {read:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn two_endless_inputs_of_latest_both_advance() {
    let net =
        plumbing!(latest(a = endless().0, b = endless().0) => pipe(pairs = Recipience::new()));
    let pairs: Vec<_> = within(net.pairs.take(2_000).try_collect()).await.unwrap();
    let ((a0, b0), (a, b)) = (pairs[0], pairs[1_999]);
    assert_eq!(a - a0 + b - b0, 1_999, "each item has its pair");
    assert!((a - a0).min(b - b0) > 800, "{a} and {b}");
}

#[tokio::test]
async fn an_endless_input_does_not_starve_a_rare_one() {
    for (join, is_first) in [
        (Join::Latest, true),
        (Join::Latest, false),
        (Join::WithLatest, true),
        (Join::WithLatest, false),
    ] {
        let plumbing = Plumbing::new();
        let (quick, (inlet, rare)) = (plumbing.source(endless().0), plumbing.inlet(plain()));
        let pairs = if is_first { join.of(quick, rare) } else { join.of(rare, quick) };
        let (mut pairs, flow) = (pairs.outlet(), plumbing.start().unwrap());
        for item in 0..3 {
            inlet.pipe(item).unwrap();
            let has_it = |&(a, b): &(u32, u32)| item == if is_first { b } else { a };
            let mut others = 0;
            while !has_it(&next(&mut pairs).await) {
                others += 1;
                assert!(others < 4 * READ_AHEAD, "{join:?}");
            }
        }
        flow.abort();
    }
}

#[tokio::test(start_paused = true)]
async fn with_latest_keeps_up_with_its_second_input_behind_a_stalled_consumer() {
    let plumbing = Plumbing::new().capacity(1);
    let (inlet, items) = plumbing.inlet(plain());
    let (setting, settings) = plumbing.inlet(plain());
    let (mut pairs, flow) = (items.with_latest(settings).outlet(), plumbing.start().unwrap());
    give(&setting, [0]).await;
    assert_eq!(sent_until_full(&inlet).await, 2);
    for value in 1..=500 {
        within(setting.send(value)).await.unwrap();
    }
    settle().await;
    assert_eq!([next(&mut pairs).await, next(&mut pairs).await], [(0, 0), (0, 500)]);
    assert_eq!(stats_of(&flow, "with_latest").skipped(), 499);
}

#[tokio::test(start_paused = true)]
async fn with_latest_pushes_back_until_its_second_input_has_an_item() {
    let (a, read) = endless();
    let net = plumbing!(with_latest(a, b = plain()) => pipe(pairs = Recipience::new()));
    settle().await;
    assert_eq!(read.get(), READ_AHEAD);
    give(&net.b, [7]).await;
    let pairs: Vec<_> = net.pairs.take(100).try_collect().await.unwrap();
    assert_eq!(pairs, Vec::from_iter((0..100).map(|n| (n, 7))));
}

#[tokio::test(start_paused = true)]
async fn both_inputs_may_come_from_one_fork_at_any_capacity() {
    for (join, capacity) in
        JOINS.into_iter().flat_map(|join| [1, 2, 100].map(|items| (join, items)))
    {
        let plumbing = Plumbing::new().capacity(capacity);
        let head = plumbing.source(source::iter(0..300));
        let slow = head.branch().pipe(plain().convert_async(|n| async move {
            sleep(1).await;
            n
        }));
        let (pairs, flow) = (join.of(slow, head).outlet(), plumbing.start().unwrap());
        let pairs = items(pairs).await;
        match join {
            Join::Zip => assert_eq!(pairs, Vec::from_iter((0..300).zip(0..300))),
            Join::Latest => assert_eq!(pairs.last(), Some(&(299, 299))),
            Join::WithLatest => assert!(pairs.iter().map(|pair| pair.0).eq(0..300)),
        }
        assert_eq!(counts(&flow, join.name())[0], 600);
        flow.await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn one_arm_of_a_zip_may_lag_by_almost_a_read_ahead_behind_a_slow_consumer() {
    let lag = READ_AHEAD as u32 - 1;
    let mut net = plumbing!(
        head = source::iter(0..500) => fork(later = plain().filter(move |&n| n >= lag));
        zip(head, later) => pipe(pairs = Recipience::new())
    );
    for n in 0..500 - lag {
        settle().await;
        assert_eq!(next(&mut net.pairs).await, (n, n + lag));
    }
    within(net.flow).await.unwrap();
}
