//! Order per key.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use recipience::{ErrorKind, Overflow, Plumbing, Recipience, sink, source};
use tokio::time::Instant;

use crate::support::*;

/// Its key is an item's tens, and a call takes as many seconds as the item's units say.
fn by_tens(concurrency: usize, starts: &Log<(u32, u64)>) -> Recipience<u32> {
    let (starts, began) = (starts.clone(), Instant::now());
    named("keyed").concurrency(concurrency).ordered_by(|n| n / 10).convert_async(move |n| {
        starts.push((n, began.elapsed().as_secs()));
        async move {
            sleep((n % 10).into()).await;
            n
        }
    })
}

#[tokio::test(start_paused = true)]
async fn equal_keys_run_one_at_a_time_and_others_overlap_and_results_keep_input_order() {
    let starts = Log::new();
    let (inlet, outlet) = by_tens(9, &starts).split();
    [15, 11, 22, 12, 21].into_iter().for_each(inlet.callback());
    assert_eq!(items(outlet).await, [15, 11, 22, 12, 21]);
    assert_eq!(starts.get(), [(15, 0), (22, 0), (21, 2), (11, 5), (12, 6)]);
}

#[tokio::test(start_paused = true)]
async fn items_that_wait_for_their_key_use_no_place_of_the_concurrency() {
    let starts = Log::new();
    let (inlet, outlet) = by_tens(2, &starts).unordered().split();
    [19, 11, 12, 13, 22, 33].into_iter().for_each(inlet.callback());
    assert_eq!(items(outlet).await, [22, 33, 19, 11, 12, 13]);
    assert_eq!(starts.get()[..3], [(19, 0), (22, 0), (33, 2)]);
}

#[tokio::test(start_paused = true)]
async fn in_order_later_results_cannot_take_the_places_that_an_earlier_item_needs() {
    let input = [19, 11, 12, 20, 30, 40, 50, 13, 60];
    for concurrency in 1..5 {
        let (inlet, outlet) = by_tens(concurrency, &Log::new()).split();
        input.into_iter().for_each(inlet.callback());
        assert_eq!(items(outlet).await, input);
    }
}

#[tokio::test(start_paused = true)]
async fn items_that_wait_for_their_key_count_towards_the_capacity_and_as_dropped_at_an_abort() {
    let plumbing = Plumbing::new();
    let stuck = plain().capacity(5).concurrency(3).ordered_by(|_| ());
    let (inlet, wire) = plumbing.inlet(stuck.convert_async(|_| std::future::pending::<u32>()));
    wire.pipe(sink::each(drop));
    let mut flow = plumbing.start().unwrap();
    assert_eq!(sent_until_full(&inlet).await, 6);
    assert_all_counted(&flow);
    flow.abort();
    within(&mut flow).await.unwrap_err();
    assert_eq!(inlet.dropped(), 6);
}

#[tokio::test(start_paused = true)]
async fn an_endless_source_of_one_stuck_key_is_not_read_for_ever() {
    for is_own_node in [true, false] {
        let read = Counter::default();
        let counter = read.clone();
        let source = source::iter((0..100_000u32).inspect(move |_| counter.bump()));
        let ((), _flow) = below(source, |wire| {
            let stuck = stuck_sink().concurrency(8).ordered_by(|_| ());
            if is_own_node { wire.pipe(plain().capacity(2)).pipe(stuck) } else { wire.pipe(stuck) }
        });
        sleep(9).await;
        assert!(read.get() <= 3 * READ_AHEAD, "{}", read.get());
    }
}

