//! A receipt may be asked for at any time, of a flow that was not expecting it.

use futures::{FutureExt, StreamExt};
use recipience::{ErrorKind, Plumbing, Recipience, Wire, sink};

use crate::support::*;

type Wiring = fn(Wire<'_, u32>);

fn slow_sink() -> sink::Sink<u32> {
    sink::each_async(|_| sleep(10))
}

#[tokio::test(start_paused = true)]
async fn the_first_receipt_waits_for_items_that_are_under_way_anywhere() {
    let wirings: [(&str, Wiring); 9] = [
        ("a call", |wire| wire.pipe(slow_sink().concurrency(2))),
        ("a cache", |wire| wire.pipe(sink::each_async(|_| sleep(5)))),
        ("a batch", |wire| wire.pipe(plain().batch(9, seconds(10))).pipe(sink::each(drop))),
        ("a later stage", |wire| {
            let calls = plain().filter(|_| true).convert_async(|_| sleep(10)).concurrency(2);
            wire.pipe(calls).pipe(sink::each(drop));
        }),
        ("an arm", |wire| {
            by_remainder::<2>(wire).into_iter().for_each(|arm| arm.pipe(slow_sink()))
        }),
        ("a catch", |wire| {
            let (good, bad) = wire.pipe_catching(failing_at(1));
            good.pipe(sink::each(drop));
            bad.pipe(sink::each_async(|_| sleep(10)));
        }),
        ("another flow", |wire| {
            wire.pipe(sink::inlet(below_inlet(|wire| wire.pipe(slow_sink().concurrency(2))).0));
        }),
        ("a listener", |wire| drop(tokio::spawn(wire.outlet().each_async(|_| sleep(5))))),
        ("consume", |wire| {
            wire.pipe(sink::consume(|input: recipience::Outlet<u32>| {
                input.each_async(|_| sleep(5))
            }));
        }),
    ];
    for (name, wire_up) in wirings {
        for has_ended in [false, true] {
            let (inlet, (), flow) = below_inlet(wire_up);
            inlet.pipe_all([1, 2]).unwrap();
            if has_ended && name != "a batch" {
                inlet.done();
            }
            drop(flow);
            sleep(1).await;
            let began = tokio::time::Instant::now();
            within(inlet.receipt()).await.unwrap();
            assert_eq!(began.elapsed().as_secs(), 9, "{name}, {has_ended}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_receipt_waits_for_no_later_item() {
    let (inlet, (), _flow) = below_inlet(|wire| wire.pipe(slow_sink()));
    within(inlet.receipt()).await.unwrap();
    let began = tokio::time::Instant::now();
    let receipts = Vec::from_iter((0..5).map(|n| (inlet.pipe(n).unwrap(), inlet.receipt()).1));
    for (receipt, due) in receipts.into_iter().zip([10, 20, 30, 40, 50]) {
        receipt.await.unwrap();
        assert_eq!(began.elapsed().as_secs(), due);
    }
}

#[tokio::test(start_paused = true)]
async fn receipts_before_a_lost_item_are_good_and_all_others_give_its_error() {
    let (inlet, (), flow) =
        below_inlet(|wire| wire.pipe(failing_at(2).name("parse")).pipe(slow_sink()));
    within(inlet.receipt()).await.unwrap();
    let receipts = Vec::from_iter((0..4).map(|n| (inlet.pipe(n).unwrap(), inlet.receipt()).1));
    let results = futures::future::join_all(receipts).await;
    let failed_in =
        Vec::from_iter(results.iter().map(|it| it.as_ref().err().and_then(|e| e.node())));
    assert_eq!(failed_in, [None, None, Some("parse"), Some("parse")]);
    assert!(within(flow).await.is_err());
    assert_eq!(inlet.receipt().await.unwrap_err().node(), Some("parse"));
}

#[tokio::test(start_paused = true)]
async fn a_first_receipt_after_the_end_says_how_it_went() {
    for (item, is_ok) in [(0, true), (1, false)] {
        let (inlet, (), flow) = below_inlet(|wire| wire.pipe(failing_at(1)).pipe(sink::each(drop)));
        inlet.pipe(item).unwrap();
        inlet.done();
        assert_eq!(within(flow).await.is_ok(), is_ok);
        assert_eq!(within(inlet.receipt()).await.is_ok(), is_ok);
    }
}

#[tokio::test(start_paused = true)]
async fn an_abort_or_a_flow_that_never_ran_answers_its_receipts() {
    let (inlet, _unread, flow) = below_inlet(|wire| wire.outlet());
    inlet.pipe(1).unwrap();
    let mut receipt = inlet.receipt();
    assert!(is_pending(&mut receipt).await);
    flow.abort();
    assert_eq!(within(receipt).await.unwrap_err().kind(), ErrorKind::Aborted);

    for asks_first in [true, false] {
        let plumbing = Plumbing::new();
        let (inlet, wire) = plumbing.inlet(plain());
        wire.pipe(sink::each(drop));
        inlet.pipe(1).unwrap();
        let early = asks_first.then(|| inlet.receipt());
        drop(plumbing);
        let receipt = early.unwrap_or_else(|| inlet.receipt());
        assert_eq!(within(receipt).await.unwrap_err().kind(), ErrorKind::Aborted);
    }
}

#[test]
fn a_node_that_its_listener_runs_gives_receipts_with_no_runtime() {
    for node in [plain(), plain().filter(|&n| n != 3)] {
        let (inlet, mut outlet) = node.split();
        inlet.pipe(0).unwrap();
        assert!(outlet.try_recv().is_ok() && outlet.try_recv().is_err());
        assert!(inlet.receipt().now_or_never().unwrap().is_ok());

        let [mut first, mut second] = [1, 2].map(|n| (inlet.pipe(n).unwrap(), inlet.receipt()).1);
        assert_eq!(outlet.try_recv().unwrap(), 1);
        assert!((&mut first).now_or_never().is_none());
        assert_eq!(outlet.try_recv().unwrap(), 2);
        assert!(first.now_or_never().unwrap().is_ok());
        assert!((&mut second).now_or_never().is_none());
        drop(outlet);
        assert!(second.now_or_never().unwrap().is_err());
    }
}

#[tokio::test(start_paused = true)]
async fn a_listener_that_took_an_item_and_left_has_lost_it() {
    let (inlet, mut outlet, flow) = below_inlet(|wire| wire.outlet());
    inlet.pipe(1).unwrap();
    outlet.next().await;
    drop(outlet);
    within(flow).await.unwrap();
    assert!(within(inlet.receipt()).await.is_err());
}

#[tokio::test(start_paused = true)]
async fn an_item_that_a_callback_could_not_deliver_gets_no_good_receipt() {
    let (inlet, (), flow) = below_inlet(|wire| wire.pipe(sink::each(drop)));
    within(inlet.receipt()).await.unwrap();
    flow.shutdown(seconds(1)).await.unwrap();
    inlet.clone().callback()(1);
    assert!(within(inlet.receipt()).await.is_err());
}

#[tokio::test(start_paused = true)]
async fn through_a_loop_or_a_circle_of_flows_refuses_a_receipt_at_once_and_goes_on() {
    let (inlet, mut outlet, _flow) =
        below_inlet(|wire| wire.pipe(named("decode").through(|input| input)).outlet());
    assert_eq!(origin(&within(inlet.receipt()).await.unwrap_err()), (ErrorKind::Wiring, "decode"));
    inlet.pipe(1).unwrap();
    assert_eq!(next(&mut outlet).await, 1);

    let (inlet, (), _flow) = below_inlet(|wire| {
        let (node, back) = named("again").filter(|_| false).looped();
        wire.pipe(node).feed_back(&back);
    });
    assert_eq!(origin(&within(inlet.receipt()).await.unwrap_err()), (ErrorKind::Wiring, "again"));

    let plumbing = Plumbing::new();
    let (inlet, wire) = plumbing.inlet(Recipience::<u32>::new().filter(|_| false));
    wire.pipe(sink::inlet(inlet.clone()).name("circle"));
    let _flow = plumbing.start().unwrap();
    assert_eq!(origin(&within(inlet.receipt()).await.unwrap_err()), (ErrorKind::Wiring, "circle"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_thousand_callers_are_each_answered_after_their_commit() {
    let committed = Log::new();
    let log = committed.clone();
    let (inlet, (), flow) = below_inlet(|wire| {
        let batches = wire.pipe(plain().batch(100, std::time::Duration::from_millis(1)));
        batches.pipe(sink::each_blocking(move |rows: Vec<_>| {
            rows.into_iter().for_each(|n| log.push(n))
        }));
    });
    let callers = (0..1_000).map(|n| {
        let (inlet, committed) = (inlet.clone(), committed.clone());
        tokio::spawn(async move {
            inlet.send(n).await.unwrap();
            inlet.receipt().await.unwrap();
            assert!(committed.get().contains(&n));
        })
    });
    within(futures::future::try_join_all(callers)).await.unwrap();
    flow.shutdown(seconds(60)).await.unwrap();
}
