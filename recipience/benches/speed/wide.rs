//! What one event costs in a wide flow whose other nodes are quiet.

use std::time::{Duration, Instant};

use futures::{TryStreamExt, stream};
use recipience::{Plumbing, Recipience, Wire, sink, source};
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
    duel(
        "narrow route to 5000 arms",
        "a route to 50",
        || in_task(runtime, narrow_route(5_000)),
        || in_task(runtime, narrow_route(50)),
    );
    duel(
        "history of 200000",
        "a history of 2000",
        || in_task(runtime, replay(200_000)),
        || in_task(runtime, replay(2_000)),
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

/// Per item, with a capacity of 1 at each arm.
async fn narrow_route(arms: usize) -> f64 {
    const ITEMS: usize = 200_000;
    let plumbing = Plumbing::new().capacity(1);
    let mut route = plumbing.source(source::iter(0..ITEMS)).route();
    let arms = Vec::from_iter((0..arms).map(|_| {
        let (arm, wire) = route.arm("arm");
        wire.pipe(sink::each(drop));
        arm
    }));
    route.by(move |item, choice| choice.to(arms[item % arms.len()], item));

    let began = Instant::now();
    let mut flow = plumbing.start().unwrap();
    (&mut flow).await.unwrap();
    let time = nanoseconds_each(began, ITEMS as u64);
    assert_eq!(
        flow.stats().nodes()[1..].iter().map(|sink| sink.items_out()).sum::<u64>(),
        ITEMS as u64
    );
    time
}

/// Per item, into a branch with a capacity of 8.
async fn replay(items: u64) -> f64 {
    let plumbing = Plumbing::new();
    let (inlet, wire) = plumbing.inlet(Recipience::new());
    let hub = wire.hub().keep_last(items as usize);
    let (_flow, mut first) = (plumbing.start().unwrap(), hub.fork(Recipience::new()));
    inlet.pipe_all(0..items).unwrap();
    while first.try_next().await.unwrap() != Some(items - 1) {}

    let began = Instant::now();
    let mut late = hub.fork(Recipience::new().capacity(8));
    for item in 0..items {
        assert_eq!(late.try_next().await.unwrap(), Some(item));
    }
    nanoseconds_each(began, items)
}
