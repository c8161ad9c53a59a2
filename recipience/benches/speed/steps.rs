//! What a route and a batch cost per item, beside our own fork.

use std::convert::identity;
use std::time::Duration;

use futures::TryStreamExt;
use recipience::{Plumbing, Recipience};
use tokio::runtime::Runtime;

use crate::item::{Checksum, Item, items};
use crate::peers::{Drain, Singly};
use crate::table::{contender, race};
use crate::throughput::{fork_of_ours, join};

const ARMS: usize = 3;
const BATCH: usize = 500;

pub fn run(runtime: &Runtime) {
    let count = u64::COUNT;
    let fork = || vec![contender("our fork to 3", || fork_of_ours::<u64>(runtime, ARMS, count))];
    let whole = Checksum::of(items::<u64>(count));
    let parts: [_; ARMS] =
        std::array::from_fn(|arm| Checksum::of((arm as u64..count).step_by(ARMS)));

    let is_right = |checksum| checksum == whole || parts.contains(&checksum);
    race("route to 3, u64", count, is_right, || route(runtime, count), fork());
    race("batch of 500, u64", count, |sum| sum == whole, || batch(runtime, count), fork());
}

fn route(runtime: &Runtime, count: u64) -> Vec<Checksum> {
    let plumbing = Plumbing::new();
    let (inlet, wire) = plumbing.inlet(Recipience::<u64>::new());
    let mut route = wire.route();
    let [(a, first), (b, second), (c, third)] = ["a", "b", "c"].map(|label| route.arm(label));
    route.by(move |n, choice| match n % 3 {
        0 => choice.to(a, n),
        1 => choice.to(b, n),
        _ => choice.to(c, n),
    });
    let listeners = [first, second, third].map(|arm| {
        runtime.spawn(Singly(arm.pipe(Recipience::new()).outlet()).drain(identity::<u64>))
    });
    plumbing.start().unwrap();
    items(count).for_each(inlet.callback());
    join(runtime, listeners)
}

fn batch(runtime: &Runtime, count: u64) -> Vec<Checksum> {
    let plumbing = Plumbing::new();
    let (inlet, wire) = plumbing.inlet(Recipience::<u64>::new());
    let mut batches =
        wire.pipe(Recipience::new().batch(BATCH, Duration::from_millis(200))).outlet();
    let listener = runtime.spawn(async move {
        let mut checksum = Checksum::default();
        while let Some(batch) = batches.try_next().await.unwrap() {
            batch.into_iter().for_each(|item| checksum.add(item));
        }
        checksum
    });
    plumbing.start().unwrap();
    items(count).for_each(inlet.callback());
    join(runtime, [listener])
}
