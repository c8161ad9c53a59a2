//! Setting a node's errors aside.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures::{StreamExt, TryStreamExt, future, stream};
use recipience::{Error, ErrorKind, Outlet, Plumbing, Recipience, Wire, sink, source};

use crate::support::*;

fn even(n: u32) -> Result<u32, Boom> {
    if n.is_multiple_of(2) { Ok(n) } else { Err(Boom(n)) }
}

fn picky() -> Recipience<u32> {
    named("picky").try_convert(even)
}

fn with_errors(wire: Wire<'_, u32>) -> (Outlet<u32>, Outlet<Error>) {
    let errors = wire.catch().outlet();
    (wire.outlet(), errors)
}

fn culprits(errors: &[Error]) -> Vec<u32> {
    errors.iter().map(|error| error.downcast_ref::<Boom>().unwrap().0).collect()
}

struct RefusingOdd;

impl futures::Sink<u32> for RefusingOdd {
    type Error = Boom;

    fn start_send(self: Pin<&mut Self>, n: u32) -> Result<(), Boom> {
        even(n).map(drop)
    }

    fn poll_ready(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Boom>> {
        Poll::Ready(Ok(()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Boom>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Boom>> {
        Poll::Ready(Ok(()))
    }
}

#[tokio::test(start_paused = true)]
async fn each_error_goes_down_the_branch_in_order_and_the_node_goes_on() {
    let slowly = async |n: u32| {
        sleep((n % 3).into()).await;
        even(n)
    };
    for node in [
        picky(),
        picky().capacity(1),
        named("picky").concurrency(4).try_convert_async(slowly),
        named("picky").concurrency(4).ordered_by(|n| n % 3).try_convert_async(slowly),
        named("picky").concurrency(4).try_convert_blocking(even),
        named("picky").try_convert_blocking(even),
        named("picky").convert_async(future::ready).try_convert(even),
        picky().convert_async(future::ready),
        picky().through(|input| input),
        named("picky").through(|input| input).try_convert(even),
    ] {
        let plumbing = Plumbing::new().fail_fast(true);
        let (good, errors) = with_errors(plumbing.source(source::iter(0..300)).pipe(node));
        let mut flow = plumbing.start().unwrap();
        let (good, errors) = tokio::join!(items(good), items(errors));
        assert!(good.into_iter().eq((0..300).step_by(2)));
        assert!(culprits(&errors).into_iter().eq((1..300).step_by(2)));
        assert!(errors.iter().all(|error| origin(error) == (ErrorKind::Convert, "picky")));
        within(&mut flow).await.unwrap();
        let picky = stats_of(&flow, "picky");
        assert_eq!((picky.caught(), picky.dropped(), picky.skipped()), (150, 0, 0));
    }
}

#[tokio::test(start_paused = true)]
async fn the_errors_of_a_sink_are_caught() {
    let take = |n| even(n).map(drop);
    for store in [
        sink::each(take),
        sink::each_async(move |n| future::ready(take(n))).concurrency(3),
        sink::each_blocking(take),
        sink::from_sink(RefusingOdd),
    ] {
        let (errors, mut flow) = below(source::iter(0..6), |wire| {
            wire.pipe_catching(store.meta("name", "store")).1.outlet()
        });
        let errors = items(errors).await;
        assert_eq!(culprits(&errors), [1, 3, 5]);
        assert_eq!(origin(&errors[0]), (ErrorKind::Sink, "store"));
        within(&mut flow).await.unwrap();
        assert_eq!(stats_of(&flow, "store").caught(), 3);
        assert_all_counted(&flow);
    }
}

#[tokio::test(start_paused = true)]
async fn a_sink_that_cannot_go_on_ends_despite_a_catch() {
    for store in [
        sink::consume(async |_: Outlet<u32>| Err(Boom(0))),
        sink::from_sink(futures::sink::unfold((), async |(), n: u32| Err(Boom(n)))),
    ] {
        let (errors, flow) = below(endless().0, |wire| wire.pipe_catching(store).1.outlet());
        let (caught, error) = failure(errors).await;
        assert_eq!((caught.len(), error.kind()), (0, ErrorKind::Sink));
        assert_eq!(within(flow).await.unwrap_err().kind(), ErrorKind::Sink);
    }
}

#[tokio::test(start_paused = true)]
async fn a_panic_an_upstream_error_and_a_streams_own_failure_still_end_the_node() {
    let failing = || source::try_stream(stream::iter([Ok(0), Ok(1), Err(Boom(2)), Ok(4)]));
    let panicking = picky().convert(|n| if n == 2 { explode("on purpose") } else { n });
    let breaking = picky().through(|input| {
        input.and_then(|n| future::ready(if n == 2 { Err(Error::other(Boom(n))) } else { Ok(n) }))
    });
    for (source, node, expected) in [
        (failing(), Some(picky()), (ErrorKind::Source, "head")),
        (failing().try_convert(even), None, (ErrorKind::Source, "head")),
        (source::iter(0..3), Some(panicking), (ErrorKind::Panic, "picky")),
        (source::iter(0..3), Some(breaking), (ErrorKind::Convert, "picky")),
    ] {
        let ((good, errors), flow) =
            below(source, |wire| with_errors(node.into_iter().fold(wire, Wire::pipe)));
        let ((good, ending), (errors, same)) = (failure(good).await, failure(errors).await);
        assert_eq!((good, culprits(&errors)), (vec![0], vec![1]), "{expected:?}");
        let result = within(flow).await.unwrap_err();
        assert_eq!([&ending, &same, &result].map(origin), [expected; 3]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_full_branch_pushes_back_and_loses_nothing() {
    for node in [picky(), named("picky").concurrency(8).try_convert_async(async |n| even(n))] {
        let (inlet, (good, errors), flow) = below_inlet(|wire| {
            let wire = wire.pipe(node);
            let errors = wire.catch().pipe(Recipience::new().capacity(2).meta("name", "errors"));
            (wire.outlet(), errors.outlet())
        });
        (0..5_000).for_each(inlet.callback());
        settle().await;
        assert!(good.len() <= READ_AHEAD, "{}", flow.stats());
        assert_eq!(cached(&flow, "errors"), 2);
        assert!(culprits(&items(errors).await).into_iter().eq((1..5_000).step_by(2)));
        assert_eq!((items(good).await.len(), stats_of(&flow, "errors").peak()), (2_500, 2));
    }
}

#[tokio::test(start_paused = true)]
async fn a_full_branch_does_not_keep_results_from_the_nodes_listener() {
    let (inlet, (mut good, _errors), _flow) = below_inlet(|wire| {
        let wire = wire.pipe(picky());
        let errors = wire.catch().pipe(Recipience::new().capacity(1)).outlet();
        (wire.outlet(), errors)
    });
    for n in [0, 2, 4, 1, 3, 5] {
        inlet.pipe(n).unwrap();
        settle().await;
    }
    let mut results = vec![next(&mut good).await];
    assert_eq!(within(good.recv_many(&mut results, 9)).await.unwrap(), 2);
    assert_eq!(results, [0, 2, 4]);
}

#[tokio::test(start_paused = true)]
async fn an_endless_source_of_errors_goes_at_the_pace_of_their_sink() {
    for is_own_node in [false, true] {
        let (source, read) = endless();
        let bad = |n| Err::<u32, _>(Boom(n));
        let source = if is_own_node { source } else { source.try_convert(bad) };
        let ((), _flow) = below(source, |wire| {
            let wire = if is_own_node { wire.pipe(plain().try_convert(bad)) } else { wire };
            wire.catch().pipe(sink::each_async(|_| sleep(1)));
            wire.pipe(sink::each(drop));
        });
        sleep(500).await;
        assert!((500..500 + 4 * READ_AHEAD).contains(&read.get()), "{}", read.get());
    }
}

#[tokio::test(start_paused = true)]
async fn an_endless_source_stops_for_an_unread_outlet_although_the_catch_is_hungry() {
    let read = Counter::default();
    let counter = read.clone();
    let source = source::iter((0..100_000).map(|n| 2 * n).inspect(move |_| counter.bump()));
    let (_unread, _flow) = below(source, |wire| {
        let wire = wire.pipe(picky());
        wire.catch().pipe(sink::each(drop));
        wire.outlet()
    });
    sleep(9).await;
    assert!(read.get() <= 3 * READ_AHEAD, "{}", read.get());
}

#[tokio::test(start_paused = true)]
async fn once_the_branch_has_left_the_next_error_ends_the_node() {
    let (inlet, (good, mut errors), mut flow) = below_inlet(|wire| with_errors(wire.pipe(picky())));
    inlet.pipe_all([0, 1]).unwrap();
    next(&mut errors).await;
    drop(errors);
    settle().await;
    inlet.pipe_all([2, 3, 4]).unwrap();
    let (good, error) = failure(good).await;
    assert_eq!((good, error.downcast_ref()), (vec![0, 2], Some(&Boom(3))));
    assert_eq!(origin(&within(&mut flow).await.unwrap_err()), (ErrorKind::Convert, "picky"));
    assert_eq!(stats_of(&flow, "picky").caught(), 1);
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn once_the_branch_has_failed_the_next_error_ends_the_node() {
    let (inlet, good, flow) = below_inlet(|wire| {
        let wire = wire.pipe(picky());
        wire.catch().pipe(sink::each(|_| Err("disk full")).meta("name", "rejected"));
        wire.outlet()
    });
    for n in 0..4 {
        inlet.pipe(n).unwrap();
        settle().await;
    }
    let (good, error) = failure(good).await;
    assert_eq!((good, error.downcast_ref()), (vec![0, 2], Some(&Boom(3))));
    assert_eq!(origin(&within(flow).await.unwrap_err()), (ErrorKind::Sink, "rejected"));
}

#[tokio::test(start_paused = true)]
async fn errors_that_wait_for_a_branch_that_then_leaves_are_not_lost_in_silence() {
    let (inlet, (good, errors), mut flow) = below_inlet(|wire| {
        let wire = wire.pipe(picky());
        let errors = wire.catch().pipe(Recipience::new().capacity(1)).outlet();
        (wire.outlet(), errors)
    });
    [1, 3, 5].into_iter().for_each(inlet.callback());
    settle().await;
    drop(errors);
    assert_eq!(failure(good).await.1.downcast_ref(), Some(&Boom(3)));
    within(&mut flow).await.unwrap_err();
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn a_catch_alone_does_not_keep_its_node_open() {
    let (inlet, (good, errors), flow) = below_inlet(|wire| with_errors(wire.pipe(picky())));
    inlet.pipe(1).unwrap();
    settle().await;
    drop(good);
    within(inlet.closed()).await;
    assert_eq!(culprits(&items(errors).await), [1]);
    within(flow).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_catch_after_a_merge_takes_the_errors_of_a_thousand_nodes() {
    let plumbing = Plumbing::new().capacity(2);
    let wires = (0..1_000).map(|n| plumbing.source(source::iter([2 * n, 2 * n + 1])).pipe(picky()));
    let (good, errors) = with_errors(wires.reduce(Wire::merge).unwrap());
    let flow = plumbing.start().unwrap();
    let (good, errors) = tokio::join!(items(good), items(errors));
    let mut all = [good, culprits(&errors)].concat();
    all.sort();
    assert!(all.into_iter().eq(0..2_000));
    within(flow).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn mended_errors_may_join_the_good_items_again() {
    for capacity in [1, 2, 100] {
        let plumbing = Plumbing::new().capacity(capacity);
        let wire = plumbing.source(source::iter(0..500)).pipe(picky());
        let mended = wire.catch().pipe(Recipience::new().convert(|error| culprits(&[error])[0]));
        let all = wire.merge(mended).outlet();
        let flow = plumbing.start().unwrap();
        let mut all = items(all).await;
        all.sort();
        assert!(all.into_iter().eq(0..500));
        within(flow).await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn a_node_may_have_a_catch_and_a_route() {
    let (([low, high], errors), mut flow) = below(source::iter(0..8), |wire| {
        let wire = wire.pipe(picky().convert(|n| n / 2));
        let errors = wire.catch().outlet();
        (by_remainder(wire).map(Wire::outlet), errors)
    });
    assert_eq!([items(low).await, items(high).await], [[0, 2], [1, 3]]);
    assert_eq!(errors.count().await, 4);
    within(&mut flow).await.unwrap();
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn a_full_branch_holds_back_a_node_that_makes_items_of_its_own() {
    let bad = |n| Err::<u32, _>(Boom(n));
    for step in ["sync", "async", "batched"] {
        let made = Counter::default();
        let counter = made.clone();
        let many = plain().flat_map(|_| 0..10_000).convert(move |n| {
            counter.bump();
            n
        });
        let node = match step {
            "sync" => many.try_convert(bad),
            "async" => many.try_convert_async(move |n| future::ready(bad(n))),
            _ => many.try_convert(bad).batch(9, seconds(1)).convert(|batch| batch[0]),
        };
        let (inlet, (_good, errors), _flow) = below_inlet(|wire| {
            let wire = wire.pipe(node);
            let errors = wire.catch().pipe(Recipience::new().capacity(2)).outlet();
            (wire.outlet(), errors)
        });
        (0..1).for_each(inlet.callback());
        sleep(9).await;
        assert!(made.get() <= 2 * READ_AHEAD, "{step}: {}", made.get());
        assert!(culprits(&items(errors).await).into_iter().eq(0..10_000));
    }
}
