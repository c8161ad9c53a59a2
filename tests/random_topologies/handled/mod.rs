//! Acks, receipts, flushes, budgets and attached sources in random topologies. An oracle follows what
//! comes of each item, and judges every claim that one is handled at the moment that it is made.

mod ends;
mod generate;
mod heads;
mod holder;
mod item;
mod oracle;
mod plan;
mod receipts;
mod rig;
mod stages;
mod streams;
mod windows;

use tokio::runtime::Runtime;

use crate::seeds;

fn check_many(runtime: Runtime) {
    seeds::check_many(1_500, generate::plan, |plan| runtime.block_on(rig::run(plan)));
}

#[test]
fn on_one_thread_no_item_is_called_handled_early_or_never() {
    check_many(seeds::one_thread());
}

#[test]
fn on_several_threads_no_item_is_called_handled_early_or_never() {
    check_many(seeds::several_threads());
}
