//! Counts Nexmark's bids per auction in 10 s windows. From the checkout:
//!
//! ```sh
//! cargo run --release --manifest-path benches/windows/Cargo.toml
//! ```

mod contenders;
#[allow(dead_code, reason = "shared with the library's benchmarks")]
#[path = "../../recipience/benches/support/mod.rs"]
mod support;

use std::time::Instant;

use nexmark::EventGenerator;
use nexmark::config::NexmarkConfig;
use nexmark::event::{Event, EventType};

use contenders::*;

const BIDS: usize = 2_000_000;
const ROUNDS: usize = 7;

/// They are made before the timing, since making one costs far more than counting it.
fn bids() -> &'static [Bid] {
    let config = NexmarkConfig { base_time: 1_700_000_000_000, ..Default::default() };
    let bid = |event| match event {
        Event::Bid(bid) => Bid { auction: bid.auction as u64, millis: bid.date_time },
        other => unreachable!("{other:?}"),
    };
    let events = EventGenerator::new(config).with_type_filter(EventType::Bid);
    Vec::from_iter(events.take(BIDS).map(bid)).leak()
}

struct Contender<'a> {
    name: &'static str,
    bids: &'static [Bid],
    step: u64,
    run: &'a dyn Fn(&'static [Bid], u64) -> Checksum,
}

fn main() {
    let (bids, runtime) = (bids(), support::runtime());
    let ours = |bids, step| runtime.block_on(contenders::ours(bids, step));
    let one_thread = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let ours_on_one_thread = |bids, step| one_thread.block_on(contenders::ours(bids, step));
    let contender = |name, bids, step, run| Contender { name, bids, step, run };
    let mut all = vec![
        contender("recipience", bids, SIZE, &ours),
        contender("on a current-thread runtime", bids, SIZE, &ours_on_one_thread),
        contender("renoir, shuffled", bids, SIZE, &|bids, _| renoir_shuffled(bids)),
        contender("renoir, sharded", bids, SIZE, &|bids, _| renoir_sharded(bids)),
        contender("renoir, with no windows", bids, SIZE, &|bids, _| renoir_groups(bids)),
        contender("a bare loop, with our hasher", bids, SIZE, &|bids, _| {
            bare_loop::<foldhash::fast::RandomState>(bids)
        }),
        contender("a bare loop, with std's", bids, SIZE, &|bids, _| {
            bare_loop::<std::hash::RandomState>(bids)
        }),
        contender("sliding by 2 s", bids, 2000, &ours),
        contender("sliding by 100 ms", bids, 100, &ours),
        contender("a tenth of the bids", &bids[..BIDS / 10], SIZE, &ours),
        contender("a tenth, sliding by 100 ms", &bids[..BIDS / 10], 100, &ours),
    ];
    all.retain(|it| it.name == "recipience" || support::is_chosen(it.name));

    let expected = Vec::from_iter(all.iter().map(|it| by_definition(it.bids, it.step)));
    let times = support::medians(all.len(), ROUNDS, |index| {
        let Contender { name, bids, step, run } = all[index];
        let began = Instant::now();
        let checksum = run(bids, step);
        let took = began.elapsed();
        assert_eq!(checksum, expected[index], "{name}");
        took.as_nanos() as f64 / bids.len() as f64
    });

    println!("{:<28} {:>9} {:>13} {:>14}", "", "ns a bid", "results a bid", "over the first");
    for ((it, time), checksum) in all.iter().zip(&times).zip(expected) {
        let results = checksum.results as f64 / it.bids.len() as f64;
        println!("{:<28} {time:>9.1} {results:>13.2} {:>14.2}", it.name, time / times[0]);
    }
}
