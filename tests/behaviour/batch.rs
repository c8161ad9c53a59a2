//! `batch`.

use recipience::{ErrorKind, Plumbing, Recipience, sink, source};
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
