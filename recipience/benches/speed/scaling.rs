//! Whether the time per item grows with the number of items or of branches.

use std::convert::identity;
use std::time::Instant;

use recipience::{Recipience, plumbing};
use tokio::runtime::Runtime;

use crate::item::{Checksum, Item, items};
use crate::peers::{Drain, Singly};
use crate::support::{is_chosen, medians};
use crate::throughput::fork_of_ours;

const ROUNDS: usize = 7;

pub fn run(runtime: &Runtime) {
    if !is_chosen("scaling") {
        return;
    }
    let counts = [1, 1_000, 100_000, 1_000_000, 10_000_000];
    let expected = counts.map(|count| Checksum::of(items::<u64>(count).map(u64::step)));
    let times = medians(counts.len(), ROUNDS, |index| {
        let (a, b) = (Recipience::new().convert(u64::step), Recipience::new());
        let net = plumbing!(a => pipe(b); start = false);
        let began = Instant::now();
        items(counts[index]).for_each(net.a.callback());
        net.flow.start();
        assert_eq!(runtime.block_on(Singly(net.b).drain(identity)), expected[index]);
        began.elapsed().as_nanos() as f64 / counts[index] as f64
    });
    println!("\nscaling: ns per item, for a burst of this many through a flow");
    counts.iter().zip(times).for_each(|(count, time)| println!("{count:>12} {time:>9.1}"));

    let (widths, count) = ([1, 10, 100, 1_000], 100_000);
    let expected = Checksum::of(items::<u64>(count));
    let times = medians(widths.len(), ROUNDS, |index| {
        let began = Instant::now();
        assert_eq!(
            fork_of_ours::<u64>(runtime, widths[index], count),
            vec![expected; widths[index]]
        );
        began.elapsed().as_nanos() as f64 / count as f64 / widths[index] as f64
    });
    println!("\nscaling: ns per item and branch, for a fork to this many");
    widths.iter().zip(times).for_each(|(width, time)| println!("{width:>12} {time:>9.1}"));
}
