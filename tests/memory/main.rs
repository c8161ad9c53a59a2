//! What a burst needed is given back once the stream is idle. The allocator counts for the whole
//! process, so these tests have a binary of their own and run one at a time.

use std::alloc::System;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use futures::stream::FuturesUnordered;
use futures::{StreamExt, poll};
use recipience::{Outlet, Plumbing, Recipience, op, plumbing, sink};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};
use tokio::runtime::Builder;
use tokio::task::unconstrained;
use tokio::time::{sleep, timeout};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const SECOND: Duration = Duration::from_secs(1);

/// `burst` gives what must stay alive, so that the stream is still open when it is measured.
#[track_caller]
fn assert_given_back<Kept>(case: &str, burst: impl AsyncFnOnce() -> Kept) {
    static ALONE: Mutex<()> = Mutex::new(());
    let _alone = ALONE.lock().unwrap_or_else(PoisonError::into_inner);
    let runtime = Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
    let change = runtime.block_on(async {
        let region = Region::new(ALLOCATOR);
        let _kept = burst().await;
        sleep(60 * SECOND).await;
        region.change()
    });
    let kept = change.bytes_allocated.saturating_sub(change.bytes_deallocated);
    assert!(kept < 256 * 1024, "{case}: {kept} bytes stay");
}

fn node() -> Recipience<u64> {
    Recipience::new()
}

/// Takes `count` items, in as few calls as it can, and then waits for one more in vain.
async fn take(outlet: &mut Outlet<u64>, count: usize) {
    let mut items = Vec::new();
    while items.len() < count {
        assert!(outlet.recv_many(&mut items, count).await.unwrap() > 0);
    }
    assert!(timeout(SECOND, outlet.next()).await.is_err());
}

#[test]
fn after_a_million_items_were_received_at_once() {
    for (case, node) in [
        ("plain", node()),
        ("a convert", node().convert(|n| n + 1)),
        ("two converts", node().convert(|n| n + 1).filter_map(Some)),
    ] {
        assert_given_back(case, async || {
            let (inlet, mut outlet) = node.split();
            inlet.pipe_all(0..1_000_000).unwrap();
            take(&mut outlet, 1_000_000).await;
            (inlet, outlet)
        });
    }
}

#[test]
fn after_a_backlog_of_items_that_own_memory_has_run_out_or_nearly() {
    for (capacity, left) in [(usize::MAX, 0), (usize::MAX, 9), (500_000, 0)] {
        assert_given_back(&format!("{left} left of {capacity}"), async || {
            let (inlet, mut outlet) = Recipience::new().capacity(capacity).split();
            inlet.pipe_all((0..500_000u64).map(Box::new)).unwrap();
            assert_eq!(outlet.by_ref().take(500_000 - left).count().await, 500_000 - left);
            if left == 0 {
                assert!(poll!(unconstrained(outlet.next())).is_pending());
            }
            (inlet, outlet)
        });
    }
}

#[test]
fn after_a_million_items_went_through_a_flow() {
    assert_given_back("a fork", async || {
        let (a, b, c) = (node().convert(|n| n + 1), node().convert(|n| n + 1), node());
        let mut net = plumbing!(a => fork(b, c));
        net.a.pipe_all(0..1_000_000).unwrap();
        sleep(SECOND).await;
        take(&mut net.b, 1_000_000).await;
        take(&mut net.c, 1_000_000).await;
        net
    });
}

#[test]
fn after_ten_thousand_concurrent_converts() {
    for (case, node) in [("in order", node()), ("unordered", node().unordered())] {
        assert_given_back(case, async || {
            let calls = node.concurrency(10_000).convert_async(async |n| {
                sleep(SECOND).await;
                n
            });
            let (inlet, mut outlet) = calls.split();
            inlet.pipe_all(0..10_000).unwrap();
            take(&mut outlet, 10_000).await;
            (inlet, outlet)
        });
    }
}

#[test]
fn after_ten_thousand_concurrent_calls_of_a_sink() {
    assert_given_back("a sink", async || {
        let (a, store) = (node(), sink::each_async(|_| sleep(SECOND)).concurrency(10_000));
        let net = plumbing!(a => pipe(store));
        net.a.pipe_all(0..10_000).unwrap();
        net
    });
}

