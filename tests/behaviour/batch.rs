//! `batch`, with `weighing` and `closing_on`.

use recipience::{ErrorKind, Plumbing, Recipience, op, sink, source};
use tokio::time::Instant;

use crate::support::*;

fn batches(max: usize) -> Recipience<u32, Vec<u32>> {
    named("batches").batch(max, seconds(10))
}

#[tokio::test(start_paused = true)]
async fn a_batch_goes_out_when_it_is_full_or_its_first_item_has_waited_long_enough() {
    let (inlet, mut outlet) = batches(3).split();
    sleep(25).await;
    let began = Instant::now();
    inlet.pipe_all(0..4).unwrap();
    assert_eq!((next(&mut outlet).await, began.elapsed()), (vec![0, 1, 2], seconds(0)));
    sleep(6).await;
    inlet.pipe(4).unwrap();
    assert_eq!((next(&mut outlet).await, began.elapsed()), (vec![3, 4], seconds(10)));
    sleep(100).await;
    inlet.pipe(5).unwrap();
    assert_eq!((next(&mut outlet).await, began.elapsed()), (vec![5], seconds(120)));
    drop(inlet);
    assert!(items(outlet).await.is_empty());
}

#[tokio::test(start_paused = true)]
async fn an_open_batch_goes_out_at_once_before_done_a_drain_or_an_error() {
    for ending in ["done", "drain", "error"] {
        let (inlet, mut outlet, flow) = below_inlet(|wire| wire.pipe(batches(2)).outlet());
        let began = Instant::now();
        inlet.pipe_all(0..5).unwrap();
        match ending {
            "done" => inlet.done(),
            "drain" => flow.drain(),
            _ => inlet.error(Boom(5)),
        }
        let (got, error) = drain(&mut outlet).await;
        assert_eq!((got, began.elapsed()), (vec![vec![0, 1], vec![2, 3], vec![4]], seconds(0)));
        assert_eq!([error.is_some(), within(flow).await.is_err()], [ending == "error"; 2]);
    }
}

#[tokio::test(start_paused = true)]
async fn an_open_batch_goes_out_before_an_error_or_a_panic_of_its_own_node() {
    let panicking = plain().convert(|n| if n == 3 { explode("on purpose") } else { n });
    for (node, kind) in [(failing_at(3), ErrorKind::Convert), (panicking, ErrorKind::Panic)] {
        let (inlet, outlet) = node.batch(9, seconds(10)).split();
        inlet.pipe_all(0..5).unwrap();
        let (got, error) = failure(outlet).await;
        assert_eq!((got, error.kind(), inlet.dropped()), (vec![vec![0, 1, 2]], kind, 2));
    }
}

#[tokio::test(start_paused = true)]
async fn an_abort_or_a_departure_counts_each_item_of_an_open_batch() {
    for aborts in [true, false] {
        let (inlet, outlet, mut flow) = below_inlet(|wire| wire.pipe(batches(100)).outlet());
        inlet.pipe_all(0..7).unwrap();
        settle().await;
        if aborts {
            flow.abort();
        }
        drop(outlet);
        assert_eq!(within(&mut flow).await.is_err(), aborts);
        assert_eq!(stats_of(&flow, "batches").dropped(), 7);
    }
}

#[tokio::test(start_paused = true)]
async fn behind_a_slow_consumer_batches_fill_up_rather_than_queue_up() {
    let log = Log::new();
    let sizes = log.clone();
    let (inlet, (), mut flow) = below_inlet(|wire| {
        let store = sink::each_async(move |batch: Vec<u32>| {
            sizes.push(batch.len());
            sleep(100)
        });
        wire.pipe(batches(1_000)).pipe(store.meta("name", "store"));
    });
    for n in 0..1_000 {
        inlet.pipe(n).unwrap();
        sleep(1).await;
    }
    drop(inlet);
    within(&mut flow).await.unwrap();
    let sizes = log.get();
    assert_eq!(sizes.iter().sum::<usize>(), 1_000);
    assert!(sizes.len() <= 13, "{sizes:?}");
    let store = stats_of(&flow, "store");
    assert_eq!((store.peak(), store.items_in()), (1, sizes.len() as u64));
}

