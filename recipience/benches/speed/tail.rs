//! The slowest pushes, while the producers and the listener are all busy.

use std::convert::identity;
use std::hint::black_box;
use std::thread;
use std::time::Instant;

use tokio::runtime::Runtime;
use tokio::sync::mpsc;

use crate::item::{Checksum, Item, items};
use crate::peers::{Drain, Push, ours, singly};
use crate::support::quantile;
use crate::table::duel;

const STEPS_BETWEEN_PUSHES: usize = 200;

pub fn run(runtime: &Runtime) {
    for (name, producers, count) in [("1 producer", 1, 300_000), ("4 producers", 4, 100_000)] {
        duel(
            &format!("push tail, p99.99, {name}"),
            "tokio",
            || tail(runtime, producers, count, ours()),
            || tail(runtime, producers, count, singly(mpsc::unbounded_channel())),
        );
    }
}

fn tail(
    runtime: &Runtime,
    producers: usize,
    count: u64,
    (sender, receiver): (impl Push<u64> + Clone, impl Drain<u64>),
) -> f64 {
    let listener = runtime.spawn(receiver.drain(identity));
    let threads: Vec<_> = std::iter::repeat_n(sender, producers)
        .map(|sender| thread::spawn(move || time_pushes(&sender, count)))
        .collect();
    let mut samples: Vec<_> = threads.into_iter().flat_map(|one| one.join().unwrap()).collect();
    let total = Checksum::of(items::<u64>(count)).total * producers as u64;
    assert_eq!(runtime.block_on(listener).unwrap().total, total);
    quantile(&mut samples, 0.9999)
}

fn time_pushes(sender: &impl Push<u64>, count: u64) -> Vec<f64> {
    let time = |item: u64| {
        black_box((0..STEPS_BETWEEN_PUSHES).fold(item, |state, _| black_box(state.step())));
        let began = Instant::now();
        sender.push(item);
        began.elapsed().as_nanos() as f64
    };
    (0..count).map(time).collect()
}