#[test]
fn after_twenty_thousand_keys_have_gone_idle() {
    assert_given_back("keys", async || {
        let keyed = node().concurrency(10_000).ordered_by(|n| n / 2).convert_async(async |n| {
            sleep(SECOND).await;
            n
        });
        let (inlet, mut outlet) = keyed.split();
        inlet.pipe_all(0..40_000).unwrap();
        take(&mut outlet, 40_000).await;
        (inlet, outlet)
    });
}

#[test]
fn after_the_backlog_of_a_key_that_never_goes_idle() {
    const BACKLOG: u64 = 100_000;
    for (case, node) in [("in order", node()), ("unordered", node().unordered())] {
        assert_given_back(case, async || {
            let keyed = node.concurrency(2).ordered_by(|_| ()).convert_async(async |n| {
                match n {
                    0 => sleep(SECOND).await,
                    BACKLOG => std::future::pending().await,
                    _ => {}
                }
                n
            });
            let (inlet, mut outlet) = keyed.split();
            inlet.pipe_all(0..BACKLOG + 3).unwrap();
            take(&mut outlet, BACKLOG as usize).await;
            (inlet, outlet)
        });
    }
}

#[test]
fn after_a_million_items_were_batched_and_routed() {
    assert_given_back("a route", async || {
        let plumbing = Plumbing::new();
        let (inlet, wire) = plumbing.inlet(node().batch(1_000_000, SECOND).flat_map(|all| all));
        let mut route = wire.route();
        let (arm, wire) = route.arm("all");
        route.by(move |n, choice| choice.to(arm, n));
        let mut outlet = wire.outlet();
        let flow = plumbing.start().unwrap();
        inlet.pipe_all(0..1_000_000).unwrap();
        take(&mut outlet, 1_000_000).await;
        (inlet, outlet, flow)
    });
}

const WAITERS: usize = 100_000;

async fn parked<F: Future>(wait: impl Fn() -> F) -> FuturesUnordered<impl Future> {
    let mut waiting: FuturesUnordered<_> = (0..WAITERS).map(|_| unconstrained(wait())).collect();
    // The set may yield before it has polled them all.
    for _ in 0..3 {
        assert!(poll!(waiting.next()).is_pending());
    }
    waiting
}

#[test]
fn after_a_hundred_thousand_sends_have_waited() {
    for are_cancelled in [true, false] {
        assert_given_back(if are_cancelled { "cancelled" } else { "sent" }, async || {
            let (inlet, mut outlet) = node().capacity(10_000).split();
            inlet.pipe_all(0..10_000).unwrap();
            let sends = parked(|| inlet.send(0)).await;
            if are_cancelled {
                drop(sends);
                take(&mut outlet, 10_000).await;
            } else {
                tokio::join!(sends.count(), take(&mut outlet, 10_000 + WAITERS));
            }
            (inlet, outlet)
        });
    }
}

#[test]
fn after_a_hundred_thousand_waits_for_the_close_were_cancelled() {
    assert_given_back("closed", async || {
        let (inlet, outlet) = node().split();
        drop(parked(|| inlet.closed()).await);
        (inlet, outlet)
    });
}

#[test]
fn after_a_backlog_was_acknowledged_and_its_receipts_were_answered_or_dropped() {
    assert_given_back("acks", async || {
        let plumbing = Plumbing::new();
        let (inlet, wire) = plumbing.inlet(node().budget(usize::MAX, |_| 1));
        wire.ack(|&n| n).pipe(sink::each(drop));
        let mut outlet = wire.pipe(node().filter(|n| n % 2 == 0)).outlet();
        let flow = plumbing.start().unwrap();
        let receipts = FuturesUnordered::new();
        for n in 0..200_000 {
            inlet.pipe(n).unwrap();
            receipts.push(inlet.receipt());
            assert!(poll!(inlet.receipt()).is_pending());
        }
        let answered = tokio::spawn(receipts.count());
        take(&mut outlet, 100_000).await;
        assert_eq!(answered.await.unwrap(), 200_000);
        (inlet, outlet, flow)
    });
}

