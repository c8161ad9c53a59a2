//! Flows too short-lived or too narrow for batches to hide their fixed costs.

use std::convert::identity;
use std::hint::black_box;
use std::time::Instant;

use recipience::{Recipience, plumbing};
use tokio::runtime::Runtime;
use tokio::sync::mpsc;

use crate::item::{Checksum, items};
use crate::peers::{AsyncPush, Drain, Singly};
use crate::table::duel;
use crate::task::{in_task, nanoseconds_each};

const FLOWS: u64 = 20_000;
const ITEMS_PER_FLOW: u64 = 4;

pub fn run(runtime: &Runtime) {
    duel(
        "short flow of three nodes",
        "a tokio task per stage",
        || in_task(runtime, short_flows(short_flow_of_ours)),
        || in_task(runtime, short_flows(short_flow_of_tasks)),
    );
    for (capacity, count) in [(1, 100_000), (16, 500_000)] {
        duel(
            &format!("narrow flow, capacity {capacity}"),
            "bounded tokio channels",
            || in_task(runtime, narrow_flow(count, move || narrow_nodes(capacity))),
            || in_task(runtime, narrow_flow(count, move || narrow_channels(capacity))),
        );
    }
}

async fn short_flows<F: Future<Output = Checksum>>(flow: impl Fn() -> F) -> f64 {
    let expected = Checksum::of((0..ITEMS_PER_FLOW).map(|item| item + 2));
    let began = Instant::now();
    for _ in 0..FLOWS {
        assert_eq!(flow().await, expected);
    }
    nanoseconds_each(began, FLOWS)
}

async fn short_flow_of_ours() -> Checksum {
    let a = Recipience::new();
    let [b, c] = [(); 2].map(|()| Recipience::new().convert(|item: u64| item + 1));
    let net = plumbing!(a => pipe(b) => pipe(c));
    (0..ITEMS_PER_FLOW).for_each(net.a.callback());
    let mut checksum = Checksum::default();
    net.c.each(|item| checksum.add(item)).await.unwrap();
    net.flow.await.unwrap();
    checksum
}

async fn short_flow_of_tasks() -> Checksum {
    let stage = |mut input: mpsc::UnboundedReceiver<u64>| {
        let (output, next) = mpsc::unbounded_channel();
        tokio::spawn(async move {
            while let Some(item) = input.recv().await {
                output.send(item + 1).unwrap();
            }
        });
        next
    };
    let (first, input) = mpsc::unbounded_channel();
    let last = stage(stage(input));
    (0..ITEMS_PER_FLOW).for_each(move |item| first.send(item).unwrap());
    Singly(last).drain(identity).await
}

async fn narrow_flow<S: AsyncPush<u64>, R: Drain<u64>>(
    count: u64,
    wire: impl FnOnce() -> (S, R),
) -> f64 {
    let expected = Checksum::of(items::<u64>(count));
    let began = Instant::now();
    let (sender, receiver) = wire();
    tokio::spawn(sender.send_all(items(count)));
    assert_eq!(receiver.drain(identity).await, expected);
    nanoseconds_each(began, count)
}

fn narrow_nodes(capacity: usize) -> (impl AsyncPush<u64>, impl Drain<u64>) {
    let node = || Recipience::new().convert(black_box::<u64>).capacity(capacity);
    let (a, b, c) = (node(), node(), node());
    let net = plumbing!(a => pipe(b) => pipe(c));
    (net.a, Singly(net.c))
}

fn narrow_channels(capacity: usize) -> (impl AsyncPush<u64>, impl Drain<u64>) {
    let stage = |mut input: mpsc::Receiver<u64>| {
        let (output, next) = mpsc::channel(capacity);
        tokio::spawn(async move {
            while let Some(item) = input.recv().await {
                output.send(black_box(item)).await.unwrap();
            }
        });
        next
    };
    let (first, input) = mpsc::channel(capacity);
    (first, Singly(stage(stage(input))))
}
