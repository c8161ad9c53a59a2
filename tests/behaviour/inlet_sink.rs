//! `sink::inlet`: one flow feeding another.

use recipience::{CancellationToken, ErrorKind, Flow, Inlet, Overflow, Plumbing, sink, source};

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn items_cross_in_order_and_a_good_ending_counts_as_done() {
    let (inlet, outlet) = plain().capacity(3).require_done().split();
    let ((), flow) = below(source::iter(0..500), |wire| wire.pipe(sink::inlet(inlet)));
    assert!(items(outlet).await.into_iter().eq(0..500));
    within(flow).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn other_clones_of_the_inlet_go_on() {
    let (inlet, outlet) = plain().split();
    let bridge = sink::inlet(inlet.clone());
    within(below(source::iter(0..2), |wire| wire.pipe(bridge)).1).await.unwrap();
    (2..4).for_each(inlet.callback());
    assert_eq!(items(outlet).await, [0, 1, 2, 3]);
}

#[tokio::test(start_paused = true)]
async fn a_full_inlet_holds_an_endless_source_back_and_the_wait_ends_when_it_closes() {
    let ((inlet, mut outlet), (source, read)) = (plain().capacity(3).split(), endless());
    let ((), mut flow) = below(source, |wire| wire.pipe(sink::inlet(inlet).meta("name", "bridge")));
    assert_eq!(next(&mut outlet).await, 0);
    settle().await;
    assert!(read.get() <= 4 + 2 * READ_AHEAD, "{}", read.get());
    assert_all_counted(&flow);
    drop(outlet);
    within(&mut flow).await.unwrap();
    assert_eq!(stats_of(&flow, "bridge").items_out(), 4);
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn an_error_crosses_as_itself_after_the_items() {
    let (far, outlet) = plain().capacity(1).split();
    let (inlet, (), flow) = below_inlet(|wire| wire.pipe(sink::inlet(far)));
    inlet.pipe_all(0..3).unwrap();
    inlet.error(Boom(3));
    let (got, error) = failure(outlet).await;
    assert_eq!((got, origin(&error)), (vec![0, 1, 2], (ErrorKind::Source, "head")));
    assert_eq!(error.downcast_ref(), Some(&Boom(3)));
    within(flow).await.unwrap_err();
}

#[tokio::test(start_paused = true)]
async fn an_abort_crosses_as_aborted_even_before_the_flow_has_run() {
    for has_run in [true, false] {
        let (far, outlet) = plain().split();
        let (_inlet, (), flow) = below_inlet(|wire| wire.pipe(sink::inlet(far)));
        if has_run {
            settle().await;
        }
        flow.abort();
        assert_eq!(failure(outlet).await.1.kind(), ErrorKind::Aborted);
    }
}

#[tokio::test(start_paused = true)]
async fn a_sibling_that_fails_fast_does_not_pass_for_a_good_ending_on_the_other_side() {
    let ((far, outlet), plumbing) = (plain().split(), Plumbing::new().fail_fast(true));
    let (inlet, wire) = plumbing.inlet(plain());
    wire.fork(sink::inlet(far)).pipe(sink::each(|n| Err(Boom(n))));
    let _flow = plumbing.start().unwrap();
    inlet.pipe(1).unwrap();
    assert_eq!(failure(outlet).await.1.downcast_ref(), Some(&Boom(1)));
}

#[tokio::test(start_paused = true)]
async fn the_branch_has_left_when_the_other_side_closes_while_idle() {
    let (far, outlet) = plain().split();
    let (inlet, (), flow) = below_inlet(|wire| wire.pipe(sink::inlet(far)));
    settle().await;
    drop(outlet);
    within(inlet.closed()).await;
    within(flow).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn the_other_sides_policy_applies() {
    let (far, outlet) = plain().capacity(2).overflow(Overflow::DropOldest).split();
    within(below(source::iter(0..500), |wire| wire.pipe(sink::inlet(far))).1).await.unwrap();
    assert_eq!((outlet.dropped(), items(outlet).await), (498, vec![498, 499]));
}

#[tokio::test(start_paused = true)]
async fn a_siblings_error_crosses_as_itself_even_after_the_input_has_ended() {
    let (far, outlet) = plain().capacity(1).split();
    let plumbing = Plumbing::new().fail_fast(true);
    let wire = plumbing.source(source::iter(1..9)).fork(sink::inlet(far));
    wire.pipe(sleeping()).pipe(sink::each(|n| Err(Boom(n))));
    within(plumbing.start().unwrap()).await.unwrap_err();
    assert_eq!(failure(outlet).await.1.downcast_ref(), Some(&Boom(1)));
}

/// Two flows, with 50 items in the open batch of the first, and what the second has stored.
async fn joined(token: &CancellationToken) -> (Inlet<u32>, Flow, Flow, Log<u32>) {
    let ([first, second], stored) =
        ([(); 2].map(|()| Plumbing::new().drain_on(token.clone())), Log::new());
    let (far, wire) = second.inlet(plain().capacity(4));
    wire.pipe(stored.sink());
    let (inlet, wire) = first.inlet(plain().batch(100, seconds(300)).flat_map(|batch| batch));
    wire.fork(sink::each(drop)).pipe(sink::inlet(far).name("bridge"));
    let flows = (first.start().unwrap(), second.start().unwrap());
    inlet.pipe_all(0..50).unwrap();
    settle().await;
    (inlet, flows.0, flows.1, stored)
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn two_flows_that_are_drained_together_lose_nothing_between_them() {
    for way in ["token", "first first", "second first"].repeat(20) {
        let token = CancellationToken::new();
        let (_inlet, first, second, stored) = joined(&token).await;
        match way {
            "token" => token.cancel(),
            "first first" => [&first, &second].into_iter().for_each(Flow::drain),
            _ => [&second, &first].into_iter().for_each(Flow::drain),
        }
        within(second).await.unwrap();
        assert_eq!(stored.get(), Vec::from_iter(0..50), "{way}");
        within(first).await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn draining_only_the_second_is_the_firsts_error_if_items_were_on_their_way() {
    for holds_items in [true, false] {
        let (_inlet, first, second, stored) = joined(&CancellationToken::new()).await;
        sleep(if holds_items { 1 } else { 301 }).await;
        second.shutdown(seconds(1)).await.unwrap();
        let error = first.shutdown(seconds(1)).await.err();
        assert_eq!(
            error.as_ref().map(origin),
            holds_items.then_some((ErrorKind::Aborted, "bridge"))
        );
        assert_eq!(stored.get().len(), if holds_items { 0 } else { 50 });
    }
}

#[tokio::test(start_paused = true)]
async fn a_drain_that_waits_for_another_flow_closes_its_other_inlets_and_hears_of_an_abort() {
    let (far, outlet, second) = below_inlet(|wire| wire.outlet());
    let (inlet, (), first) =
        below_inlet(|wire| wire.pipe(sleeping()).pipe(sink::inlet(far.clone())));
    inlet.pipe_all([1, 500]).unwrap();
    [&second, &first].into_iter().for_each(Flow::drain);
    sleep(9).await;
    assert!(far.pipe(0).unwrap_err().is_closed());
    first.abort();
    let (got, error) = failure(outlet).await;
    assert_eq!((got, error.kind()), (vec![1], ErrorKind::Aborted));
}

#[tokio::test(start_paused = true)]
async fn flows_that_feed_each_other_in_a_circle_can_be_drained() {
    for length in [1, 2, 3] {
        let plumbings = Vec::from_iter((0..length).map(|_| Plumbing::new()));
        let (mut inlets, wires): (Vec<_>, Vec<_>) =
            plumbings.iter().map(|plumbing| plumbing.inlet(sleeping())).unzip();
        inlets[0].pipe(1).unwrap();
        inlets.rotate_left(1);
        wires.into_iter().zip(inlets).for_each(|(wire, inlet)| wire.pipe(sink::inlet(inlet)));
        let flows = Vec::from_iter(plumbings.into_iter().map(|plumbing| plumbing.start().unwrap()));
        sleep(9).await;
        flows.iter().for_each(Flow::drain);
        for flow in flows {
            within(flow).await.unwrap();
        }
    }
}
