//! Sources that a drain tells to stop, and then reads to their end.

use std::time::Duration;

use futures::{StreamExt, stream};
use recipience::op::{Emitter, Flush, Hold, Operator};
use recipience::source::Source;
use recipience::{BoxError, CancellationToken, ErrorKind, Flow, Plumbing, sink, source};
use tokio::sync::mpsc;

use crate::support::*;

/// Notes why its input ended.
struct Witness(Log<Flush>);

impl Operator<u32> for Witness {
    type Out = u32;

    fn on_item(&mut self, item: u32, hold: Hold, out: &mut Emitter<u32>) -> Result<(), BoxError> {
        out.emit(item);
        out.release(hold);
        Ok(())
    }

    fn on_flush(&mut self, why: Flush, _: &mut Emitter<u32>) -> Result<(), BoxError> {
        self.0.push(why);
        Ok(())
    }
}

/// A consumer that takes a second over each item.
fn read_slowly(source: Source<u32>) -> (Log<u32>, Log<Flush>, Flow) {
    let (stored, flushes) = (Log::new(), Log::new());
    let log = stored.clone();
    let store = sink::each_async(move |n| {
        log.push(n);
        sleep(1)
    });
    let witness = plain().apply(Witness(flushes.clone()));
    let (_, flow) = below(source, |wire| wire.pipe(witness).pipe(store));
    (stored, flushes, flow)
}

/// Counts up until it is stopped, and then gives `more` items. With it come its token and its count.
fn counting(more: u32) -> (Source<u32>, CancellationToken, Counter) {
    let (mut token, made) = (None, Counter::default());
    let counter = made.clone();
    let source = source::until_drained(|stop| {
        token = Some(stop.clone());
        let running = stream::repeat(0).take_until(stop.cancelled_owned());
        running.chain(stream::iter(0..more)).map(move |_| {
            counter.bump();
            Ok::<_, Boom>(counter.get() as u32 - 1)
        })
    });
    (source, token.unwrap(), made)
}

fn filled(items: u32) -> (mpsc::Sender<u32>, Source<u32>) {
    let (sender, receiver) = mpsc::channel(1_000);
    (0..items).for_each(|n| sender.try_send(n).unwrap());
    (sender, source::receiver(receiver))
}

#[tokio::test(start_paused = true)]
async fn a_request_that_is_under_way_at_a_drain_is_delivered() {
    let requests = source::until_drained(|stop| {
        async_stream::stream! {
            while !stop.is_cancelled() {
                sleep(10).await;
                yield Ok::<_, Boom>(7);
            }
        }
    });
    let (stored, flushes, flow) = read_slowly(requests);
    flow.run_until(sleep(15), seconds(60)).await.unwrap();
    assert_eq!((stored.get(), flushes.get()), (vec![7, 7], vec![Flush::Drained]));
}

