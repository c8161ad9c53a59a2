//! What one event costs in a wide flow whose other nodes are quiet.

use std::time::{Duration, Instant};

use futures::{TryStreamExt, stream};
use recipience::{Plumbing, Recipience, Wire};
use tokio::runtime::Runtime;
use tokio::sync::{mpsc, oneshot};

use crate::table::duel;
use crate::task::{in_task, nanoseconds_each};

const CAPACITY: usize = 16;
const VISITS: u64 = 200;

pub fn run(runtime: &Runtime) {
    for (width, count) in [(10, 20_000), (1_000, 2_000), (10_000, 200)] {
        duel(
            &format!("quiet merge of {width} inlets"),
            "a tokio task per inlet",
            || in_task(runtime, merge_of_ours(width, count)),
            || in_task(runtime, merge_of_tasks(width, count)),
        );
    }
    duel(
        "join and leave a hub of 10000",
        "a hub of 100",
        || in_task(runtime, join_and_leave(10_000)),
        || in_task(runtime, join_and_leave(100)),
    );
}

async fn merge_of_ours(width: usize, count: u64) -> f64 {
    let plumbing = Plumbing::new();
    let (inlets, wires): (Vec<_>, Vec<_>) =
        (0..width).map(|_| plumbing.inlet(Recipience::new().capacity(CAPACITY))).unzip();
    let mut merged = wires.into_iter().reduce(Wire::merge).unwrap().outlet();
    let flow = plumbing.start().unwrap();

    let began = Instant::now();
    for (item, inlet) in (0..count).zip(inlets.iter().cycle()) {
        inlet.pipe(item).unwrap();
        assert_eq!(merged.try_next().await.unwrap(), Some(item));
    }
    let time = nanoseconds_each(began, count);

    // Awaited, so that tearing down does not run into the next contender's time.
    drop(inlets);
    assert_eq!(merged.try_next().await.unwrap(), None);
    flow.await.unwrap();
    time
}

async fn merge_of_tasks(width: usize, count: u64) -> f64 {
    let (output, mut merged) = mpsc::channel(CAPACITY);
    let forward = |output: mpsc::Sender<u64>| {
        let (inlet, mut input) = mpsc::channel(CAPACITY);
        tokio::spawn(async move {
            while let Some(item) = input.recv().await {
                output.send(item).await.unwrap();
            }
        });
        inlet
    };
    let inlets: Vec<_> = std::iter::repeat_n(output, width).map(forward).collect();

    let began = Instant::now();
    for (item, inlet) in (0..count).zip(inlets.iter().cycle()) {
        inlet.try_send(item).unwrap();
        assert_eq!(merged.recv().await, Some(item));
    }
    let time = nanoseconds_each(began, count);

    drop(inlets);
    assert_eq!(merged.recv().await, None);
    time
}

async fn join_and_leave(width: usize) -> f64 {
    let plumbing = Plumbing::new();
    let (inlet, wire) = plumbing.inlet(Recipience::<u64>::new());
    let hub = wire.hub();
    let flow = plumbing.start().unwrap();
    let members: Vec<_> =
        (0..width).map(|_| hub.fork(Recipience::new().capacity(CAPACITY))).collect();
    // Lets the flow take the members in.
    tokio::time::sleep(Duration::from_millis(200)).await;

    let began = Instant::now();
    for visit in 0..VISITS {
        // The visitor makes its own item, which shows that it runs while the others get nothing.
        let (token, released) = oneshot::channel::<()>();
        let greeting = stream::once(async move {
            drop(token);
            Ok(visit)
        });
        let mut visitor = hub.fork(Recipience::new().through(|_| greeting));
        assert_eq!(visitor.try_next().await.unwrap(), Some(visit));
        released.await.unwrap_err();
    }
    let time = nanoseconds_each(began, VISITS);

    inlet.done();
    flow.await.unwrap();
    for mut member in members {
        assert_eq!(member.try_next().await.unwrap(), None);
    }
    time
}