#[tokio::test(start_paused = true)]
async fn an_endless_source_fills_whole_batches_and_is_read_only_a_few_ahead() {
    for max in [1, 10, 5_000] {
        let (source, read) = endless();
        let (mut outlet, _flow) = below(source, |wire| wire.pipe(batches(max)).outlet());
        for first in (0..).step_by(max).take(3) {
            assert!(next(&mut outlet).await.into_iter().eq(first..first + max as u32));
            sleep(60).await;
        }
        assert!(read.get() <= 5 * max + 2 * READ_AHEAD, "{max}: {}", read.get());
    }
}

#[tokio::test(start_paused = true)]
async fn a_batch_may_be_larger_than_every_capacity() {
    let plumbing = Plumbing::new().capacity(2);
    let (inlet, wire) = plumbing.inlet(plain());
    let mut outlet = wire.pipe(batches(50)).outlet();
    let _flow = plumbing.start().unwrap();
    let began = Instant::now();
    for n in 0..50 {
        within(inlet.send(n)).await.unwrap();
    }
    assert_eq!((next(&mut outlet).await.len(), began.elapsed()), (50, seconds(0)));
    assert!(sent_until_full(&inlet).await <= 2 * 50 + 4);
}

#[tokio::test(start_paused = true)]
async fn an_endless_batching_source_gets_its_turn_at_a_merge_beside_a_plain_one() {
    let plumbing = Plumbing::new();
    let singles = plumbing.source(endless().0.convert(|n| vec![n]));
    let mut both = singles.merge(plumbing.source(endless().0).pipe(batches(2))).outlet();
    let _flow = plumbing.start().unwrap();
    let mut counts = [0; 2];
    for _ in 0..5_000 {
        counts[next(&mut both).await.len() - 1] += 1;
    }
    assert!(counts.iter().all(|&count| count >= 50), "{counts:?}");
}

#[tokio::test(start_paused = true)]
async fn there_may_be_no_limit_to_the_size_or_the_time() {
    let all = source::iter(0..5).batch(usize::MAX, std::time::Duration::MAX).into_outlet();
    assert_eq!(items(all).await, [[0, 1, 2, 3, 4]]);
    let (inlet, outlet) = plain().batch(2, std::time::Duration::MAX).split();
    inlet.pipe(0).unwrap();
    sleep(1_000_000).await;
    (1..2).for_each(inlet.callback());
    assert_eq!(items(outlet).await, [[0, 1]]);
}

#[tokio::test(start_paused = true)]
async fn each_of_thousands_of_nodes_keeps_its_own_time() {
    let (inlet, outlets, _flow) = below_inlet(|wire| {
        let batching = |wait| wire.branch().pipe(plain().batch(9, seconds(wait))).outlet();
        (1..=2_000).map(batching).collect::<Vec<_>>()
    });
    let began = Instant::now();
    inlet.pipe(7).unwrap();
    for (wait, mut outlet) in (1..).zip(outlets) {
        assert_eq!((next(&mut outlet).await, began.elapsed()), (vec![7], seconds(wait)));
    }
}

#[test]
fn a_zero_size_or_time_is_refused() {
    assert!(panic_message(|| drop(batches(0))).contains("batch"));
    assert!(panic_message(|| drop(plain().batch(1, seconds(0)))).contains("batch"));
}

