//! `fold`.

use futures::TryStreamExt;
use futures::executor::block_on;
use recipience::{ErrorKind, Plumbing, Recipience, sink, source};

use crate::support::*;

fn sum() -> Recipience<u32> {
    named("sum").fold(0, |total, n| total + n)
}

#[test]
fn it_gives_one_item_at_a_good_ending_even_of_nothing_without_a_runtime() {
    for (count, total) in [(0, 0), (5_000, 12_497_500)] {
        let (inlet, outlet) = sum().split();
        (0..count).for_each(inlet.callback());
        assert_eq!(block_on(outlet.try_collect::<Vec<_>>()).unwrap(), [total]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_drain_is_a_good_ending() {
    let (inlet, outlet, flow) = below_inlet(|wire| wire.pipe(sum()).outlet());
    inlet.pipe_all(1..=3).unwrap();
    settle().await;
    assert!(outlet.is_empty());
    flow.drain();
    assert_eq!(items(outlet).await, [6]);
}

#[tokio::test(start_paused = true)]
async fn after_a_bad_ending_it_gives_nothing_and_what_it_had_folded_counts_as_dropped() {
    for kind in [ErrorKind::Source, ErrorKind::Aborted, ErrorKind::Panic] {
        let brittle = named("sum").fold(0, |_, n| if n == 9 { explode("on purpose") } else { n });
        let (inlet, outlet, mut flow) = below_inlet(|wire| wire.pipe(brittle).outlet());
        inlet.pipe_all(0..5).unwrap();
        settle().await;
        match kind {
            ErrorKind::Source => inlet.error(Boom(5)),
            ErrorKind::Aborted => flow.abort(),
            _ => inlet.pipe_all([5, 9, 6]).unwrap(),
        }
        let (got, error) = failure(outlet).await;
        assert_eq!((got, error.kind()), (vec![], kind));
        within(&mut flow).await.unwrap_err();
        let sum = stats_of(&flow, "sum");
        assert_eq!(sum.dropped(), sum.items_in(), "{kind:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn it_reads_past_any_capacity_and_its_total_waits_for_room_at_a_merge() {
    let plumbing = Plumbing::new().capacity(1);
    let wire = plumbing.source(source::iter(0..1_000));
    let all = wire.branch().pipe(sum()).merge(wire).outlet();
    let flow = plumbing.start().unwrap();
    let mut got = items(all).await;
    got.sort();
    assert!(got.into_iter().eq((0..1_000).chain([499_500])));
    within(flow).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn it_reads_at_its_own_pace_beside_an_endless_source_that_a_slow_sink_holds_back() {
    for is_own_node in [true, false] {
        let (plumbing, (numbers, read)) = (Plumbing::new(), endless());
        let total = match numbers.take(100_000) {
            numbers if is_own_node => plumbing.source(numbers).pipe(plain().fold(0, u32::max)),
            numbers => plumbing.source(numbers.fold(0, u32::max)),
        };
        plumbing.source(endless().0).merge(total).pipe(sink::each_async(|_| sleep(1)));
        let _flow = plumbing.start().unwrap();
        settle().await;
        assert_eq!(read.get(), 100_000);
    }
}
