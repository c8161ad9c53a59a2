//! `flat_map_stream` and `switch_map`.

use futures::stream::{self, BoxStream};
use futures::{Stream, StreamExt};
use recipience::{ErrorKind, NodeState, Overflow, Recipience, plumbing, sink, source};
use tokio::time::Instant;

use crate::support::*;

type Results = BoxStream<'static, Result<u32, Boom>>;

/// Gives `100 * n + 1` and so on up to `count`, one every `n` seconds.
fn ticks(n: u32, count: u32) -> Results {
    let tick = move |tick| async move {
        sleep(n.into()).await;
        Ok(100 * n + tick)
    };
    stream::iter(1..=count).then(tick).boxed()
}

fn at_once(results: impl IntoIterator<Item = u32>) -> Results {
    let results = Vec::from_iter(results);
    stream::iter(results).map(|n| if n == 13 { Err(Boom(n)) } else { Ok(n) }).boxed()
}

fn for_ever(n: u32) -> impl Stream<Item = Result<u32, Boom>> {
    stream::repeat(n).map(Ok)
}

fn guarded(results: Results, drops: &Counter) -> Results {
    let guard = drops.guard();
    results.inspect(move |_| guard.hold()).boxed()
}

mod flat_map_stream {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn streams_run_one_at_a_time_or_several_in_order_or_as_they_come() {
        let in_order = [301, 302, 101, 102, 501, 502];
        for (calls, is_ordered, expected, took) in [
            (1, true, in_order, 18),
            (3, true, in_order, 12),
            (2, false, [101, 102, 301, 302, 501, 502], 12),
        ] {
            let node = source::iter([3, 1, 5]).flat_map_stream(|n| ticks(n, 2)).concurrency(calls);
            let (began, node) = (Instant::now(), if is_ordered { node } else { node.unordered() });
            assert_eq!(items(node.into_outlet()).await, expected);
            assert_eq!(began.elapsed().as_secs(), took, "{calls}");
        }
    }

    #[tokio::test(start_paused = true)]
    async fn an_endless_stream_is_read_on_demand_and_starves_no_other() {
        let read = Counter::default();
        let counter = read.clone();
        let counted = move |n| {
            let counter = counter.clone();
            for_ever(n).inspect(move |_| counter.bump())
        };
        let (inlet, mut end) = plain().flat_map_stream(counted).concurrency(2).unordered().split();
        inlet.pipe(1).unwrap();
        settle().await;
        assert_eq!(read.get(), READ_AHEAD + 1);
        inlet.pipe(2).unwrap();
        let mut got = Vec::new();
        while got.len() < 4 * READ_AHEAD {
            got.push(next(&mut end).await);
        }
        assert_eq!(got[2 * READ_AHEAD..].iter().filter(|&&n| n == 2).count(), READ_AHEAD);
    }

    #[tokio::test(start_paused = true)]
    async fn a_stream_in_mid_await_goes_on_behind_a_stalled_consumer() {
        let finished = Log::new();
        let log = finished.clone();
        let logged = move |n| {
            let log = log.clone();
            ticks(n, 9).inspect(move |result| log.push(*result.as_ref().unwrap()))
        };
        let node = source::iter([1, 5]).flat_map_stream(logged).concurrency(2).read_ahead(1);
        let _unread = node.into_outlet();
        sleep(60).await;
        assert_eq!(finished.get(), [101, 102, 501]);
    }

    #[tokio::test(start_paused = true)]
    async fn an_error_goes_to_the_catch_and_the_stream_is_read_on() {
        let node = named("inner").flat_map_stream(|n| at_once(n..n + 3));
        let ((end, errors), flow) = below(source::iter([12, 20]), |wire| {
            let (results, errors) = wire.pipe_catching(node);
            (results.outlet(), errors.outlet())
        });
        assert_eq!(items(end).await, [12, 14, 20, 21, 22]);
        assert_eq!(origin(&items(errors).await[0]), (ErrorKind::Convert, "inner"));
        let stats = stats_of(&flow, "inner");
        assert_eq!((stats.caught(), stats.dropped(), stats.running()), (1, 0, 0));
    }

    #[tokio::test(start_paused = true)]
    async fn a_full_catch_holds_back_a_stream_of_errors() {
        let node = named("inner").flat_map_stream(|_| at_once([13; 1_000]));
        let ((end, errors), flow) = below(source::iter([0]), |wire| {
            let (results, errors) = wire.pipe_catching(node);
            (results.outlet(), errors.pipe(Recipience::new().capacity(2)).outlet())
        });
        settle().await;
        assert!(stats_of(&flow, "inner").caught() < 10, "{:#}", flow.stats());
        assert_eq!((items(errors).await.len(), items(end).await), (1_000, vec![]));
    }