#[tokio::test(start_paused = true)]
async fn forked_outlets_can_still_be_read_one_after_another() {
    for is_reversed in [true, false] {
        let (mut outlets, _flow) = below(source::iter(0..3_000), |wire| {
            [wire.branch().pipe(batches(3)), wire.pipe(batches(1))].map(|wire| wire.outlet())
        });
        outlets.rotate_left(is_reversed.into());
        for outlet in outlets {
            assert!(items(outlet).await.into_iter().flatten().eq(0..3_000));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_arm_of_a_route_fills_its_batches_while_its_consumer_is_busy() {
    let (inlet, (mut even, _odd), _flow) = below_inlet(|wire| {
        let [even, odd] = by_remainder(wire.pipe(plain().capacity(4)));
        (even.pipe(batches(200)).outlet(), odd.outlet())
    });
    inlet.pipe_all(0..1_200).unwrap();
    for _ in 0..3 {
        sleep(60).await;
        assert_eq!(next(&mut even).await.len(), 200);
    }
}

/// Each item is its weight.
fn by_weight(limit: usize) -> op::Batch<u32> {
    op::batch(100, seconds(10)).weighing(limit, |&n| n as usize)
}

async fn gathered<T: Send + 'static>(all: Vec<T>, batch: op::Batch<T>) -> Vec<Vec<T>> {
    items(source::iter(all).apply(batch).into_outlet()).await
}

#[tokio::test(start_paused = true)]
async fn a_batch_closes_before_it_would_be_too_heavy_and_a_heavier_item_goes_alone() {
    let got = gathered(vec![4, 5, 2, 0, 11, 0, 3, 7, 30, 30, 1], by_weight(10)).await;
    assert_eq!(got, [&[4, 5][..], &[2, 0], &[11], &[0, 3, 7], &[30], &[30], &[1]]);
}

#[tokio::test(start_paused = true)]
async fn a_batch_at_its_weight_goes_at_once_and_an_item_that_did_not_fit_gets_the_whole_time() {
    let (inlet, mut outlet) = plain().apply(by_weight(10)).split();
    let began = Instant::now();
    inlet.pipe_all([4, 6, 50, 8]).unwrap();
    assert_eq!([next(&mut outlet).await, next(&mut outlet).await], [vec![4, 6], vec![50]]);
    assert_eq!(began.elapsed(), seconds(0));
    sleep(6).await;
    inlet.pipe(3).unwrap();
    assert_eq!((next(&mut outlet).await, began.elapsed()), (vec![8], seconds(6)));
    assert_eq!((next(&mut outlet).await, began.elapsed()), (vec![3], seconds(16)));
    inlet.pipe_all([9, 1]).unwrap();
    assert_eq!(next(&mut outlet).await, [9, 1]);
}

#[tokio::test(start_paused = true)]
async fn weights_of_zero_leave_the_size_in_force_and_huge_ones_do_not_overflow() {
    let sizes = gathered(vec![0; 250], by_weight(1)).await;
    assert_eq!(Vec::from_iter(sizes.iter().map(Vec::len)), [100, 100, 50]);

    const MOST: usize = usize::MAX;
    let huge = |limit| op::batch(MOST, seconds(10)).weighing(limit, |&weight| weight);
    let weights = vec![MOST - 1, 0, 2, MOST, MOST, 1, MOST - 1];
    let expected = [&[MOST - 1, 0][..], &[2], &[MOST], &[MOST], &[1, MOST - 1]];
    assert_eq!(gathered(weights, huge(MOST)).await, expected);
    assert_eq!(gathered(vec![1, MOST, 1], huge(5)).await, [[1], [MOST], [1]]);
}

#[tokio::test(start_paused = true)]
async fn a_marker_ends_its_batch_at_once_and_keeps_to_the_weight_too() {
    let (inlet, mut outlet) = plain().apply(by_weight(10).closing_on(|n| n % 2 == 1)).split();
    let began = Instant::now();
    inlet.pipe_all([2, 2, 1, 3, 8, 5, 4]).unwrap();
    for expected in [&[2, 2, 1][..], &[3], &[8], &[5]] {
        assert_eq!(next(&mut outlet).await, expected);
    }
    assert_eq!(began.elapsed(), seconds(0));
    assert_eq!((next(&mut outlet).await, began.elapsed()), (vec![4], seconds(10)));
}

#[tokio::test(start_paused = true)]
async fn random_items_are_batched_as_by_a_plain_loop_and_weighed_once() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let (max, limit, marker) = (random.usize(1..20), random.u32(1..60), random.u32(..25));
        let all = Vec::from_iter((0..random.usize(..300)).map(|_| random.u32(..20)));
        let mut expected: Vec<Vec<u32>> = Vec::new();
        for &n in &all {
            let weight = |open: &[u32]| open.iter().sum::<u32>();
            let takes = |open: &[u32]| open.len() < max && weight(open) + n.max(1) <= limit;
            match expected.last_mut() {
                Some(open) if takes(open) && open.last() != Some(&marker) => open.push(n),
                _ => expected.push(vec![n]),
            }
        }
        let weighed = Counter::default();
        let calls = weighed.clone();
        let weigh = move |&n: &u32| (calls.bump(), n as usize).1;
        let batch = op::batch(max, seconds(10)).weighing(limit as usize, weigh);
        assert_eq!(gathered(all.clone(), batch.closing_on(move |&n| n == marker)).await, expected);
        assert_eq!(weighed.get(), all.len());
    }
}

