//! `read_ahead` bounds how many of a node's results wait at any one node below it.

use std::time::Duration;

use futures::{StreamExt, TryStreamExt, stream};
use recipience::{Overflow, Plumbing, Recipience, plumbing, sink, source};
use tokio::time::Instant;

use crate::support::*;

#[test]
fn a_read_ahead_of_zero_is_refused_where_it_is_set() {
    let message = "`read_ahead` must be at least 1";
    assert_eq!(panic_message(|| drop(plain().read_ahead(0))), message);
    assert_eq!(panic_message(|| drop(source::iter([1]).read_ahead(0))), message);
}

#[tokio::test(start_paused = true)]
async fn a_source_stays_that_far_in_front_of_its_listener() {
    for (ahead, is_alone) in [1, 5, 500].into_iter().flat_map(|n| [(n, false), (n, true)]) {
        let (a, read) = endless();
        let (a, b) = (a.read_ahead(ahead), plain());
        let mut outlet = if is_alone { a.into_outlet() } else { plumbing!(a => pipe(b)).b };
        settle().await;
        assert_eq!(read.get(), ahead);
        for taken in 1..=600 {
            assert_eq!(next(&mut outlet).await as usize, taken - 1);
            settle().await;
            assert!(read.get() <= taken + ahead, "{read:?} after {taken}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn it_makes_a_relay_wait_for_demand_while_its_inlet_takes_all() {
    for a in [
        plain(),
        plain().convert(|n| n),
        plain().convert_async(async |n| n),
        plain().convert_blocking(|n| n),
        plain().through(|input| input),
        plain().capacity(500),
    ] {
        let (a, b) = (a.read_ahead(3), plain());
        let net = plumbing!(a => pipe(b));
        (0..200).for_each(net.a.callback());
        settle().await;
        assert_eq!(cached(&net.flow, "b"), 3);
        assert!(items(net.b).await.into_iter().eq(0..200));
    }
}

#[tokio::test(start_paused = true)]
async fn it_bounds_the_results_that_wait_in_the_nodes_own_outlet() {
    let calls = Counter::default();
    let counter = calls.clone();
    let (a, b) = (plain(), plain().read_ahead(3).convert(move |_| counter.bump()));
    let net = plumbing!(a => pipe(b));
    (0..200).for_each(net.a.callback());
    settle().await;
    assert!(calls.get() <= 3, "{calls:?}");
    assert_eq!(items(net.b).await.len(), 200);
}

#[tokio::test(start_paused = true)]
async fn it_bounds_what_a_generator_makes() {
    let made = Counter::default();
    let counter = made.clone();
    let node = plain().through(|_| stream::repeat(Ok(1)).inspect(move |_| counter.bump()));
    let (_inlet, _outlet) = node.read_ahead(2).split();
    settle().await;
    assert_eq!(made.get(), 2);
}

#[tokio::test(start_paused = true)]
async fn it_holds_at_the_slowest_sink_however_far_below() {
    for ahead in [1, 5, 200] {
        let (a, read) = endless();
        let (a, quick, middle) = (a.read_ahead(ahead), sink::each(drop), plain().convert(|n| n));
        let slow = sink::each_async(|_| sleep(1));
        let flow = plumbing!(a => fork(quick) => pipe(middle) => pipe(slow)).flow;
        settle().await;
        for _ in 0..300 {
            sleep(1).await;
            assert!(
                cached(&flow, "middle").max(cached(&flow, "slow")) <= ahead,
                "{}",
                flow.stats()
            );
        }
        assert!((300..=301 + 2 * ahead).contains(&read.get()), "{read:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_capacity_below_still_holds_under_a_larger_read_ahead() {
    let ((a, read), b) = (endless(), plain().capacity(3));
    let a = a.read_ahead(500);
    let _net = plumbing!(a => pipe(b));
    settle().await;
    assert_eq!(read.get(), 3);
}

#[tokio::test(start_paused = true)]
async fn running_calls_do_not_count_towards_it() {
    let (a, calls) = (source::iter([1; 100]).read_ahead(1), sleeping().concurrency(100));
    let began = Instant::now();
    assert_eq!(items(plumbing!(a => pipe(calls)).calls).await.len(), 100);
    assert_eq!(began.elapsed().as_secs(), 1);
}

#[tokio::test(start_paused = true)]
async fn forked_outlets_can_still_be_read_one_after_another() {
    let (a, first, second) = (source::iter(0..500).read_ahead(1), plain(), plain());
    let net = plumbing!(a => fork(first, second));
    assert!(items(net.first).await.into_iter().eq(0..500));
    assert!(items(net.second).await.into_iter().eq(0..500));
}

#[tokio::test(start_paused = true)]
async fn in_a_merge_it_gets_its_turns_and_keeps_its_bound() {
    for (ahead, capacity) in [(1, None), (4, None), (1, Some(1)), (1, Some(7)), (1, Some(500))] {
        let read = Counter::default();
        let counter = read.clone();
        let a = source::iter(std::iter::repeat(0).inspect(move |_| counter.bump()));
        let (a, all) = (a.read_ahead(ahead), bounded(capacity));
        let [b, c] = [1, 2].map(|n| source::iter(std::iter::repeat(n)));
        let mut net = plumbing!(merge(b, a, c) => pipe(all));
        let mut shares = [0; 3];
        for _ in 0..3_000 {
            shares[next(&mut net.all).await as usize] += 1;
            settle().await;
            assert!(read.get() <= shares[0] + ahead, "{read:?} after {shares:?}");
        }
        // Its turn may be as short as its read-ahead, against 32 items for each of the others.
        let least = [30 * ahead, 800, 800];
        assert!(shares.iter().zip(least).all(|(&n, least)| n >= least), "{capacity:?}: {shares:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn its_rare_item_is_not_kept_out_of_a_merge_by_an_endless_source() {
    let (rare, flood) = (plain().read_ahead(1), source::iter(std::iter::repeat(0)));
    let (both, log) = (plain().convert(|n| n), Log::new());
    let seen = log.clone();
    let slow = sink::each_async(move |n| {
        seen.push(n);
        sleep(1)
    });
    let net = plumbing!(merge(flood, rare) => pipe(both) => pipe(slow));
    for n in 1..=3 {
        sleep(10).await;
        net.rare.pipe(n).unwrap();
        sleep(3 * READ_AHEAD as u64).await;
        assert!(log.get().contains(&n), "{n}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_slow_sink_gets_fresh_items_from_a_node_that_keeps_one() {
    let shapes: [fn(Recipience<Instant>) -> Recipience<Instant>; 2] =
        [|node| node, |node| node.convert(|sent| sent)];
    for policy in [Overflow::DropOldest, Overflow::DropNewest] {
        for shape in shapes {
            let (latest, ages) =
                (shape(Recipience::new().capacity(1).overflow(policy)), Log::new());
            let log = ages.clone();
            let slow = sink::each_async(move |sent: Instant| {
                log.push(sent.elapsed());
                sleep(1)
            });
            let between = shape(Recipience::new());
            let net = plumbing!(latest => pipe(between) => pipe(slow));
            for _ in 0..1_000 {
                net.latest.pipe(Instant::now()).unwrap();
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
            let (taken, oldest) = (ages.get().len(), ages.get().into_iter().max().unwrap());
            assert!(taken >= 95, "{policy:?}: {taken}");
            assert!(oldest <= Duration::from_millis(2_200), "{policy:?}: {oldest:?}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_node_that_drops_reads_no_further_ahead_than_its_capacity() {
    for (capacity, ahead) in [(1, 1), (5, 5), (500, READ_AHEAD)] {
        let (lossy, b) = (plain().capacity(capacity).overflow(Overflow::DropOldest), plain());
        let net = plumbing!(lossy => pipe(b));
        for n in 0..1_000 {
            net.lossy.pipe(n).unwrap();
            settle().await;
        }
        assert_eq!(cached(&net.flow, "b"), ahead);
        net.lossy.done();
        let got: Vec<_> = net.b.try_collect().await.unwrap();
        assert!(got.into_iter().eq((0..ahead as u32).chain(1_000 - capacity as u32..1_000)));
    }
}

#[tokio::test(start_paused = true)]
async fn it_follows_from_what_the_node_hands_on() {
    let batches = || plain().batch(200, seconds(9));
    for (node, ahead) in [
        (batches().flat_map(|batch| batch), READ_AHEAD),
        (batches().flat_map(|batch| batch).convert(|n| n), READ_AHEAD),
        (batches().convert(|batch| batch[0]), 1),
        (plain().flat_map(Some).debounce(seconds(9)), 1),
    ] {
        let (inlet, outlet) = node.split();
        (0..1_000).for_each(inlet.callback());
        settle().await;
        assert_eq!(outlet.len(), ahead);
    }
}

#[tokio::test(start_paused = true)]
async fn a_short_one_binds_the_other_inputs_of_a_merge_only_while_it_has_items() {
    for case in ["ended", "idle", "filling"] {
        let plumbing = Plumbing::new();
        let (inlet, short) = plumbing.inlet(plain().batch(9_999, Duration::MAX).convert(|_| 0));
        let short = if case == "ended" {
            short.merge(plumbing.source(source::iter([0]).read_ahead(1)))
        } else {
            short
        };
        let all = plumbing.source(endless().0).merge(plumbing.source(endless().0)).merge(short);
        let mut outlet = all.outlet();
        let _flow = plumbing.start().unwrap();
        for n in 0..500 {
            if case == "filling" {
                inlet.pipe(n).unwrap();
            }
            next(&mut outlet).await;
            settle().await;
            assert!(n < 200 || outlet.len() >= READ_AHEAD - 1, "{case}: {}", outlet.len());
        }
    }
}