#[tokio::test(start_paused = true)]
async fn after_a_failure_no_later_item_of_that_key_runs_and_earlier_items_are_delivered() {
    let log = Log::new();
    let calls = log.clone();
    let node = plain().concurrency(4).ordered_by(|n| n / 10).try_convert_async(move |n| {
        calls.push(n);
        async move {
            sleep((n % 10).into()).await;
            if n == 21 { Err(Boom(n)) } else { Ok(n) }
        }
    });
    let (inlet, outlet, mut flow) = below_inlet(|wire| wire.pipe(node).outlet());
    inlet.pipe_all([15, 11, 21, 22, 12]).unwrap();
    let (got, error) = failure(outlet).await;
    assert_eq!((got, log.get()), (vec![15, 11], vec![15, 21, 11]));
    assert_eq!(error.downcast_ref(), Some(&Boom(21)));
    within(&mut flow).await.unwrap_err();
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn a_panic_in_the_key_ends_the_node_after_the_earlier_items() {
    let node = sleeping().concurrency(4).ordered_by(|&n| {
        if n == 3 {
            explode("on purpose")
        }
    });
    let (inlet, outlet, mut flow) = below_inlet(|wire| wire.pipe(node).outlet());
    inlet.pipe_all(1..6).unwrap();
    let (got, error) = failure(outlet).await;
    assert_eq!((got, error.kind()), (vec![1, 2], ErrorKind::Panic));
    within(&mut flow).await.unwrap_err();
    assert_all_counted(&flow);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn blocking_calls_and_sinks_keep_each_keys_order() {
    for is_sink in [false, true] {
        let (log, busy) = (Log::new(), Arc::new([const { AtomicBool::new(false) }; 5]));
        let calls = log.clone();
        let enter = move |n: u32| {
            assert!(!busy[n as usize % 5].swap(true, SeqCst), "two calls for one key");
            calls.push(n);
            let busy = Arc::clone(&busy);
            move || busy[n as usize % 5].store(false, SeqCst)
        };
        let ((), flow) = below(source::iter(0..2_000), |wire| {
            if is_sink {
                let store = sink::each_async(move |n| {
                    let leave = enter(n);
                    async move {
                        tokio::task::yield_now().await;
                        leave();
                    }
                });
                return wire.pipe(store.concurrency(8).ordered_by(|n| n % 5));
            }
            let keyed = plain().concurrency(8).ordered_by(|n| n % 5).convert_blocking(move |n| {
                let leave = enter(n);
                std::thread::yield_now();
                leave();
            });
            wire.pipe(keyed).pipe(sink::each(drop));
        });
        within(flow).await.unwrap();
        let mut calls = log.get();
        calls.sort_by_key(|n| n % 5);
        assert!(calls.into_iter().eq((0..5).flat_map(|key| (key..2_000).step_by(5))));
    }
}

#[tokio::test(start_paused = true)]
async fn it_is_refused_where_no_async_step_takes_the_nodes_input() {
    let node = plain().ordered_by(|n| *n).convert(u64::from).convert_async(async |n| n);
    assert!(panic_message(|| drop(node.split())).contains("ordered_by"));
    let (inlet, outlet) = plain().ordered_by(|n| *n).convert(u64::from).split();
    (0..2).for_each(inlet.callback());
    assert_eq!(items(outlet).await, [0, 1]);
}

/// Its key is an item's thousands, and calls for the key 0 never end.
fn stuck_on_the_first_key(node: Recipience<u32>) -> Recipience<u32> {
    let keyed = node.name("keyed").concurrency(4).unordered().ordered_by(|n| n / 1_000);
    keyed.convert_async(async |n| if n < 1_000 { std::future::pending().await } else { n })
}

fn with_a_capacity_of_500() -> [Recipience<u32>; 5] {
    [
        plain().capacity(500),
        plain().capacity(500).convert(|n| n),
        plain().capacity(500).overflow(Overflow::DropOldest),
        plain().capacity(500).overflow(Overflow::DropNewest),
        plain().capacity(500).overflow(Overflow::Fail),
    ]
}

#[tokio::test(start_paused = true)]
async fn below_an_inlet_with_no_capacity_any_number_wait_for_their_key_while_others_run() {
    for node in [plain(), plain().convert(|n| n), plain().convert(|n| n).parallel()] {
        let (inlet, mut outlet, flow) =
            below_inlet(|wire| wire.pipe(stuck_on_the_first_key(node)).outlet());
        inlet.pipe_all([0; 5_000].into_iter().chain([1_000])).unwrap();
        assert_eq!(next(&mut outlet).await, 1_000);
        settle().await;
        assert_all_counted(&flow);
    }
}

#[tokio::test(start_paused = true)]
async fn other_keys_run_while_fewer_items_than_the_capacity_wait_for_theirs() {
    let input = || [0; 499].into_iter().chain([1_000]);
    for node in with_a_capacity_of_500() {
        let (mut outlet, flow) =
            below(source::iter(input()), |wire| wire.pipe(stuck_on_the_first_key(node)).outlet());
        assert_eq!(next(&mut outlet).await, 1_000);
        settle().await;
        assert_all_counted(&flow);
    }
    for node in with_a_capacity_of_500() {
        let (inlet, mut outlet) = stuck_on_the_first_key(node).split();
        inlet.pipe_all(input()).unwrap();
        assert_eq!(next(&mut outlet).await, 1_000);
    }
}

#[tokio::test(start_paused = true)]
async fn below_a_source_as_many_wait_for_their_key_as_the_capacity_and_no_more() {
    for capacity in [5, READ_AHEAD, 1_000] {
        let (source, read) = endless();
        let stuck = stuck_sink().name("stuck").capacity(capacity).concurrency(8).ordered_by(|_| ());
        let ((), mut flow) = below(source, |wire| wire.pipe(stuck));
        sleep(9).await;
        assert_eq!(read.get(), capacity + 1);
        assert_all_counted(&flow);
        flow.abort();
        within(&mut flow).await.unwrap_err();
        assert_eq!(stats_of(&flow, "stuck").dropped(), capacity as u64 + 1);
    }
}

#[tokio::test(start_paused = true)]
async fn after_an_earlier_step_as_many_wait_for_their_key_as_the_capacity_besides_those_cached() {
    let (inlet, _outlet) = stuck_on_the_first_key(plain().capacity(100).convert(|n| n)).split();
    assert_eq!(sent_until_full(&inlet).await, 1 + 100 + 100);
}

#[tokio::test(start_paused = true)]
async fn a_capacity_makes_a_source_read_no_further_ahead_while_no_item_waits_for_its_key() {
    let (source, read) = endless();
    let stuck = stuck_sink().capacity(1_000).concurrency(8).ordered_by(|n| *n);
    let ((), _flow) = below(source, |wire| wire.pipe(stuck));
    sleep(9).await;
    assert_eq!(read.get(), 8 + READ_AHEAD);
}

#[tokio::test(start_paused = true)]
async fn endless_items_of_one_stuck_key_are_not_read_for_ever_through_an_earlier_step() {
    let (source, read) = endless();
    let keyed = stuck_on_the_first_key(plain().convert(|_| 0));
    let (_outlet, _flow) = below(source, |wire| wire.pipe(keyed).outlet());

    let made = Counter::default();
    let counter = made.clone();
    let expanding = plain().flat_map(move |n| {
        let counter = counter.clone();
        std::iter::repeat_n(n, 100_000).inspect(move |_| counter.bump())
    });
    let (inlet, _outlet) = stuck_on_the_first_key(expanding).split();
    inlet.pipe(0).unwrap();
    sleep(9).await;
    assert!(read.get().max(made.get()) <= 3 * READ_AHEAD, "{read:?} {made:?}");
}
