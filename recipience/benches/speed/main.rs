//! Recipience beside other channels. `docs/performance.md` explains each row.

mod cores;
mod fairness;
mod handled;
mod hubs;
mod item;
mod keys;
mod latency;
mod operators;
mod peers;
#[cfg(target_os = "linux")]
mod priority;
mod pulled;
mod scaling;
mod small;
mod steps;
#[path = "../support/mod.rs"]
mod support;
mod table;
mod tail;
mod task;
mod throughput;
mod wide;
mod zip;

fn main() {
    let runtime = support::runtime();
    let _entered = runtime.enter();
    crossfire::detect_backoff_cfg();

    println!("Median ns per item. Above 1.00x, recipience is faster than the fastest peer.\n");
    throughput::run::<u64>(&runtime);
    throughput::run::<String>(&runtime);
    steps::run(&runtime);
    operators::run(&runtime);
    keys::run(&runtime);
    zip::run(&runtime);
    handled::run(&runtime);
    pulled::run(&runtime);
    latency::run(&runtime);
    wide::run(&runtime);
    small::run(&runtime);
    cores::run(&runtime);
    fairness::run(&runtime);
    tail::run(&runtime);
    #[cfg(target_os = "linux")]
    priority::run();
    scaling::run(&runtime);
    hubs::run(&runtime);
}