#[tokio::test(start_paused = true)]
async fn a_stream_is_read_to_its_end_behind_a_slow_consumer() {
    let (source, _, made) = counting(200);
    let (stored, flushes, flow) = read_slowly(source);
    flow.run_until(sleep(3), seconds(600)).await.unwrap();
    assert!(made.get() > 200);
    assert_eq!(stored.get(), Vec::from_iter(0..made.get() as u32));
    assert_eq!(flushes.get(), [Flush::Drained]);
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn a_stream_that_ended_before_the_drain_is_whole() {
    let source = source::until_drained(|_| stream::iter([Ok::<_, Boom>(1), Ok(2)]));
    let (stored, flushes, flow) = read_slowly(source.require_done());
    flow.run_until(settle(), seconds(60)).await.unwrap();
    assert_eq!((stored.get(), flushes.get()), (vec![1, 2], vec![Flush::Done]));
}

#[tokio::test(start_paused = true)]
async fn an_error_after_the_drain_is_the_sources() {
    let source = source::until_drained(|stop| {
        stream::once(stop.cancelled_owned()).map(|()| Err::<u32, _>(Boom(1)))
    });
    let error = read_slowly(source).2.run_until(settle(), seconds(60)).await.unwrap_err();
    assert_eq!(origin(&error), (ErrorKind::Source, "head"));
}

#[tokio::test(start_paused = true)]
async fn with_require_done_a_drain_is_an_error_after_all_the_items() {
    let (_sender, received) = filled(100);
    for source in [counting(100).0, received] {
        let (stored, _, flow) = read_slowly(source.require_done());
        let error = flow.shutdown(seconds(600)).await.unwrap_err();
        assert_eq!(origin(&error), (ErrorKind::Aborted, "head"));
        assert_eq!(stored.get(), Vec::from_iter(0..100));
    }
}

#[tokio::test(start_paused = true)]
async fn a_drain_stops_the_producer_while_there_is_no_demand() {
    let steps: [fn(Source<u32>) -> Source<u32>; 7] = [
        |source| source,
        |source| source.convert(|n| n).parallel(),
        |source| source.convert_async(async |n| n),
        |source| source.convert_blocking(|n| n),
        |source| source.rate_limit(1, Duration::from_secs(3_600)),
        |source| source.batch(2, seconds(1)).flat_map(|batch| batch),
        |source| source.through(|input| input),
    ];
    for (case, step) in steps.into_iter().enumerate() {
        let ((counted, token, _), (sender, received)) = (counting(1_000), filled(1_000));
        let flows =
            [counted, received].map(|source| below(step(source), |w| w.pipe(stuck_sink())).1);
        settle().await;
        assert!(!token.is_cancelled() && !sender.is_closed());
        flows.iter().for_each(Flow::drain);
        settle().await;
        assert!(token.is_cancelled() && sender.is_closed(), "case {case}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_source_with_nothing_left_ends_without_demand() {
    let (_sender, received) = filled(READ_AHEAD as u32);
    for source in [counting(0).0, received] {
        let (outlet, flow) = below(source, |wire| wire.outlet());
        flow.run_until(settle(), seconds(1)).await.unwrap();
        assert_eq!(items(outlet).await.len(), READ_AHEAD);
    }
}

#[tokio::test(start_paused = true)]
async fn a_flow_that_drained_before_it_started_reads_to_the_end() {
    let (_sender, received) = filled(3);
    for source in [counting(3).0, received] {
        let (plumbing, flushes) = (Plumbing::new(), Log::new());
        let outlet = plumbing.source(source.apply(Witness(flushes.clone()))).outlet();
        let flow = plumbing.hold().unwrap();
        flow.drain();
        settle().await;
        flow.start();
        assert_eq!((items(outlet).await, flushes.get()), (vec![0, 1, 2], vec![Flush::Drained]));
        within(flow).await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn an_abort_cancels_the_token_too() {
    let (source, token, _) = counting(0);
    let (_, _, flow) = read_slowly(source);
    flow.abort();
    within(flow).await.unwrap_err();
    assert!(token.is_cancelled());
}

#[tokio::test(start_paused = true)]
async fn what_waited_in_a_channel_is_delivered_behind_a_slow_consumer() {
    let (bounded, from_bounded) = filled(300);
    let (unbounded, receiver) = mpsc::unbounded_channel();
    (0..300).for_each(|n| unbounded.send(n).unwrap());
    for source in [from_bounded, source::receiver(receiver)] {
        let (stored, flushes, flow) = read_slowly(source);
        flow.run_until(sleep(3), seconds(600)).await.unwrap();
        assert_eq!((stored.get(), flushes.get()), (Vec::from_iter(0..300), vec![Flush::Drained]));
        assert_all_counted(&flow);
    }
    assert!(bounded.is_closed() && unbounded.is_closed());
}

#[tokio::test(start_paused = true)]
async fn a_drain_waits_for_a_permit_that_was_given_before_it() {
    let (sender, source) = filled(0);
    let permit = sender.reserve().await.unwrap();
    let (stored, _, mut flow) = read_slowly(source);
    flow.drain();
    assert!(is_pending(&mut flow).await);
    permit.send(7);
    within(flow).await.unwrap();
    assert_eq!(stored.get(), [7]);
}

#[tokio::test(start_paused = true)]
async fn a_channel_is_whole_only_if_its_senders_went_before_the_drain() {
    for (go_first, why) in [(true, Flush::Done), (false, Flush::Drained)] {
        let (sender, source) = filled(300);
        let (stored, flushes, flow) = read_slowly(source);
        let staying = (!go_first).then_some(sender);
        sleep(3).await;
        flow.drain();
        drop(staying);
        within(flow).await.unwrap();
        assert_eq!((stored.get().len(), flushes.get()), (300, vec![why]));
    }
}

#[tokio::test(start_paused = true)]
async fn items_left_in_a_channel_count_as_dropped() {
    for is_aborted in [true, false] {
        let (sender, source) = filled(300);
        let (outlet, mut flow) = below(source, |wire| wire.outlet());
        settle().await;
        if is_aborted {
            flow.abort();
        }
        drop(outlet);
        assert_eq!(within(&mut flow).await.is_err(), is_aborted);
        let head = stats_of(&flow, "head");
        assert_eq!((head.items_in(), head.dropped(), sender.is_closed()), (300, 300, true));
    }
}

#[tokio::test(start_paused = true)]
async fn a_missed_deadline_tells_of_the_items_left_in_a_channel() {
    let (_sender, source) = filled(300);
    let (_, flow) = below(source, |wire| wire.pipe(stuck_sink()));
    let error = flow.shutdown(seconds(1)).await.unwrap_err();
    let left = stats_of(&flow, "head").dropped();
    assert_eq!(flow.stats().nodes().iter().map(|node| node.dropped()).sum::<u64>(), 300);
    assert!(error.to_string().contains(&format!("`head` dropped {left} items")), "{error}");
}

#[tokio::test(start_paused = true)]
async fn a_source_above_a_hub_with_no_branch_is_read_to_its_end() {
    let (_sender, received) = filled(300);
    for source in [counting(300).0, received] {
        let (_hub, flow) = below(source, |wire| wire.hub());
        flow.run_until(settle(), seconds(1)).await.unwrap();
        assert_eq!(stats_of(&flow, "head").dropped(), 300);
    }
}
