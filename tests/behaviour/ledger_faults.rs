//! The smallest cases of what the random topologies found wrong in the ledger.

use futures::TryStreamExt;
use recipience::op::{Emitter, Flush, Hold, Operator};
use recipience::{BoxError, ErrorKind, Outlet, Plumbing, sink, source};

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn a_listener_that_has_to_yield_still_acknowledges_every_item() {
    let plumbing = Plumbing::new();
    let numbers = plumbing.source(source::iter(0..50_000).read_ahead(50_000));
    let (tokens, outlet) = (numbers.ack(|&number| number).outlet(), numbers.outlet());
    let flow = plumbing.start().unwrap();
    settle().await;

    assert_eq!(within(items(outlet)).await.len(), 50_000);
    assert_eq!(within(items(tokens)).await.len(), 50_000);
    within(flow).await.unwrap();
}

#[test]
fn the_first_receipt_may_come_after_the_end() {
    watched("a late receipt", || {
        paused_runtime().block_on(async {
            let (inlet, _, flow) = below_inlet(|wire| wire.pipe(sink::each(drop)));
            inlet.pipe(1).unwrap();
            inlet.done();
            flow.await.unwrap();
            within(inlet.receipt()).await.unwrap();
        });
    });
}

#[tokio::test(start_paused = true)]
async fn a_first_receipt_knows_of_a_flush_that_had_failed() {
    let failing = futures::sink::unfold((), async |(), _: u32| Err::<(), _>("the disk is full"));
    let (inlet, _, flow) = below_inlet(|wire| wire.pipe(sink::from_sink(failing)));
    inlet.pipe(1).unwrap();
    within(flow).await.unwrap_err();

    assert_eq!(within(inlet.receipt()).await.unwrap_err().kind(), ErrorKind::Sink);
}

#[tokio::test(start_paused = true)]
async fn a_first_receipt_knows_of_a_consumer_that_had_left_with_an_item() {
    let leaving = sink::consume(async |mut input: Outlet<u32>| input.try_next().await.map(drop));
    let (inlet, _, flow) = below_inlet(|wire| wire.pipe(leaving));
    inlet.pipe(1).unwrap();
    within(flow).await.unwrap();

    assert_eq!(within(inlet.receipt()).await.unwrap_err().kind(), ErrorKind::Aborted);
}

#[tokio::test(start_paused = true)]
async fn a_first_flush_knows_of_an_item_that_a_source_had_lost() {
    let plumbing = Plumbing::new();
    let numbers = source::iter([1]).try_convert(|_: u32| Err::<u32, _>("no"));
    plumbing.source(numbers).pipe(sink::each(drop));
    let mut flow = plumbing.start().unwrap();
    within(&mut flow).await.unwrap_err();

    assert_eq!(within(flow.flush()).await.unwrap_err().kind(), ErrorKind::Convert);
}

#[tokio::test(start_paused = true)]
async fn a_first_flush_waits_for_the_calls_of_a_source_that_has_run_out() {
    let (plumbing, stored) = (Plumbing::new(), Counter::default());
    let slow = source::iter(1..=3).convert_async(sleep).concurrency(9);
    let store = stored.clone();
    plumbing.source(slow).pipe(sink::each(move |()| store.bump()));
    let flow = plumbing.start().unwrap();
    settle().await;

    within(flow.flush()).await.unwrap();
    assert_eq!(stored.get(), 3);
}

/// Keeps each item but 0, which it hands on with the oldest.
#[derive(Default)]
struct Pairing(Vec<Hold>);

impl Operator<u32> for Pairing {
    type Out = u32;

    fn on_item(
        &mut self,
        item: u32,
        mut hold: Hold,
        out: &mut Emitter<u32>,
    ) -> Result<(), BoxError> {
        if item == 0 {
            hold.join(self.0.remove(0));
            out.emit(item);
            out.release(hold);
        } else {
            self.0.push(hold);
        }
        Ok(())
    }
}

#[tokio::test(start_paused = true)]
async fn a_hold_from_before_the_first_receipt_may_be_joined_with_a_later_one() {
    let pairing = plain().apply(Pairing::default());
    let (inlet, _, _flow) = below_inlet(|wire| wire.pipe(pairing).pipe(sink::each(drop)));
    inlet.pipe_all([1, 2]).unwrap();
    settle().await;
    let mut receipt = inlet.receipt();
    settle().await;

    inlet.pipe(0).unwrap();
    assert!(is_pending(&mut receipt).await);
    inlet.pipe(0).unwrap();
    within(receipt).await.unwrap();
}

/// Hands on each item but the first.
struct KeepingTheFirst(Option<Hold>);

impl Operator<u32> for KeepingTheFirst {
    type Out = u32;

    fn on_item(&mut self, item: u32, hold: Hold, out: &mut Emitter<u32>) -> Result<(), BoxError> {
        if self.0.is_none() {
            self.0 = Some(hold);
        } else {
            out.emit(item);
            out.release(hold);
        }
        Ok(())
    }
}

