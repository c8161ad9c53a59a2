//! `busy_time`, `diagnosis` and the longer table.

use std::time::{Duration, Instant};

use recipience::{Flow, Plumbing, sink, source};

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
