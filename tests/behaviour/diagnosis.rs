//! `busy_time`, `diagnosis` and the longer table.

use std::time::{Duration, Instant};

use recipience::sink::Sink;
use recipience::{Flow, Inlet, NodeState, Overflow, Plumbing, Wire, sink, source};

use crate::support::*;

#[track_caller]
fn assert_blames(flow: &Flow, culprit: &str, innocent: &[&str]) {
    let (stats, named) = (flow.stats(), |name: &str| format!("`{name}`"));
    let diagnosis = stats.diagnosis();
    assert!(diagnosis.contains(&named(culprit)) && !diagnosis.contains('\n'), "{stats:#}");
    assert!(!innocent.iter().any(|name| diagnosis.contains(&named(name))), "{stats:#}");
}

#[tokio::test(start_paused = true)]
async fn it_names_the_inlet_that_is_still_open() {
    let plumbing = Plumbing::new();
    let [(_, first), (_open, second)] = ["ended", "open"].map(|name| plumbing.inlet(named(name)));
    first.merge(second).pipe(sink::each(drop).meta("name", "store"));
    let flow = plumbing.start().unwrap();
    settle().await;
    assert_blames(&flow, "open", &["ended", "store"]);
}

#[tokio::test(start_paused = true)]
async fn it_names_the_outlet_that_is_unread() {
    let (_unread, flow) = below(endless().0, |wire| {
        let [even, odd] = by_remainder(wire);
        even.pipe(sink::each(drop).meta("name", "store"));
        odd.pipe(named("unread").capacity(2)).outlet()
    });
    settle().await;
    assert_blames(&flow, "unread", &["head", "store"]);
}

