//! A stream that is in the middle of an await is polled when it is woken, with or without demand.

use std::sync::Arc;

use futures::{FutureExt, Stream, StreamExt, TryStreamExt, stream};
use recipience::source::Source;
use recipience::{plumbing, sink, source};
use tokio::sync::Mutex;

use crate::support::*;

/// Each way of reading a user's stream on demand.
fn readers<S>(make: impl Fn() -> S) -> [Source<u32>; 5]
where
    S: Stream<Item = u32> + Send + 'static,
{
    let generated = make();
    [
        source::stream(make()),
        source::stream(make()).convert(|n| n),
        source::stream(make()).convert_async(async |n| n),
        source::stream(make()).through(|input| input),
        source::iter([0]).through(|_| generated.map(Ok)),
    ]
}

async fn use_for_a_moment(lock: Arc<Mutex<()>>) {
    let _held = lock.lock().await;
    settle().await;
}

#[tokio::test(start_paused = true)]
async fn merged_streams_may_share_a_lock_with_their_sink() {
    let lock = Arc::new(Mutex::new(()));
    let locking = || {
        let lock = Arc::clone(&lock);
        stream::iter(0..100).then(move |n| {
            let lock = Arc::clone(&lock);
            async move {
                use_for_a_moment(lock).await;
                n
            }
        })
    };
    for capacity in [usize::MAX, 1, 4] {
        for (a, b) in readers(locking).into_iter().zip(readers(locking)) {
            let (lock, stored) = (Arc::clone(&lock), Counter::default());
            let counter = stored.clone();
            let store = sink::each_async(move |_| {
                counter.bump();
                // By then the sources have used up the demand that this item left.
                let lock = Arc::clone(&lock);
                sleep(1).then(|()| use_for_a_moment(lock))
            });
            let store = store.capacity(capacity);
            within(plumbing!(merge(a, b) => pipe(store)).flow).await.unwrap();
            assert_eq!(stored.get(), 200);
        }
    }
}

/// Gives 1, 2 and 3, each after two awaits, and counts those that it has finished.
fn awaiting(finished: &Counter) -> impl Stream<Item = u32> + use<> {
    let finished = finished.clone();
    async_stream::stream! {
        for n in 1..=3 {
            sleep(1).await;
            sleep(1).await;
            finished.bump();
            yield n;
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_stream_finishes_its_item_after_a_sibling_took_the_demand_and_the_item_waits() {
    let finished = Counter::default();
    for (kind, a) in readers(|| awaiting(&finished)).into_iter().enumerate() {
        let (sibling, both, before) = (plain(), plain().capacity(4), finished.get());
        let net = plumbing!(merge(a, sibling) => pipe(both));
        settle().await;
        [0; 9].into_iter().for_each(net.sibling.callback());
        sleep(60).await;
        // One more may go into a place that the merge keeps for it, or into a later step.
        assert!((1..=2).contains(&(finished.get() - before)), "{kind}: {finished:?}");
        assert!(cached(&net.flow, "both") <= 4);
        let mut got = items(net.both).await;
        got.retain(|&n| n > 0);
        assert_eq!(got, [1, 2, 3], "{kind}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_through_stage_finishes_the_item_that_it_has_read() {
    let finished = Counter::default();
    let counter = finished.clone();
    let stage = plain().through(|input| {
        input
            .and_then(async |n| {
                sleep(1).await;
                Ok(n)
            })
            .inspect(move |_| counter.bump())
    });
    let (sibling, both) = (plain(), plain().capacity(1));
    let net = plumbing!(merge(stage, sibling) => pipe(both));
    (1..=3).for_each(net.stage.callback());
    settle().await;
    [0].into_iter().for_each(net.sibling.callback());
    sleep(60).await;
    assert_eq!(finished.get(), 1);
    assert_eq!(items(net.both).await, [0, 1, 2, 3]);
}

#[tokio::test(start_paused = true)]
async fn an_item_that_waits_for_demand_counts_as_dropped_after_an_abort() {
    let (a, sibling) = (source::stream(awaiting(&Counter::default())), plain());
    let both = plain().capacity(1);
    let mut net = plumbing!(merge(a, sibling) => pipe(both));
    settle().await;
    net.sibling.pipe(0).unwrap();
    sleep(60).await;
    net.flow.abort();
    within(&mut net.flow).await.unwrap_err();
    assert_eq!(net.a.dropped(), 1);
}

#[tokio::test(start_paused = true)]
async fn an_error_that_comes_without_demand_is_not_lost() {
    let a = source::try_stream(stream::once(async {
        sleep(1).await;
        Err(Boom(1))
    }));
    let (sibling, both) = (plain(), plain().capacity(1));
    let net = plumbing!(merge(a, sibling) => pipe(both));
    settle().await;
    net.sibling.pipe(0).unwrap();
    assert_eq!(within(net.flow.failed()).await.unwrap().node(), Some("a"));
    assert_eq!(failure(net.both).await.0, [0]);
}
