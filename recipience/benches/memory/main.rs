//! Allocations and live bytes by a counting allocator, and what an idle flow costs.

mod acks;
mod peaks;
#[path = "../support/mod.rs"]
#[expect(dead_code, reason = "counts need no medians")]
mod support;

use std::alloc::System;
use std::time::Duration;

use futures::StreamExt;
use recipience::{Inlet, Outlet, Plumbing, Recipience, plumbing};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};
use tokio::runtime::{Builder, Handle};
use tokio::sync::mpsc;

use crate::support::is_chosen;

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

type Ends = (Inlet<u64>, Outlet<u64>);

fn calls(region: &Region<'_, System>) -> usize {
    region.change().allocations + region.change().reallocations
}

fn live_bytes(region: &Region<'_, System>) -> isize {
    region.change().bytes_allocated as isize - region.change().bytes_deallocated as isize
}

fn converting() -> Recipience<u64> {
    Recipience::new().convert(|n| n + 1)
}

fn four_converts() -> Ends {
    let [a, b, c, d] = [(); 4].map(|()| converting());
    let net = plumbing!(a => pipe(b) => pipe(c) => pipe(d));
    (net.a, net.d)
}

type Shape = (&'static str, fn() -> Ends);

const SHAPES: [Shape; 3] = [
    ("split()", || Recipience::new().split()),
    ("split() with a convert", || converting().split()),
    ("a flow of four converts", four_converts),
];

async fn pass((inlet, outlet): &mut Ends, items: u64) {
    (0..items).for_each(|n| inlet.pipe(n).unwrap());
    for _ in 0..items {
        outlet.next().await.unwrap().unwrap();
    }
}

/// Leaves the listener waiting, as one that has caught up would be.
async fn go_idle(outlet: &mut Outlet<u64>) {
    tokio::time::timeout(Duration::from_millis(20), outlet.next()).await.unwrap_err();
}

async fn steady_state() {
    println!("allocations for a million items, 500 at a time, after warming up");
    for (name, make) in SHAPES {
        let mut ends = make();
        let mut million = async || {
            let region = Region::new(ALLOCATOR);
            for _ in 0..2_000 {
                pass(&mut ends, 500).await;
            }
            calls(&region)
        };
        million().await;
        println!("{:>10}  {name}", million().await);
    }
    let ((sender, mut receiver), region) = (mpsc::unbounded_channel(), Region::new(ALLOCATOR));
    for _ in 0..2_000 {
        (0..500u64).for_each(|n| sender.send(n).unwrap());
        while receiver.try_recv().is_ok() {}
    }
    println!("{:>10}  tokio's unbounded channel", calls(&region));
}

async fn idle_nodes() {
    const NODES: usize = 1_000;
    async fn report<K>(name: &str, make: impl FnOnce() -> K) {
        // Lets the tasks of the previous row end first.
        tokio::time::sleep(Duration::from_millis(20)).await;
        let region = Region::new(ALLOCATOR);
        let _kept = make();
        tokio::time::sleep(Duration::from_millis(20)).await;
        println!("{:>10}  {name}", live_bytes(&region) / NODES as isize);
    }
    let many = |make: fn() -> Ends| move || (0..NODES).map(|_| make()).collect::<Vec<_>>();

    println!("\nbytes per idle node");
    report("split()", many(|| Recipience::new().split())).await;
    report("split() with a convert", many(|| converting().split())).await;
    report("a convert in a long flow", || {
        let plumbing = Plumbing::new();
        let (inlet, wire) = plumbing.inlet(converting());
        let outlet = (1..NODES).fold(wire, |wire, _| wire.pipe(converting())).outlet();
        (inlet, outlet, plumbing.start().unwrap())
    })
    .await;
    let with_own_task = || Recipience::new().convert_async(std::future::ready).split();
    report("split() with an async convert, which is a whole flow", many(with_own_task)).await;
    let channels = || (0..NODES).map(|_| mpsc::unbounded_channel::<u64>()).collect::<Vec<_>>();
    report("tokio's unbounded channel", channels).await;
}

async fn after_a_burst() {
    println!("\nKiB kept after a burst of 10 million items has drained");
    for (name, make) in SHAPES {
        let region = Region::new(ALLOCATOR);
        let mut ends = make();
        pass(&mut ends, 10_000_000).await;
        go_idle(&mut ends.1).await;
        println!("{:>10}  {name}", live_bytes(&region) / 1024);
    }
}

/// The runtime's workers run nothing but the flow, so each of their wake-ups would be the flow's.
fn idle_wake_ups() {
    let workers = Builder::new_multi_thread().worker_threads(2).build().unwrap();
    let _entered = workers.enter();
    let (inlet, _outlet) = four_converts();
    let metrics = Handle::current().metrics();
    let count = || (0..2).map(|worker| metrics.worker_park_unpark_count(worker)).sum::<u64>() / 2;
    let measure = |action: &dyn Fn()| {
        let before = count();
        action();
        std::thread::sleep(Duration::from_secs(1));
        count() - before
    };
    measure(&|| {});
    println!("\nwake-ups of a flow's threads within a second");
    println!("{:>10}  after one item", measure(&|| inlet.pipe(1).unwrap()));
    println!("{:>10}  idle", measure(&|| {}));
}

fn main() {
    Builder::new_current_thread().enable_time().build().unwrap().block_on(async {
        if is_chosen("allocations") {
            steady_state().await;
            acks::run().await;
        }
        if is_chosen("idle node") {
            idle_nodes().await;
        }
        if is_chosen("kept after a burst") {
            after_a_burst().await;
        }
        peaks::run().await;
    });
    if is_chosen("wake-ups") {
        idle_wake_ups();
    }
}