#[tokio::test(start_paused = true)]
async fn a_flush_waits_in_another_flow_for_the_items_behind_one_that_is_kept_back() {
    let keeping = plain().apply(KeepingTheFirst(None));
    let store = sink::each_async(|seconds: u32| sleep(seconds.into()));
    let (below, _, lower) = below_inlet(|wire| wire.pipe(keeping).pipe(store.name("store")));
    let (inlet, _, mut upper) = below_inlet(|wire| wire.pipe(sink::inlet(below)));
    within(upper.flush()).await.unwrap();
    inlet.pipe_all([1, 9]).unwrap();
    upper.drain();
    within(&mut upper).await.unwrap();
    settle().await;

    within(upper.flush()).await.unwrap();
    assert_eq!(stats_of(&lower, "store").items_out(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_source_that_is_attached_after_a_drain_is_not_read() {
    let (inlet, _, flow) = below_inlet(|wire| wire.pipe(sink::each(drop)));
    flow.drain();
    let (numbers, read) = endless();

    assert_eq!(within(inlet.attach(numbers)).await.unwrap_err().kind(), ErrorKind::Aborted);
    assert_eq!(read.get(), 0);
}

#[tokio::test(start_paused = true)]
async fn a_flush_waits_for_the_tokens_of_an_ack_in_a_diamond_above_another() {
    let upper = Log::new();
    let (inlet, _, flow) = below_inlet(|wire| {
        let arm = wire.branch().pipe(plain());
        arm.ack(|&number| number).pipe(sleeping()).pipe(upper.sink());
        let merged = arm.merge(wire).pipe(plain());
        merged.ack(|&number| number).pipe(sleeping()).pipe(sink::each(drop));
        merged.pipe(sink::each(drop))
    });
    inlet.pipe(1).unwrap();
    settle().await;

    within(flow.flush()).await.unwrap();
    assert_eq!(upper.get(), [1]);
}

struct PanickingWhenAsked(Hold);

impl Operator<u32> for PanickingWhenAsked {
    type Out = u32;

    fn on_item(&mut self, _: u32, hold: Hold, _: &mut Emitter<u32>) -> Result<(), BoxError> {
        self.0.join(hold);
        Ok(())
    }

    fn on_flush(&mut self, _: Flush, _: &mut Emitter<u32>) -> Result<(), BoxError> {
        explode("on purpose")
    }
}

#[tokio::test(start_paused = true)]
async fn a_flush_does_not_take_the_items_of_an_operator_that_has_panicked_for_kept() {
    let panicking = plain().apply(PanickingWhenAsked(Hold::default()));
    let (inlet, _, flow) = below_inlet(|wire| wire.pipe(panicking).pipe(sink::each(drop)));
    inlet.pipe(1).unwrap();

    assert_eq!(within(flow.flush()).await.unwrap_err().kind(), ErrorKind::Panic);
}

#[tokio::test(start_paused = true)]
async fn each_flush_asks_the_operators_of_another_flow_although_no_item_has_crossed_since() {
    struct Counting(Hold, Counter);

    impl Operator<u32> for Counting {
        type Out = u32;

        fn on_item(&mut self, _: u32, hold: Hold, _: &mut Emitter<u32>) -> Result<(), BoxError> {
            self.0.join(hold);
            Ok(())
        }

        fn on_flush(&mut self, _: Flush, _: &mut Emitter<u32>) -> Result<(), BoxError> {
            self.1.bump();
            Ok(())
        }
    }

    let asked = Counter::default();
    let counting = plain().apply(Counting(Hold::default(), asked.clone()));
    let (below, _, _lower) = below_inlet(|wire| wire.pipe(counting).pipe(sink::each(drop)));
    let (inlet, _, upper) = below_inlet(|wire| wire.pipe(sink::inlet(below)));
    inlet.pipe(1).unwrap();

    for flushes in 1..=3 {
        within(upper.flush()).await.unwrap();
        assert_eq!(asked.get(), flushes);
    }
}

#[tokio::test(start_paused = true)]
async fn a_first_flush_finds_nothing_lost_in_a_sink_that_has_only_errors_left() {
    let (inlet, _, flow) = below_inlet(|wire| {
        let (_, errors) =
            wire.pipe_catching(sink::each_async(async |_| Err::<(), _>("no")).concurrency(9));
        errors.pipe(sink::each_async(|_| sleep(1)).capacity(1))
    });
    inlet.pipe_all(0..5).unwrap();
    inlet.done();
    settle().await;

    within(flow.flush()).await.unwrap();
    within(inlet.receipt()).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_flush_gives_the_loss_in_another_flow_of_an_item_behind_one_that_is_kept() {
    let (below, _, _lower) = below_inlet(|wire| {
        let wire = wire.pipe(plain().apply(KeepingTheFirst(None)));
        wire.fork(sink::each(drop)).pipe(sink::each(|_| Err::<(), _>("no")))
    });
    let (inlet, _, upper) = below_inlet(|wire| wire.pipe(sink::inlet(below)));
    within(upper.flush()).await.unwrap();
    inlet.pipe_all([1, 2]).unwrap();

    assert_eq!(within(upper.flush()).await.unwrap_err().kind(), ErrorKind::Sink);
}