    #[tokio::test(start_paused = true)]
    async fn without_a_catch_an_error_waits_its_turn_and_drops_the_later_streams() {
        let drops = Counter::default();
        let counter = drops.clone();
        let open = move |n| guarded(if n == 12 { at_once(12..15) } else { ticks(n, 2) }, &counter);
        let node = named("inner").flat_map_stream(open).concurrency(3);
        let (end, flow) = below(source::iter([2, 12, 1]), |wire| wire.pipe(node).outlet());
        let (got, error) = failure(end).await;
        assert_eq!((got, error.downcast_ref()), (vec![201, 202, 12], Some(&Boom(13))));
        assert_eq!((drops.get(), stats_of(&flow, "inner").dropped()), (3, 2));
    }

    #[tokio::test(start_paused = true)]
    async fn an_empty_stream_is_a_skip_and_a_drain_waits_for_the_others() {
        let node = named("inner").flat_map_stream(|n| ticks(n, n));
        let (inlet, end, flow) = below_inlet(|wire| wire.pipe(node).outlet());
        inlet.pipe_all([0, 2, 0, 1]).unwrap();
        settle().await;
        assert_eq!(stats_of(&flow, "inner").state(), NodeState::Busy);
        flow.drain();
        assert_eq!(items(end).await, [201, 202, 101]);
        assert_eq!(stats_of(&flow, "inner").skipped(), 2);
    }

    #[tokio::test(start_paused = true)]
    async fn a_token_and_a_flush_wait_for_the_whole_stream_but_not_for_later_ones() {
        let (tokens, stored) = (Log::new(), Log::new());
        let net = plumbing!(
            head = plain()
                => ack(n => acks(*n))
                => pipe(inner = plain().flat_map_stream(|n| ticks(n, 2)).concurrency(4).unordered())
                => pipe(store = stored.sink());
            acks = tokens.sink()
        );
        net.head.pipe_all([5, 1]).unwrap();
        let flush = net.flow.flush();
        sleep(7).await;
        assert_eq!((stored.get(), tokens.get()), (vec![101, 102, 501], vec![]));
        net.head.pipe(90).unwrap();
        within(flush).await.unwrap();
        assert_eq!((stored.get(), tokens.get()), (vec![101, 102, 501, 502], vec![5, 1]));
    }

    #[tokio::test(start_paused = true)]
    async fn a_loop_waits_for_a_stream_that_is_under_way() {
        let seen = Log::new();
        let halves = |n| ticks(1, u32::from(n > 1)).map(move |tick| tick.map(|_| n / 2));
        let net = plumbing!(
            frontier = plain() => pipe(links = plain().flat_map_stream(halves)) => feed_back(frontier);
            links => pipe(log = seen.sink())
        );
        net.frontier.pipe(8).unwrap();
        drop(net.frontier);
        within(net.flow).await.unwrap();
        assert_eq!(seen.get(), [4, 2, 1]);
    }

    #[tokio::test(start_paused = true)]
    async fn a_key_that_does_nothing_is_warned_of() {
        let node = plain().flat_map_stream(for_ever).concurrency(2).unordered().ordered_by(|&n| n);
        let (_inlet, _end, flow) = below_inlet(|wire| wire.pipe(node).outlet());
        let stats = flow.stats();
        assert!(stats.warnings().concat().contains("does not hold for `flat_map_stream`"));
    }
}

/// The situations of RxJS's specs for `switchMap`, and those that only a stream with backpressure has.
mod switch_map {
    use super::*;

    /// Pipes each item after so many seconds, and gives all results with the second of the ending.
    async fn switched(input: &[(u64, u32)], open: fn(u32) -> Results) -> (Vec<u32>, bool, u64) {
        let (began, (inlet, mut end)) = (Instant::now(), plain().switch_map(open).split());
        let listener = tokio::spawn(async move { (drain(&mut end).await, began.elapsed()) });
        for &(pause, n) in input {
            sleep(pause).await;
            settle().await;
            let _has_ended = inlet.pipe(n);
        }
        drop(inlet);
        let ((got, error), took) = listener.await.unwrap();
        (got, error.is_none(), took.as_secs())
    }

    #[tokio::test(start_paused = true)]
    async fn a_new_item_cuts_the_stream_short_and_the_last_one_outlives_the_input() {
        let expected = (vec![201, 202, 301, 302, 303], true, 14);
        assert_eq!(switched(&[(0, 2), (5, 3)], |n| ticks(n, 3)).await, expected);
    }

    #[tokio::test(start_paused = true)]
    async fn a_stream_that_ends_early_or_is_empty_does_not_end_the_node() {
        let input = [(0, 1), (9, 0), (9, 1)];
        assert_eq!(switched(&input, |n| ticks(n, n)).await, (vec![101, 101], true, 19));
    }

    #[tokio::test(start_paused = true)]
    async fn an_empty_input_ends_at_once() {
        assert_eq!(switched(&[], |n| ticks(n, 1)).await, (vec![], true, 0));
    }

