//! `op::ready`.

use std::any::Any;

use recipience::{ErrorKind, Inlet, Outlet, Recipience, op, sink, source};
use tokio::time::Instant;

use crate::support::*;

fn groups(max: usize) -> Recipience<u32, Vec<u32>> {
    named("groups").apply(op::ready(max))
}

type Ends = (Inlet<u32>, Outlet<Vec<u32>>, Box<dyn Any>);

/// A `ready` of 1,000 in each place where it can run. The last of the ends keeps it going.
const PLACES: [fn() -> Ends; 4] = [
    || in_a_flow(groups(1_000)),
    || in_a_flow(plain().convert(|n| n).apply(op::ready(1_000)).parallel()),
    || alone(groups(1_000)),
    || alone(plain().convert_async(async |n| n).apply(op::ready(1_000))),
];

fn in_a_flow(node: Recipience<u32, Vec<u32>>) -> Ends {
    let (inlet, outlet, flow) = below_inlet(|wire| wire.pipe(node).outlet());
    (inlet, outlet, Box::new(flow))
}

fn alone(node: Recipience<u32, Vec<u32>>) -> Ends {
    let (inlet, outlet) = node.split();
    (inlet, outlet, Box::new(()))
}

#[tokio::test(start_paused = true)]
async fn a_lone_item_goes_at_once_and_those_that_came_meanwhile_go_together() {
    for place in PLACES {
        let (inlet, mut outlet, _running) = place();
        inlet.pipe(0).unwrap();
        settle().await;
        for n in 1..=2_500 {
            inlet.pipe(n).unwrap();
            settle().await;
        }
        let began = Instant::now();
        for expected in [0..=0, 1..=1_000] {
            assert_eq!(next(&mut outlet).await, Vec::from_iter(expected));
            assert_eq!(began.elapsed(), seconds(0));
        }
        let mut rest = Vec::new();
        while rest.len() < 1_500 {
            rest.extend(next(&mut outlet).await);
        }
        assert_eq!((rest, began.elapsed()), (Vec::from_iter(1_001..=2_500), seconds(0)));
    }
}

#[test]
fn it_needs_no_timer_to_hand_on_every_item() {
    for place in PLACES {
        watched("a runtime without timers", move || {
            let runtime = tokio::runtime::Builder::new_multi_thread().build().unwrap();
            runtime.block_on(async {
                let (inlet, mut outlet, _running) = place();
                for count in (0..300).map(|round| round % 30 * (round % 7) + 1) {
                    inlet.pipe_all(0..count).unwrap();
                    let mut got = Vec::new();
                    while got.len() < count as usize {
                        got.extend(futures::StreamExt::next(&mut outlet).await.unwrap().unwrap());
                    }
                    assert!(got.into_iter().eq(0..count));
                }
            });
        });
    }
}

