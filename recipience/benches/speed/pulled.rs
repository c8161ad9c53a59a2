//! A pulled source through cheap converts, where the engine is nearly all of the cost.

use std::convert::identity;

use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt};
use recipience::source::Source;
use recipience::{Outlet, Recipience, plumbing, source};
use tokio::runtime::Runtime;

use crate::item::{Checksum, Item, four_steps, items};
use crate::table::{contender, race};
use crate::throughput::join;

pub fn run(runtime: &Runtime) {
    let expected = Checksum::of(numbers().map(four_steps));
    let row = |name: &str, ours: fn() -> BoxFuture<'static, Checksum>| {
        let ours = || join(runtime, [runtime.spawn(async move { ours().await })]);
        let peers = vec![contender("datum-core, fused", || vec![fused_by_datum()])];
        race(name, u64::COUNT, |checksum| checksum == expected, ours, peers);
    };
    row("pulled, one node, to a fold", || {
        total(one_node().fold(Checksum::default(), Checksum::with).into_outlet()).boxed()
    });
    row("pulled, four nodes, to a fold", || {
        total(four_nodes(|d| d.fold(Checksum::default(), Checksum::with))).boxed()
    });
    row("pulled, one node, to a listener", || listen(one_node().into_outlet()).boxed());
    row("pulled, four nodes, to a listener", || listen(four_nodes(identity)).boxed());
    row("pulled, one node, 1024 ahead of a listener", || {
        listen(one_node().read_ahead(1024).into_outlet()).boxed()
    });
}

fn numbers() -> impl Iterator<Item = u64> + Send {
    items(u64::COUNT)
}

async fn total(mut fold: Outlet<Checksum>) -> Checksum {
    fold.next().await.unwrap().unwrap()
}

async fn listen(outlet: Outlet<u64>) -> Checksum {
    let mut checksum = Checksum::default();
    outlet.each(|item| checksum.add(item)).await.unwrap();
    checksum
}

fn one_node() -> Source<u64> {
    let twice = source::iter(numbers()).convert(u64::step).convert(u64::step);
    twice.convert(u64::step).convert(u64::step)
}

fn four_nodes<T: Send + 'static>(end: fn(Recipience<u64>) -> Recipience<u64, T>) -> Outlet<T> {
    let numbers = source::iter(numbers());
    let [a, b, c, d] = [(); 4].map(|()| Recipience::new().convert(u64::step));
    let d = end(d);
    plumbing!(numbers => pipe(a) => pipe(b) => pipe(c) => pipe(d)).d
}

fn fused_by_datum() -> Checksum {
    let twice = datum::Source::from_fn_iter(numbers).map(u64::step).map(u64::step);
    let total = twice.map(u64::step).map(u64::step).run_fold(Checksum::default(), Checksum::with);
    total.unwrap().wait().unwrap()
}
