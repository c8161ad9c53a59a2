//! `debounce`.

use std::time::Duration;

use recipience::{Plumbing, Recipience, op, sink, source};
use tokio::time::Instant;

use crate::support::*;

fn calm() -> Recipience<u32> {
    named("calm").debounce(seconds(10))
}

#[tokio::test(start_paused = true)]
async fn the_last_item_of_each_burst_goes_out_after_the_quiet_and_the_rest_are_skipped() {
    let (inlet, mut outlet, flow) = below_inlet(|wire| wire.pipe(calm()).outlet());
    let began = Instant::now();
    for n in 0..5 {
        inlet.pipe(n).unwrap();
        sleep(9).await;
        assert_all_counted(&flow);
    }
    assert_eq!((next(&mut outlet).await, began.elapsed()), (4, seconds(46)));
    inlet.pipe_all(5..5_000).unwrap();
    assert_eq!((next(&mut outlet).await, began.elapsed()), (4_999, seconds(56)));
    assert_eq!(stats_of(&flow, "calm").skipped(), 4_998);
}

#[tokio::test(start_paused = true)]
async fn a_held_item_goes_out_at_once_before_any_ending_but_an_abort() {
    for ending in ["done", "drain", "error", "abort"] {
        let (inlet, mut outlet, mut flow) = below_inlet(|wire| wire.pipe(calm()).outlet());
        let began = Instant::now();
        inlet.pipe_all(0..3).unwrap();
        sleep(1).await;
        match ending {
            "done" => inlet.done(),
            "drain" => flow.drain(),
            "error" => inlet.error(Boom(3)),
            _ => flow.abort(),
        }
        let (got, error) = drain(&mut outlet).await;
        assert_eq!(got, Vec::from_iter((ending != "abort").then_some(2)));
        assert_eq!(began.elapsed(), seconds(1));
        assert_eq!(within(&mut flow).await.is_err(), error.is_some());
        assert_eq!(stats_of(&flow, "calm").dropped(), u64::from(ending == "abort"));
        assert_all_counted(&flow);
    }
}

#[tokio::test(start_paused = true)]
async fn a_stalled_consumer_gets_the_last_item_in_the_end_and_one_at_most_waits_for_it() {
    let (inlet, outlet, flow) = below_inlet(|wire| wire.pipe(calm()).pipe(named("end")).outlet());
    for n in 0..20 {
        inlet.pipe_all([100, n]).unwrap();
        sleep(60).await;
    }
    assert_eq!(cached(&flow, "end"), 1);
    drop(inlet);
    let got = items(outlet).await;
    assert!(got.is_sorted() && (got[0], got.last()) == (0, Some(&19)), "{got:?}");
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn a_burst_may_be_longer_than_the_capacity_and_the_read_ahead() {
    let (outlet, flow) =
        below(source::iter(0..10_000), |wire| wire.pipe(calm().capacity(1)).outlet());
    assert_eq!((items(outlet).await, stats_of(&flow, "calm").peak()), (vec![9_999], 1));
}

#[test]
fn a_zero_time_is_refused() {
    assert!(panic_message(|| drop(plain().debounce(seconds(0)))).contains("debounce"));
}

#[tokio::test(start_paused = true)]
async fn behind_a_slow_sink_it_goes_on_reading_and_the_last_item_arrives() {
    for is_own_node in [true, false] {
        let (plumbing, built) = (Plumbing::new().capacity(16), Log::new());
        let calm = || plain().debounce(Duration::from_millis(100));
        let (inlet, wire) = plumbing.inlet(if is_own_node { plain() } else { calm() });
        let log = built.clone();
        wire.pipe(if is_own_node { calm() } else { plain() }).pipe(sink::each_async(move |n| {
            log.push(n);
            sleep(60)
        }));
        let (flow, save) = (plumbing.start().unwrap(), inlet.callback());
        for n in 0..30 {
            save(n);
            sleep(1).await;
        }
        drop(save);
        within(flow).await.unwrap();
        assert_eq!(built.get(), [0, 1, 29]);
    }
}

fn impatient(quiet: u64, at_most: u64) -> Recipience<u32> {
    named("calm").apply(op::debounce(seconds(quiet)).at_most(seconds(at_most)).clone())
}

/// Each item is the second at which it is piped. Gives the results, with the second of each.
async fn timed(node: Recipience<u32>, times: impl IntoIterator<Item = u32>) -> Vec<(u32, u64)> {
    let (log, began) = (Log::new(), Instant::now());
    let (inlet, (), mut flow) = below_inlet(|wire| {
        let stamp = plain().convert(move |n| (n, began.elapsed().as_secs()));
        wire.pipe(node).pipe(stamp).pipe(log.sink());
    });
    for time in times {
        tokio::time::sleep_until(began + seconds(time.into())).await;
        inlet.pipe(time).unwrap();
    }
    sleep(1_000).await;
    drop(inlet);
    within(&mut flow).await.unwrap();
    assert_all_counted(&flow);
    log.get()
}

#[tokio::test(start_paused = true)]
async fn a_burst_that_lasts_too_long_hands_on_its_latest_item_and_the_next_begins_a_new_one() {
    let steady = (0..=60).step_by(4);
    assert_eq!(timed(impatient(10, 25), steady).await, [(24, 25), (52, 53), (60, 70)]);
    assert_eq!(timed(impatient(10, 25), [0, 4, 100, 109]).await, [(4, 14), (109, 119)]);
    assert_eq!(timed(impatient(10, 3), [0, 2, 4]).await, [(2, 3), (4, 7)]);
}

#[tokio::test(start_paused = true)]
async fn either_wait_may_be_endless() {
    let debounce = |quiet, at_most| plain().apply(op::debounce(quiet).at_most(at_most));
    assert_eq!(timed(debounce(Duration::MAX, seconds(5)), [0, 3, 7]).await, [(3, 5), (7, 12)]);
    assert_eq!(timed(debounce(seconds(5), Duration::MAX), [0, 3, 7]).await, [(7, 12)]);
    assert_eq!(timed(debounce(Duration::MAX, Duration::MAX), [0, 3]).await, [(3, 1_003)]);
    assert!(panic_message(|| drop(impatient(1, 0))).contains("`at_most`"));
}

#[tokio::test(start_paused = true)]
async fn overdue_bursts_do_not_queue_up_and_the_latest_item_goes_as_soon_as_there_is_room() {
    let (inlet, mut outlet, flow) = below_inlet(|wire| wire.pipe(impatient(10, 5)).outlet());
    for n in 0..30 {
        inlet.pipe(n).unwrap();
        sleep(2).await;
    }
    let began = Instant::now();
    assert_eq!([next(&mut outlet).await, next(&mut outlet).await], [2, 29]);
    assert_eq!((began.elapsed(), stats_of(&flow, "calm").skipped()), (seconds(0), 28));
}

#[tokio::test(start_paused = true)]
async fn the_token_of_the_latest_item_waits_until_it_has_been_handed_on() {
    let acks = Log::new();
    let (inlet, (), _flow) = below_inlet(|wire| {
        wire.ack(|&n| n).pipe(acks.sink());
        wire.pipe(impatient(10, 5)).pipe(sink::each(drop));
    });
    inlet.pipe_all(0..3).unwrap();
    sleep(4).await;
    assert_eq!(acks.get(), [0, 1]);
    sleep(2).await;
    assert_eq!(acks.get(), [0, 1, 2]);
}

#[test]
fn a_debounce_is_small_enough_to_have_one_for_each_of_many_keys() {
    assert!(size_of::<op::Debounce<String>>() <= size_of::<String>() + 56);
}