#[tokio::test(start_paused = true)]
async fn a_backlog_goes_in_full_groups_to_a_consumer_that_is_free() {
    let (inlet, mut outlet) = groups(400).split();
    inlet.pipe_all(0..1_000).unwrap();
    for expected in [400, 400, 200] {
        assert_eq!(next(&mut outlet).await.len(), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn an_item_is_not_kept_while_an_earlier_step_skips_endless_others() {
    let mut outlet = endless().0.filter(|&n| n == 5).apply(op::ready(10)).into_outlet();
    assert_eq!(next(&mut outlet).await, [5]);
}

#[tokio::test(start_paused = true)]
async fn a_slow_sink_gets_fuller_groups_and_an_endless_source_is_read_only_a_few_ahead() {
    let ((source, read), sizes) = (endless(), Log::new());
    let log = sizes.clone();
    let store = sink::each_async(move |group: Vec<u32>| (log.push(group.len()), sleep(1)).1);
    let ((), _flow) = below(source, |wire| wire.pipe(groups(500)).pipe(store));
    sleep(10).await;
    let sizes = sizes.get();
    assert!(sizes.len() >= 10 && sizes[2..].iter().all(|&size| size == 500), "{sizes:?}");
    assert!(read.get() <= sizes.iter().sum::<usize>() + 2 * 500 + READ_AHEAD);
}

#[tokio::test(start_paused = true)]
async fn groups_keep_to_their_weight_and_a_heavier_item_goes_alone() {
    let light = op::ready(100).weighing(10, |&weight: &usize| weight);
    let (inlet, outlet) = Recipience::new().apply(light.clone()).split();
    inlet.pipe_all([4, 0, 5, 2, usize::MAX, 3, 7, 0]).unwrap();
    drop(inlet);
    assert_eq!(items(outlet).await, [&[4, 0, 5][..], &[2], &[usize::MAX], &[3, 7], &[0]]);
}

#[tokio::test(start_paused = true)]
async fn what_has_gathered_goes_out_before_any_ending_but_an_abort() {
    for ending in ["done", "drain", "error", "abort"] {
        let (inlet, mut outlet, mut flow) = below_inlet(|wire| wire.pipe(groups(9)).outlet());
        for n in 0..4 {
            inlet.pipe(n).unwrap();
            settle().await;
        }
        match ending {
            "done" => inlet.done(),
            "drain" => flow.drain(),
            "error" => inlet.error(Boom(4)),
            _ => flow.abort(),
        }
        let (got, error) = drain(&mut outlet).await;
        assert_eq!(within(&mut flow).await.is_err(), error.is_some());
        assert_eq!(error.is_some(), ["error", "abort"].contains(&ending));
        let dropped = stats_of(&flow, "groups").dropped();
        match ending {
            "abort" => assert!(got.len() <= 1 && dropped >= 3, "{got:?}, {dropped}"),
            _ => assert_eq!((got, dropped), (vec![vec![0], vec![1, 2, 3]], 0)),
        }
    }
}

#[tokio::test(start_paused = true)]
async fn tokens_and_a_budget_wait_for_the_sink_that_stores_the_group() {
    let (acks, stored) = (Log::new(), Log::new());
    let (log, tokens) = (stored.clone(), acks.clone());
    let store = sink::each_async(move |group: Vec<u32>| {
        assert!(group.len() <= 20 && tokens.get().iter().all(|n| *n < group[0]));
        (log.push(group), sleep(1)).1
    });
    let ((), flow) = below(source::iter(0..200).budget(20, |_| 1), |wire| {
        wire.ack(|&n| n).pipe(acks.sink());
        let (groups, errors) = wire.pipe_catching(failing_at(199).apply(op::ready(50)));
        errors.pipe(sink::each(drop));
        groups.pipe(store);
    });
    within(flow).await.unwrap();
    assert!(stored.get().concat().into_iter().eq(0..199) && acks.get().into_iter().eq(0..200));
}

#[tokio::test(start_paused = true)]
async fn a_panic_in_weighing_is_the_error_of_the_node() {
    let failing = op::ready(9).weighing(9, |&n| if n == 2 { explode("on purpose") } else { 1 });
    let (inlet, outlet) = plain().apply(failing).split();
    inlet.pipe_all(0..4).unwrap();
    let (got, error) = failure(outlet).await;
    assert_eq!((got.len(), error.kind(), inlet.dropped()), (0, ErrorKind::Panic, 4));
}

#[test]
fn a_zero_size_or_weight_is_refused() {
    assert!(panic_message(|| drop(groups(0))).contains("`ready`"));
    assert!(panic_message(|| drop(op::ready::<u8>(1).weighing(0, |_| 1))).contains("`weighing`"));
}

#[tokio::test(start_paused = true)]
async fn one_group_waits_for_a_busy_sink_and_later_items_gather_behind_it() {
    let stored = Log::new();
    let log = stored.clone();
    let store = sink::each_async(move |group: Vec<u32>| (log.push(group), sleep(60)).1);
    let (inlet, (), flow) = below_inlet(|wire| wire.pipe(groups(100)).pipe(store));
    for n in 1..=9 {
        inlet.pipe(n).unwrap();
        sleep(1).await;
    }
    drop(inlet);
    within(flow).await.unwrap();
    assert_eq!(stored.get(), [vec![1], vec![2], Vec::from_iter(3..=9)]);
}