#[test]
fn after_many_forks_and_attached_sources_have_left_a_flow_with_a_ledger() {
    assert_given_back("forks", async || {
        let plumbing = Plumbing::new();
        let (inlet, wire) = plumbing.inlet(node());
        let hub = wire.fork(sink::each(drop)).hub();
        let flow = plumbing.start().unwrap();
        for n in 0..3_000 {
            let mut fork = hub.fork(node());
            let client = recipience::source::iter([n]).budget(1, |_| 1);
            inlet.attach(client).await.unwrap();
            take(&mut fork, 1).await;
            inlet.receipt().await.unwrap();
        }
        (inlet, hub, flow)
    });
}

#[test]
fn an_ack_allocates_nothing_for_items_that_come_one_by_one() {
    assert_given_back("single acks", async || {
        let plumbing = Plumbing::new();
        let (inlet, wire) = plumbing.inlet(node());
        let mut tokens = wire.ack(|&n| n).outlet();
        wire.pipe(node().filter(|n| n % 2 == 0)).pipe(sink::each(drop));
        let flow = plumbing.start().unwrap();
        let mut allocations = async || {
            let region = Region::new(ALLOCATOR);
            for n in 0..5_000 {
                inlet.pipe(n).unwrap();
                assert_eq!(tokens.next().await.unwrap().unwrap(), n);
            }
            region.change().allocations + region.change().reallocations
        };
        allocations().await;
        // The test harness may allocate meanwhile.
        assert!(allocations().await < 500);
        (inlet, tokens, flow)
    });
}

#[test]
fn after_windows_with_many_keys_or_many_windows_have_closed() {
    const ITEMS: u64 = 200_000;
    let windows = |size, step, grace| {
        op::window(Duration::from_secs(size), |&n| Duration::from_secs(n))
            .by_key(|&n| n)
            .every(Duration::from_secs(step))
            .grace(Duration::from_secs(grace))
            .fold(|| 0u64, |count, _| *count += 1)
    };
    let add = |count: &mut u64, other: &u64| *count += other;
    for (case, node, results) in [
        ("many keys", node().apply(windows(ITEMS, ITEMS, 0)), ITEMS),
        ("many windows", node().apply(windows(1, 1, ITEMS)), ITEMS),
        ("sliding", node().apply(windows(ITEMS, ITEMS / 2, 0)), ITEMS * 3 / 2),
        ("combined", node().apply(windows(ITEMS, ITEMS / 2, 0).combine(add)), ITEMS * 3 / 2),
    ] {
        assert_given_back(case, async || {
            let (inlet, mut outlet) = node.convert(|window| window.value).split();
            inlet.pipe_all((0..ITEMS).chain([3 * ITEMS, 3 * ITEMS + 1])).unwrap();
            take(&mut outlet, results as usize).await;
            (inlet, outlet)
        });
    }
}

#[test]
fn after_a_burst_of_keys_has_left_sliding_windows_that_never_empty() {
    assert_given_back("sliding", async || {
        let windows = op::window(2 * SECOND, |&(second, _)| Duration::from_secs(second))
            .by_key(|&(_, key): &(u64, u64)| key)
            .every(SECOND)
            .fold(|| 0, |count, _| *count += 1)
            .combine(|count, other| *count += other);
        let (inlet, mut outlet) = Recipience::new().apply(windows).convert(|it| it.value).split();
        inlet.pipe_all((0..200_000).map(|key| (0, key))).unwrap();
        inlet.pipe_all((1..100_000).map(|second| (second, 0))).unwrap();
        take(&mut outlet, 200_000 + 99_997).await;
        (inlet, outlet)
    });
}

#[test]
fn after_all_but_one_of_many_keys_have_gone() {
    assert_given_back("per_key", async || {
        let (inlet, mut outlet) =
            node().apply(op::per_key(|&n: &u64| n, op::debounce(10 * SECOND))).split();
        inlet.pipe_all(0..200_000).unwrap();
        let last = inlet.clone();
        tokio::spawn(async move {
            while last.pipe(199_999).is_ok() {
                sleep(SECOND).await;
            }
        });
        take(&mut outlet, 199_999).await;
        (inlet, outlet)
    });
}

#[test]
fn after_many_timers_of_one_key_were_cancelled() {
    assert_given_back("per_key", async || {
        let batches = op::per_key(|_: &u64| (), op::batch(2, 3_600 * SECOND));
        let (inlet, mut outlet) = node().apply(batches).convert(|batch| batch[0]).split();
        inlet.pipe_all(0..200_001).unwrap();
        take(&mut outlet, 100_000).await;
        (inlet, outlet)
    });
}
