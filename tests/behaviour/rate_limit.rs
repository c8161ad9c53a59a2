//! `rate_limit`.

use std::time::Duration;

use futures::stream;
use recipience::{Overflow, Plumbing, sink, source};
use tokio::time::Instant;

use crate::support::*;

#[track_caller]
fn assert_within_rate(times: &[Instant], n: usize, per: Duration) {
    let allowed = n + (n / 100).max(2);
    let spans = times.iter().zip(&times[allowed..]).map(|(first, last)| *last - *first);
    let shortest = spans.min().unwrap();
    assert!(shortest >= per, "{} items in {shortest:?}", allowed + 1);
}

#[tokio::test(start_paused = true)]
async fn it_reaches_the_rate_and_never_exceeds_it() {
    for (n, per) in [(1, 1_000), (7, 300), (1_000, 1_000), (100, 10), (100_000, 1_000)] {
        let (per, log) = (Duration::from_millis(per), Log::new());
        let times = log.clone();
        let count = if n < 10_000 { 20 * n } else { 3 * n };
        let ((), flow) = below(source::iter(0..count).rate_limit(n, per), |wire| {
            wire.pipe(sink::each(move |_| times.push(Instant::now())));
        });
        let began = Instant::now();
        within(flow).await.unwrap();
        assert_within_rate(&log.get(), n, per);
        assert!(began.elapsed().mul_f64(0.95) <= per * (count / n) as u32, "{n} in {per:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_consumer_that_has_stalled_sees_no_burst() {
    for (n, relays) in [(5, 0), (5, 3), (1_000, 0)] {
        let log = Log::new();
        let times = log.clone();
        let ((), flow) = below(source::iter(0..10 * n as u32), |wire| {
            let wire = wire.pipe(plain().rate_limit(n, seconds(1)));
            let wire = (0..relays).fold(wire, |wire, _| wire.pipe(plain()));
            wire.pipe(sink::each_async(move |item| {
                times.push(Instant::now());
                async move {
                    if item as usize % (3 * n) == 1 {
                        sleep(30).await;
                    }
                }
            }));
        });
        within(flow).await.unwrap();
        assert_within_rate(&log.get(), n, seconds(1));
    }
}

#[tokio::test(start_paused = true)]
async fn a_listener_that_comes_late_sees_no_burst_and_gets_every_item_in_order() {
    let (inlet, mut outlet) = plain().rate_limit(10, seconds(1)).split();
    inlet.pipe_all(0..50).unwrap();
    sleep(60).await;
    let mut times = Vec::new();
    for n in 0..50 {
        assert_eq!(next(&mut outlet).await, n);
        times.push(Instant::now());
    }
    assert_within_rate(&times, 10, seconds(1));
}

#[tokio::test(start_paused = true)]
async fn a_slow_step_after_it_in_the_same_node_sees_no_burst() {
    let log = Log::new();
    let times = log.clone();
    let calls = source::iter(0..60).rate_limit(5, seconds(1)).convert_async(move |n| {
        times.push(Instant::now());
        async move {
            if n == 7 {
                sleep(30).await;
            }
        }
    });
    assert_eq!(items(calls.into_outlet()).await.len(), 60);
    assert_within_rate(&log.get(), 5, seconds(1));
}

#[tokio::test(start_paused = true)]
async fn an_endless_source_is_read_at_the_rate_and_an_abort_counts_what_waited() {
    let (source, read) = endless();
    let ((), mut flow) =
        below(source, |wire| wire.pipe(plain().rate_limit(10, seconds(1))).pipe(sink::each(drop)));
    sleep(100).await;
    assert!((950..1_012 + 2 * READ_AHEAD).contains(&read.get()), "{}", read.get());
    assert_all_counted(&flow);
    flow.abort();
    within(&mut flow).await.unwrap_err();
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn an_ending_does_not_wait_for_a_turn_and_a_drain_keeps_to_the_rate() {
    let (inlet, outlet, flow) =
        below_inlet(|wire| wire.pipe(plain().rate_limit(1, seconds(10))).outlet());
    let began = Instant::now();
    inlet.pipe_all(0..9).unwrap();
    flow.drain();
    assert!(items(outlet).await.into_iter().eq(0..9));
    assert!((60..=81).contains(&began.elapsed().as_secs()), "{:?}", began.elapsed());
}

#[tokio::test(start_paused = true)]
async fn it_keeps_its_turn_at_a_merge_beside_an_endless_source() {
    let (plumbing, limited) = (Plumbing::new(), Counter::default());
    let counter = limited.clone();
    let [ones, zeros] = [1, 0].map(|n| source::iter(std::iter::repeat(n)));
    let both = plumbing.source(ones.rate_limit(1, seconds(100))).merge(plumbing.source(zeros));
    both.pipe(sink::each_async(move |n| {
        (0..n).for_each(|_| counter.bump());
        sleep(1)
    }));
    let _flow = plumbing.start().unwrap();
    sleep(2_000).await;
    // When its turn is due, it waits for the backlog of the other input to be taken.
    let least = 2_000 / (100 + READ_AHEAD);
    assert!((least..=22).contains(&limited.get()), "{}", limited.get());
}

#[test]
fn a_zero_rate_or_time_is_refused() {
    assert!(panic_message(|| drop(plain().rate_limit(0, seconds(1)))).contains("rate"));
    assert!(panic_message(|| drop(plain().rate_limit(1, seconds(0)))).contains("rate"));
}

#[tokio::test(start_paused = true)]
async fn an_ending_or_an_error_after_the_last_item_comes_at_once_whatever_is_before_it() {
    let failing = || source::try_stream(stream::iter([Ok(1), Err(Boom(2))]));
    for (case, source, fails) in [
        ("an iterator", source::iter([1]), false),
        ("through", source::iter([1]).through(|input| input), false),
        ("a filter", source::iter([1, 2, 3]).filter(|&n| n == 1), false),
        ("flat_map", source::iter([1, 0]).flat_map(|n| vec![1; n]), false),
        ("a source's error", failing(), true),
        (
            "a convert's error",
            source::iter([1, 2]).try_convert(|n| if n == 1 { Ok(n) } else { Err(Boom(n)) }),
            true,
        ),
    ] {
        let began = Instant::now();
        let (got, error) = drain(&mut source.rate_limit(1, seconds(60)).into_outlet()).await;
        assert_eq!((got, error.is_some(), began.elapsed()), (vec![1], fails, seconds(0)), "{case}");
    }
}

#[tokio::test(start_paused = true)]
async fn it_reads_nothing_early_that_could_make_way_or_gather_more() {
    let latest = plain().capacity(1).overflow(Overflow::DropOldest).convert(|n| vec![n]);
    for (node, second) in
        [(latest, vec![5]), (plain().batch(9, Duration::from_millis(10)), vec![1, 2, 3, 4, 5])]
    {
        let (inlet, mut outlet) = node.rate_limit(1, seconds(60)).split();
        inlet.pipe(0).unwrap();
        assert_eq!(next(&mut outlet).await, [0]);
        for n in 1..=5 {
            inlet.pipe(n).unwrap();
            sleep(1).await;
        }
        assert_eq!(next(&mut outlet).await, second);
    }
}

#[tokio::test(start_paused = true)]
async fn a_span_that_is_finer_than_the_timers_keeps_its_rate() {
    for (per, count) in [(100, 10_000), (1_500, 1_000)] {
        let (per, began) = (Duration::from_micros(per), Instant::now());
        let ((), flow) =
            below(source::iter(0..count).rate_limit(1, per), |wire| wire.pipe(sink::each(drop)));
        within(flow).await.unwrap();
        let share = began.elapsed().div_duration_f64(per * count);
        assert!((0.99..1.01).contains(&share), "{per:?}: {share}");
    }
}
