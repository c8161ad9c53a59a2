//! `flat_map`.

use futures::executor::block_on;
use futures::{StreamExt, TryStreamExt};
use recipience::{ErrorKind, Plumbing, sink, source};

use crate::support::*;

#[test]
fn it_gives_each_items_items_in_order_without_a_runtime() {
    let (inlet, outlet) = plain().flat_map(|n| 0..n).split();
    [2, 0, 0, 3].into_iter().for_each(inlet.callback());
    assert_eq!(block_on(outlet.try_collect::<Vec<_>>()).unwrap(), [0, 1, 0, 1, 2]);

    let (inlet, outlet) = plain().flat_map(|n| n..).split();
    inlet.pipe(7).unwrap();
    assert_eq!(block_on(outlet.take(2).try_collect::<Vec<_>>()).unwrap(), [7, 8]);
}

#[tokio::test(start_paused = true)]
async fn an_endless_iterator_is_read_on_demand_and_dropped_with_its_listener() {
    let (read, dropped) = (Counter::default(), Counter::default());
    let (counter, guards) = (read.clone(), dropped.clone());
    let counting = plain().flat_map(move |n| {
        let (counter, guard) = (counter.clone(), guards.guard());
        (n..).inspect(move |_| {
            guard.hold();
            counter.bump();
        })
    });
    let (inlet, mut outlet, flow) = below_inlet(|wire| wire.pipe(counting).pipe(plain()).outlet());
    inlet.pipe(0).unwrap();
    for n in 0..1_000 {
        assert_eq!(next(&mut outlet).await, n);
    }
    settle().await;
    assert!(read.get() <= 1_000 + 2 * READ_AHEAD, "{}", read.get());
    drop(outlet);
    within(flow).await.unwrap();
    assert_eq!(dropped.get(), 1);
}

#[tokio::test(start_paused = true)]
async fn it_keeps_to_the_capacity_below_and_finishes_its_items_before_an_error() {
    let (inlet, outlet, flow) = below_inlet(|wire| {
        wire.pipe(plain().flat_map(|n| 0..n)).pipe(named("end").capacity(3)).outlet()
    });
    inlet.pipe_all([500, 2]).unwrap();
    inlet.error(Boom(0));
    let (got, error) = failure(outlet).await;
    assert!(got.into_iter().eq((0..500).chain(0..2)));
    assert_eq!((error.kind(), stats_of(&flow, "end").peak()), (ErrorKind::Source, 3));
}

#[tokio::test(start_paused = true)]
async fn a_panic_in_the_iterator_ends_the_node_after_the_earlier_items() {
    let brittle = |n| {
        (0..n).inspect(|&n| {
            if n == 2 {
                explode("on purpose")
            }
        })
    };
    let (got, error) = failure(source::iter([1, 5, 1]).flat_map(brittle).into_outlet()).await;
    assert_eq!((got, error.kind()), (vec![0, 0, 1], ErrorKind::Panic));
}

#[tokio::test(start_paused = true)]
async fn an_abort_counts_the_items_that_it_had_not_got_to() {
    let (inlet, (), mut flow) =
        below_inlet(|wire| wire.pipe(named("many").flat_map(|n| n..)).pipe(stuck_sink()));
    inlet.pipe_all(0..10).unwrap();
    settle().await;
    flow.abort();
    within(&mut flow).await.unwrap_err();
    assert!(stats_of(&flow, "many").dropped() >= 9, "{}", flow.stats());
}

#[test]
fn endless_work_leaves_the_thread_to_other_tasks() {
    for length in [0, usize::MAX] {
        watched(length, move || {
            paused_runtime().block_on(async {
                let plumbing = Plumbing::new();
                let many = endless().0.flat_map(move |n| std::iter::repeat_n(n, length));
                plumbing.source(many).pipe(sink::each(drop));
                let flow = plumbing.start().unwrap();
                for _ in 0..9 {
                    tokio::task::yield_now().await;
                }
                flow.abort();
                assert_eq!(flow.await.unwrap_err().kind(), ErrorKind::Aborted);
            });
        });
    }
}
