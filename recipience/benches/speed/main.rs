//! Recipience beside other channels. `docs/performance.md` explains each row.

mod item;
mod latency;
mod peers;
mod scaling;
#[path = "../support/mod.rs"]
mod support;
mod table;
mod throughput;

fn main() {
    let runtime = support::runtime();
    let _entered = runtime.enter();
    crossfire::detect_backoff_cfg();

    println!("Median ns per item. Above 1.00x, recipience is faster than the fastest peer.\n");
    throughput::run::<u64>(&runtime);
    throughput::run::<String>(&runtime);
    latency::run(&runtime);
    scaling::run(&runtime);
}