    #[tokio::test(start_paused = true)]
    async fn a_silent_stream_is_replaced_like_any_and_keeps_the_node_open_if_it_is_the_last() {
        let open = |n| if n == 0 { stream::pending().boxed() } else { ticks(n, 1) };
        assert_eq!(switched(&[(0, 0), (5, 1)], open).await, (vec![101], true, 6));
        let mut end = source::iter([0]).switch_map(open).into_outlet();
        assert!(is_pending(end.next()).await);
    }

    #[tokio::test(start_paused = true)]
    async fn a_streams_error_ends_the_node_unless_it_was_replaced_first() {
        let open = |n| ticks(n, 1).chain(at_once([13].repeat((n == 4).into()))).boxed();
        assert_eq!(switched(&[(0, 4), (9, 1)], open).await, (vec![401], false, 4));
        assert_eq!(switched(&[(0, 4), (2, 1)], open).await, (vec![101], true, 3));
    }

    #[tokio::test(start_paused = true)]
    async fn a_panic_in_the_function_ends_the_node() {
        let open = |n| if n == 0 { explode("no stream") } else { ticks(n, 9) };
        assert_eq!(switched(&[(0, 2), (3, 0)], open).await, (vec![201], false, 3));
    }

    #[tokio::test(start_paused = true)]
    async fn an_error_from_above_or_a_listener_that_leaves_drops_the_stream() {
        for is_an_error in [true, false] {
            let drops = Counter::default();
            let counter = drops.clone();
            let (inlet, end) = plain().switch_map(move |n| guarded(ticks(n, 99), &counter)).split();
            inlet.pipe(5).unwrap();
            sleep(6).await;
            if is_an_error {
                inlet.error(Boom(0));
                assert_eq!(failure(end).await.0, [501]);
            } else {
                drop(end);
            }
            settle().await;
            assert_eq!((drops.get(), inlet.dropped() > 0), (1, true));
        }
    }

    #[tokio::test(start_paused = true)]
    async fn the_old_stream_is_dropped_before_the_next_is_made() {
        let (drops, seen) = (Counter::default(), Log::new());
        let log = seen.clone();
        let open = move |n| {
            log.push(drops.get());
            guarded(ticks(n, 1), &drops)
        };
        assert_eq!(items(source::iter([1, 2, 3]).switch_map(open).into_outlet()).await, [301]);
        assert_eq!(seen.get(), [0, 1, 2]);
    }

    #[tokio::test(start_paused = true)]
    async fn behind_a_stalled_consumer_it_switches_at_once_and_one_stale_result_follows() {
        let drops = Counter::default();
        let counter = drops.clone();
        let node = named("inner").switch_map(move |n| guarded(for_ever(n).boxed(), &counter));
        let (inlet, mut end, flow) = below_inlet(|wire| wire.pipe(node).pipe(plain()).outlet());
        for n in 0..500 {
            inlet.pipe(n).unwrap();
            settle().await;
            assert_eq!(drops.get(), n as usize);
        }
        assert_eq!([next(&mut end).await, next(&mut end).await], [0, 499]);
        assert_eq!(stats_of(&flow, "inner").skipped(), 498);
    }

    #[tokio::test(start_paused = true)]
    async fn an_endless_stream_is_not_read_just_to_be_discarded() {
        let lossy = plain().capacity(2).overflow(Overflow::DropOldest);
        let (inlet, _, flow) = below_inlet(|wire| {
            wire.pipe(named("inner").switch_map(for_ever)).pipe(lossy).pipe(stuck_sink());
        });
        inlet.pipe(1).unwrap();
        sleep(1).await;
        assert!(stats_of(&flow, "inner").items_out() < 100);
    }

    #[tokio::test(start_paused = true)]
    async fn a_token_comes_once_the_stream_is_replaced_or_has_ended() {
        let tokens = Log::new();
        let net = plumbing!(
            head = plain()
                => ack(n => acks(*n))
                => pipe(inner = plain().switch_map(|n| ticks(n, 3)))
                => pipe(store = sink::each(drop));
            acks = tokens.sink()
        );
        net.head.pipe(2).unwrap();
        sleep(5).await;
        assert_eq!(tokens.get(), []);
        net.head.pipe(3).unwrap();
        sleep(5).await;
        assert_eq!(tokens.get(), [2]);
        net.flow.drain();
        within(net.flow).await.unwrap();
        assert_eq!(tokens.get(), [2, 3]);
    }

    #[tokio::test(start_paused = true)]
    async fn neither_a_budget_nor_a_flush_waits_for_the_running_stream() {
        let (head, seen) = (source::iter(0..1_000).budget(100, |_| 1), Log::new());
        let subscribe = |n| at_once([n]).chain(stream::pending());
        let topics = plain().filter(|n| n % 500 == 0).switch_map(subscribe);
        let (_, flow) = below(head, |wire| wire.pipe(topics).pipe(seen.sink()));
        sleep(60).await;
        within(flow.flush()).await.unwrap();
        assert_eq!(seen.get().last(), Some(&500));
        assert_eq!(stats_of(&flow, "head").items_out(), 1_000);
    }
}