#[tokio::test(start_paused = true)]
async fn behind_a_stalled_consumer_heavy_items_are_read_only_as_far_as_the_next_batch() {
    let (source, read) = endless();
    let pairs = op::batch(10_000, seconds(10)).weighing(2_000, |_| 1_000);
    let (mut outlet, _flow) = below(source.apply(pairs), |wire| wire.outlet());
    for taken in 1..=50 {
        assert_eq!(next(&mut outlet).await, [2 * taken as u32 - 2, 2 * taken as u32 - 1]);
        sleep(60).await;
        assert_eq!(read.get(), 2 * taken + 4);
    }
}

#[tokio::test(start_paused = true)]
async fn an_abort_counts_each_item_that_a_weighed_or_marked_batch_has_read() {
    for batch in [by_weight(5), op::batch(100, seconds(10)).closing_on(|n| n % 3 == 0)] {
        let (inlet, (), mut flow) = below_inlet(|wire| {
            let stuck = sink::each_async(|_| std::future::pending::<()>());
            wire.pipe(named("batches").apply(batch)).pipe(stuck);
        });
        inlet.pipe_all([1, 1, 3].repeat(20)).unwrap();
        settle().await;
        flow.abort();
        within(&mut flow).await.unwrap_err();
        let batches = stats_of(&flow, "batches");
        assert_eq!((batches.items_out(), batches.dropped()), (2, batches.items_in() - 6));
    }
}

#[tokio::test(start_paused = true)]
async fn a_panic_in_either_closure_ends_the_node_and_the_open_batch_counts_as_dropped() {
    let is_even = |&n: &u32| if n == 7 { explode("on purpose") } else { n % 2 == 0 };
    let plain_batch = || op::batch(3, seconds(10));
    let weighing = plain_batch().weighing(100, move |n| is_even(n).into());
    for batch in [weighing, plain_batch().closing_on(is_even)] {
        let (inlet, outlet) = plain().apply(batch).split();
        inlet.pipe_all([1, 3, 5, 1, 7, 9]).unwrap();
        let (got, error) = failure(outlet).await;
        assert_eq!((got, error.kind()), (vec![vec![1, 3, 5]], ErrorKind::Panic));
        assert_eq!(inlet.dropped(), 3);
    }
}

#[tokio::test(start_paused = true)]
async fn a_caught_item_weighs_nothing_and_tokens_wait_for_the_batch_that_has_their_item() {
    let (acks, stored) = (Log::new(), Log::new());
    let (inlet, (), flow) = below_inlet(|wire| {
        wire.ack(|&n| n).pipe(acks.sink());
        let (batches, errors) = wire.pipe_catching(failing_at(9).apply(by_weight(10)));
        errors.pipe(sink::each(drop));
        batches.pipe(stored.sink());
    });
    inlet.pipe_all([4, 9, 5, 6, 1]).unwrap();
    settle().await;
    assert_eq!((stored.get(), acks.get()), (vec![vec![4, 5]], vec![4, 9, 5]));
    flow.drain();
    within(flow).await.unwrap();
    assert_eq!((stored.get().len(), acks.get()), (2, vec![4, 9, 5, 6, 1]));
}

#[tokio::test(start_paused = true)]
async fn a_budget_below_the_weight_of_a_batch_closes_it_early_and_never_stalls() {
    let (stored, began) = (Log::new(), Instant::now());
    let source = source::iter([3; 100]).budget(10, |&n| n as usize);
    let ((), flow) =
        below(source, |wire| wire.pipe(plain().apply(by_weight(50))).pipe(stored.sink()));
    within(flow).await.unwrap();
    assert!(stored.get().iter().all(|batch| batch.len() <= 3));
    assert_eq!((stored.get().concat().len(), began.elapsed()), (100, seconds(0)));
}

#[tokio::test(start_paused = true)]
async fn a_clone_has_the_settings_and_a_zero_weight_is_refused() {
    let batch = by_weight(5).closing_on(|&n| n == 0);
    assert_eq!(gathered(vec![1, 0, 3, 3], batch.clone()).await, [&[1, 0][..], &[3], &[3]]);
    assert!(panic_message(|| drop(by_weight(0))).contains("`weighing` needs a limit"));
}