#[tokio::test(start_paused = true)]
async fn it_names_the_slowest_node_wherever_that_is() {
    let names = ["a", "b", "c"];
    for slowest in names {
        let plumbing = Plumbing::new().capacity(4);
        let wire = names.into_iter().fold(plumbing.source(endless().0), |wire, name| {
            wire.pipe(named(name).convert_async(move |n| async move {
                sleep(if name == slowest { 7 } else { 2 }).await;
                n
            }))
        });
        wire.pipe(sink::each(drop));
        let flow = plumbing.start().unwrap();
        sleep(200).await;
        let others: Vec<_> = names.into_iter().filter(|name| *name != slowest).collect();
        for _ in 0..7 {
            sleep(1).await;
            assert_blames(&flow, slowest, &others);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn it_names_a_sink_that_is_stuck_in_its_first_call_rather_than_the_open_inlet() {
    let (inlet, (), flow) = below_inlet(|wire| wire.pipe(stuck_sink().meta("name", "a\nb")));
    inlet.pipe(1).unwrap();
    sleep(9).await;
    assert_blames(&flow, "a\\nb", &["head"]);
}

#[tokio::test(start_paused = true)]
async fn busy_time_is_the_time_with_calls_in_flight_and_not_the_time_spent_waiting() {
    let (inlet, _unread, flow) =
        below_inlet(|wire| wire.pipe(sleeping().meta("name", "slow")).outlet());
    for _ in 0..2 {
        inlet.pipe_all([3, 4]).unwrap();
        sleep(100).await;
    }
    assert_eq!(["head", "slow"].map(|name| stats_of(&flow, name).busy_time().as_secs()), [0, 14]);
}

#[tokio::test]
async fn busy_time_includes_sync_and_blocking_work() {
    const WORK: Duration = Duration::from_millis(2);
    fn work(n: u32) -> u32 {
        let began = Instant::now();
        while began.elapsed() < WORK {}
        n
    }
    for node in [named("busy").convert(work), named("busy").convert_blocking(work)] {
        let ((), mut flow) =
            below(source::iter(0..10), |wire| wire.pipe(node).pipe(sink::each(drop)));
        within(&mut flow).await.unwrap();
        assert!(stats_of(&flow, "busy").busy_time() >= 8 * WORK, "{:#}", flow.stats());
    }
}

#[tokio::test(start_paused = true)]
async fn only_the_alternate_table_has_the_caught_errors_the_busy_time_and_the_diagnosis() {
    let (_inlet, _outlet, flow) = below_inlet(|wire| wire.outlet());
    settle().await;
    let stats = flow.stats();
    let (short, long) = (stats.to_string(), format!("{stats:#}"));
    for added in ["caught", "busy", &stats.diagnosis()] {
        assert!(long.contains(added) && !short.contains(added), "{added}\n{long}");
    }
}

#[tokio::test(start_paused = true)]
async fn it_tells_how_the_flow_ended_whatever_became_of_a_subscriber() {
    for (aborts, diagnosis) in [(false, "The flow has ended."), (true, "The flow was aborted.")] {
        let (inlet, hub, mut flow) = below_inlet(|wire| wire.hub());
        let client = hub.subscribe(failing_at(1));
        inlet.pipe(1).unwrap();
        failure(client).await;
        if aborts {
            flow.abort()
        } else {
            inlet.done()
        }
        assert_eq!(within(&mut flow).await.is_err(), aborts);
        assert_eq!(flow.stats().diagnosis(), diagnosis);
    }
}

#[tokio::test(start_paused = true)]
async fn it_names_a_sink_that_hangs_below_a_node_that_has_been_busy_for_longer() {
    let store = sink::each_async(async |n| {
        if n == 2 {
            std::future::pending().await
        }
    });
    let (inlet, (), flow) =
        below_inlet(|wire| wire.pipe(sleeping().name("parse")).pipe(store.name("store")));
    inlet.pipe_all([1; 1_000].into_iter().chain([2]).chain([1; 5_000])).unwrap();
    sleep(500).await;
    settle().await;
    assert_blames(&flow, "parse", &["store"]);
    sleep(700).await;
    assert_blames(&flow, "store", &["parse"]);
}

#[tokio::test(start_paused = true)]
async fn with_no_backlog_it_names_the_node_that_has_waited_longest_now() {
    let (inlet, (), flow) = below_inlet(|wire| {
        wire.pipe(sleeping().name("parse")).pipe(stuck_sink().name("store"));
    });
    inlet.pipe(1_000).unwrap();
    sleep(1_200).await;
    inlet.pipe(9).unwrap();
    sleep(1).await;
    assert_blames(&flow, "store", &["parse"]);
}

#[tokio::test(start_paused = true)]
async fn it_names_the_open_inlet_that_an_open_batch_or_a_fold_waits_for() {
    let batch = plain().batch(10, seconds(60)).convert(|_| 0);
    for node in [batch, plain().fold(0, |sum, n| sum + n)] {
        let (inlet, (), flow) =
            below_inlet(|wire| wire.pipe(node.name("keeps")).pipe(sink::each(drop)));
        inlet.pipe_all(0..3).unwrap();
        sleep(1).await;
        assert_blames(&flow, "head", &["keeps"]);
    }
}

/// A branch that loses items, and whose sink is below the node that does.
fn slow_preview(wire: Wire<'_, u32>) {
    let latest = named("latest").capacity(1).overflow(Overflow::DropOldest);
    wire.pipe(latest).pipe(sink::each_async(|_| sleep(60)).name("preview"));
}

#[tokio::test(start_paused = true)]
async fn it_names_a_limiter_rather_than_a_slower_branch_that_drops() {
    for is_above_the_fork in [true, false] {
        let limiter = || named("limiter").rate_limit(1, seconds(1));
        let (first, second) =
            if is_above_the_fork { (limiter(), plain()) } else { (plain(), limiter()) };
        let ((), flow) = below(endless().0, |wire| {
            let wire = wire.pipe(first);
            slow_preview(wire.branch());
            wire.pipe(second).pipe(sink::each(drop));
        });
        sleep(200).await;
        settle().await;
        assert_blames(&flow, "limiter", &["latest", "preview"]);
    }
}

#[tokio::test(start_paused = true)]
async fn it_names_a_branch_that_drops_when_nothing_else_is_busy() {
    let (inlet, (), flow) = below_inlet(slow_preview);
    inlet.pipe(1).unwrap();
    sleep(1).await;
    assert_blames(&flow, "preview", &["head"]);
}

#[tokio::test]
async fn it_names_the_node_of_a_blocking_call_that_is_all_that_is_left() {
    for has_keys in [false, true] {
        let (begins, mut begun) = tokio::sync::mpsc::unbounded_channel();
        let (release, released) = std::sync::mpsc::channel::<()>();
        let store = sink::each_blocking(move |_| {
            begins.send(()).unwrap();
            let _ = released.recv();
        });
        let store = if has_keys { store.ordered_by(|n| *n) } else { store };
        let (inlet, (), mut flow) = below_inlet(|wire| wire.pipe(store.name("store")));
        inlet.pipe(1).unwrap();
        within(begun.recv()).await;
        flow.abort();
        until(|| stats_of(&flow, "store").state() == NodeState::Aborted).await;
        assert_blames(&flow, "store", &["head"]);
        drop(release);
        within(&mut flow).await.unwrap_err();
        assert_eq!(flow.stats().diagnosis(), "The flow was aborted.");
    }
}

async fn until(holds: impl Fn() -> bool) {
    within(async {
        while !holds() {
            tokio::task::yield_now().await;
        }
    })
    .await;
}

const FETCH_WAITS: &str = "`fetch` waits to send to `frontier`, which is full.";

/// Starts a flow with one item, whose sink is given the flow's own inlet.
fn crawler(fetch: impl FnOnce(Inlet<u32>) -> Sink<u32>) -> Flow {
    let plumbing = Plumbing::new().capacity(2);
    let (inlet, wire) = plumbing.inlet(named("frontier"));
    wire.pipe(fetch(inlet.clone()).name("fetch"));
    inlet.pipe(0).unwrap();
    plumbing.start().unwrap()
}

async fn send_for_ever(inlet: Inlet<u32>) {
    while inlet.send(0).await.is_ok() {}
}

#[tokio::test]
async fn it_says_that_a_node_waits_to_send_to_its_own_full_flow() {
    let blocking =
        |inlet: Inlet<u32>| sink::each_blocking(move |_| while inlet.blocking_send(0).is_ok() {});
    for mut flow in [
        crawler(|inlet| sink::each_async(move |_| send_for_ever(inlet.clone()))),
        crawler(|inlet| sink::each_async(move |_| send_for_ever(inlet.clone())).parallel()),
        crawler(|inlet| sink::consume(async |_input| send_for_ever(inlet).await)),
        crawler(blocking),
        crawler(|inlet| blocking(inlet).ordered_by(|n| *n)),
    ] {
        until(|| flow.stats().diagnosis() == FETCH_WAITS).await;
        flow.abort();
        within(&mut flow).await.unwrap_err();
    }
}

#[tokio::test(start_paused = true)]
async fn a_send_that_was_given_up_or_comes_from_outside_the_flow_is_not_blamed() {
    let mut outside = None;
    let flow = crawler(|inlet| {
        outside = Some(inlet.clone());
        sink::each_async(move |_| {
            let sending = tokio::time::timeout(seconds(5), send_for_ever(inlet.clone()));
            async {
                sending.await.unwrap_err();
                std::future::pending::<()>().await;
            }
        })
    });
    sleep(1).await;
    assert_eq!(flow.stats().diagnosis(), FETCH_WAITS);
    tokio::spawn(send_for_ever(outside.unwrap()));
    sleep(9).await;
    assert_blames(&flow, "fetch", &["frontier"]);
}
