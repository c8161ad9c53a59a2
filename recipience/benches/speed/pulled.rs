//! A pulled source through cheap converts, where the engine is nearly all of the cost.

use datum::prelude::*;
use recipience::{Outlet, Recipience, plumbing, source};
use tokio::runtime::Runtime;

use crate::item::{Checksum, Item, four_steps, items};
use crate::table::{contender, race};
use crate::throughput::join;

pub fn run(runtime: &Runtime) {
    let expected = Checksum::of(numbers().map(four_steps));
    let row = |name: &str, wire: fn() -> Outlet<u64>| {
        let ours = || join(runtime, [runtime.spawn(async move { checksum_of(wire()).await })]);
        let peers = vec![contender("datum-core, fused", || vec![fused_by_datum()])];
        race(name, u64::COUNT, |checksum| checksum == expected, ours, peers);
    };
    row("pulled, four converts in a node", in_one_node);
    row("pulled, four nodes", in_four_nodes);
}

fn numbers() -> impl Iterator<Item = u64> + Send {
    items(u64::COUNT)
}

async fn checksum_of(outlet: Outlet<u64>) -> Checksum {
    let mut checksum = Checksum::default();
    outlet.each(|item| checksum.add(item)).await.unwrap();
    checksum
}

fn in_one_node() -> Outlet<u64> {
    let twice = source::iter(numbers()).convert(u64::step).convert(u64::step);
    twice.convert(u64::step).convert(u64::step).into_outlet()
}

fn in_four_nodes() -> Outlet<u64> {
    let numbers = source::iter(numbers());
    let [a, b, c, d] = [(); 4].map(|()| Recipience::new().convert(u64::step));
    plumbing!(numbers => pipe(a) => pipe(b) => pipe(c) => pipe(d)).d
}

fn fused_by_datum() -> Checksum {
    let twice = Source::from_fn_iter(numbers).map(u64::step).map(u64::step);
    let total = twice.map(u64::step).map(u64::step).run_fold(Checksum::default(), Checksum::with);
    total.unwrap().wait().unwrap()
}
