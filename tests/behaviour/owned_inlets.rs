//! A panic in a node's code taints the inlets that this code owns, as one in a thread does.

use std::future::ready;

use futures::{FutureExt, StreamExt, TryStreamExt, stream};
use recipience::sink::Sink;
use recipience::source::Source;
use recipience::{ErrorKind, Inlet, Recipience, plumbing, sink, source};

use crate::support::*;

/// Pipes each item into the inlet that it owns, and panics at the second.
type Forward = Box<dyn Fn(u32) -> u32 + Send + Sync>;

fn forwarding(inlet: Inlet<u32>) -> Forward {
    Box::new(move |n| {
        if n == 2 {
            explode("on purpose");
        }
        inlet.pipe(n).unwrap();
        n
    })
}

async fn assert_tainted(case: usize, run: impl AsyncFnOnce(Forward) -> recipience::Error) {
    let (inlet, mut outlet) = plain().split();
    assert_eq!(run(forwarding(inlet)).await.kind(), ErrorKind::Panic);
    let (got, error) = drain(&mut outlet).await;
    assert_eq!((got, error.map(|e| e.kind())), (vec![1], Some(ErrorKind::Panic)), "case {case}");
}

#[tokio::test(start_paused = true)]
async fn a_sink_that_panics_taints_its_inlets() {
    let sinks: [fn(Forward) -> Sink<u32>; 4] = [
        |forward| sink::each(move |n| _ = forward(n)),
        |forward| sink::each_async(move |n| ready(_ = forward(n))),
        // Here the panic is in the future, which owns no inlet.
        |forward| {
            sink::each_async(move |n| {
                forward(n);
                ready(()).map(|()| -> () { explode("on purpose") })
            })
        },
        |forward| {
            let take = move |(), n| ready(Ok::<_, Boom>(_ = forward(n)));
            sink::from_sink(futures::sink::unfold((), take))
        },
    ];
    for (case, make) in sinks.into_iter().enumerate() {
        assert_tainted(case, async |forward| {
            let (a, store) = (source::iter(1..=3), make(forward));
            within(plumbing!(a => pipe(store)).flow).await.unwrap_err()
        })
        .await;
    }
}

const CONVERTS: [fn(Forward) -> Recipience<u32>; 7] = [
    |forward| plain().convert(forward),
    |forward| plain().filter_map(move |n| Some(forward(n))).convert(|n| n),
    |forward| plain().convert(forward).convert_async(async |n| n),
    |forward| plain().convert_async(move |n| ready(forward(n))),
    |forward| plain().convert_blocking(forward),
    |forward| plain().through(|input| input.map_ok(forward)),
    |forward| plain().convert(forward).through(|input| input),
];

#[tokio::test(start_paused = true)]
async fn a_convert_that_panics_in_a_flow_taints_its_inlets() {
    for (case, make) in CONVERTS.into_iter().enumerate() {
        assert_tainted(case, async |forward| {
            let (a, b, discard) = (source::iter(1..=3), make(forward), sink::each(drop));
            within(plumbing!(a => pipe(b) => pipe(discard)).flow).await.unwrap_err()
        })
        .await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_convert_that_panics_in_a_lone_node_taints_its_inlets() {
    for (case, make) in CONVERTS.into_iter().enumerate() {
        assert_tainted(case, async |forward| {
            let (inlet, outlet) = make(forward).split();
            (1..=3).for_each(inlet.callback());
            failure(outlet).await.1
        })
        .await;
    }
}

#[tokio::test(start_paused = true)]
async fn a_source_that_panics_taints_its_inlets() {
    let sources: [fn(Forward) -> Source<u32>; 3] = [
        |forward| source::iter((1..=3).map(forward)),
        |forward| source::stream(stream::iter(1..=3).map(forward)),
        |forward| source::try_stream(stream::iter(1..=3).map(forward).map(Ok::<_, Boom>)),
    ];
    for (case, make) in sources.into_iter().enumerate() {
        assert_tainted(case, async |forward| failure(make(forward).into_outlet()).await.1).await;
    }
}

#[tokio::test(start_paused = true)]
async fn the_inlet_of_a_sink_beside_the_one_that_panics_ends_well() {
    let (inlet, outlet) = plain().split();
    let (a, doomed) = (source::iter(1..=3), sink::each(|_| explode("on purpose")));
    let forward = sink::each(inlet.callback());
    within(plumbing!(a => fork(doomed, forward)).flow).await.unwrap_err();
    assert_eq!(items(outlet).await, [1, 2, 3]);
}
