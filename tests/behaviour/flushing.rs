//! `flush` empties what can be emptied, from the top down, and waits for it.

use futures::TryStreamExt;
use recipience::op::{Emitter, Flush, Hold, Operator};
use recipience::{BoxError, ErrorKind, Recipience, sink, source};

use crate::support::*;

fn hourly<T: Send + 'static>() -> Recipience<T, Vec<T>> {
    Recipience::new().batch(1_000, seconds(3_600))
}

/// Hands items on, and logs why it is flushed after how many.
struct Witness(u32, Log<(Flush, u32)>);

impl Operator<u32> for Witness {
    type Out = u32;

    fn on_item(&mut self, n: u32, hold: Hold, out: &mut Emitter<u32>) -> Result<(), BoxError> {
        self.0 += 1;
        out.emit(n);
        out.release(hold);
        Ok(())
    }

    fn on_flush(&mut self, why: Flush, _: &mut Emitter<u32>) -> Result<(), BoxError> {
        self.1.push((why, self.0));
        Ok(())
    }
}

#[tokio::test(start_paused = true)]
async fn an_operator_is_asked_once_for_each_flush_after_all_that_came_before() {
    let log = Log::new();
    let (inlet, (), flow) = below_inlet(|wire| {
        let slow = wire.pipe(sleeping().concurrency(4).unordered());
        slow.pipe(plain().apply(Witness(0, log.clone()))).pipe(sink::each(drop));
    });
    inlet.pipe_all([9, 1, 5]).unwrap();
    within(flow.flush()).await.unwrap();
    within(flow.handle().flush()).await.unwrap();
    inlet.done();
    within(flow).await.unwrap();
    assert_eq!(log.get(), [(Flush::Asked, 3), (Flush::Asked, 3), (Flush::Done, 3)]);
}

#[tokio::test(start_paused = true)]
async fn it_goes_through_batches_of_batches_another_flow_and_the_tokens() {
    let (stored, tokens) = (Log::new(), Log::new());
    let plumbing = recipience::Plumbing::new();
    let (second, wire) = plumbing.inlet(hourly());
    wire.pipe(stored.sink());
    plumbing.start().unwrap();
    let (inlet, (), flow) = below_inlet(|wire| {
        wire.ack(|&n| n).pipe(hourly()).pipe(tokens.sink());
        wire.pipe(hourly().batch(9, seconds(3_600))).pipe(sink::inlet(second));
    });
    for n in [1, 2] {
        inlet.pipe(n).unwrap();
        within(flow.flush()).await.unwrap();
        assert_eq!(stored.get().last().unwrap(), &[[[n]]]);
        assert_eq!(tokens.get().last().unwrap(), &[n]);
    }
}

#[tokio::test(start_paused = true)]
async fn it_waits_for_a_slow_sink_but_not_for_what_a_fold_or_a_through_keeps() {
    let (inlet, (), flow) = below_inlet(|wire| {
        wire.branch().pipe(plain().fold(0, |sum, n| sum + n)).pipe(sink::each(drop));
        let chunks = plain().through(|input| input.try_chunks(99).map_err(|error| error.1));
        wire.branch().pipe(chunks).pipe(sink::each(drop));
        wire.pipe(sink::each_async(|_| sleep(10)));
    });
    inlet.pipe_all([1, 2]).unwrap();
    let began = tokio::time::Instant::now();
    within(flow.flush()).await.unwrap();
    assert_eq!(began.elapsed().as_secs(), 20);
}

#[tokio::test(start_paused = true)]
async fn a_stalled_branch_does_not_keep_another_from_being_flushed() {
    let stored = Log::new();
    let (inlet, (), flow) =
        below_inlet(|wire| wire.fork(stuck_sink()).pipe(hourly()).pipe(stored.sink()));
    inlet.pipe(1).unwrap();
    assert!(is_pending(flow.flush()).await);
    assert_eq!(stored.get(), [[1]]);
}

#[tokio::test(start_paused = true)]
async fn it_resolves_under_a_source_that_never_rests() {
    let ((), flow) = below(source::iter(0..), |wire| {
        wire.pipe(hourly()).pipe(sink::each_async(|_| sleep(1)));
    });
    sleep(10).await;
    within(flow.flush()).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn it_gives_the_error_of_an_item_that_was_lost_and_works_after_the_end() {
    let (inlet, (), mut flow) = below_inlet(|wire| {
        wire.pipe(hourly()).pipe(sink::each(|_| Err(Boom(0))).name("store"));
    });
    inlet.pipe(1).unwrap();
    assert_eq!(origin(&within(flow.flush()).await.unwrap_err()), (ErrorKind::Sink, "store"));
    assert!(within(&mut flow).await.is_err());
    assert!(within(flow.flush()).await.is_err());

    let ((), mut flow) = below(source::iter(0..9), |wire| wire.pipe(sink::each(drop)));
    within(&mut flow).await.unwrap();
    within(flow.flush()).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn the_diagnosis_names_the_node_that_a_flush_waits_for() {
    let (inlet, _unread, flow) = below_inlet(|wire| wire.pipe(hourly().name("batches")).outlet());
    inlet.pipe(1).unwrap();
    assert!(is_pending(flow.flush()).await);
    let diagnosis = flow.stats().diagnosis();
    assert!(diagnosis.ends_with("is not handled is in `batches`."), "{diagnosis}");
}

#[tokio::test(flavor = "multi_thread")]
async fn the_stats_have_every_item_that_it_has_waited_for() {
    let (inlet, (), flow) = below_inlet(|wire| wire.pipe(sink::each(drop).name("store")));
    for count in 1..=5_000 {
        inlet.pipe(0).unwrap();
        let mut flush = flow.flush();
        while futures::poll!(&mut flush).is_pending() {
            std::thread::yield_now();
        }
        assert_eq!(stats_of(&flow, "store").items_out(), count);
    }
}
