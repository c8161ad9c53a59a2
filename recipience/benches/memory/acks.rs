//! The allocations of an `ack`.

use std::time::Duration;

use recipience::{Plumbing, Recipience, sink, source};
use stats_alloc::Region;

use crate::{ALLOCATOR, calls};

const BATCH: usize = 500;

async fn allocations(items: u64, has_ack: bool) -> usize {
    let (region, plumbing) = (Region::new(ALLOCATOR), Plumbing::new());
    let wire = plumbing.source(source::iter((0..items).map(|offset| (offset, "21.5"))));
    if has_ack {
        wire.ack(|&(offset, _)| offset).pipe(sink::each(drop));
    }
    wire.pipe(Recipience::new().try_convert(|(_, text): (u64, &str)| text.parse::<f64>()))
        .pipe(Recipience::new().batch(BATCH, Duration::from_secs(60)))
        .pipe(sink::each(drop));
    plumbing.start().unwrap().await.unwrap();
    calls(&region)
}

pub async fn run() {
    println!("\nallocations for a further million items, parsed and stored in batches of {BATCH}");
    for (name, has_ack) in [("with an ack", true), ("with none", false)] {
        let further = allocations(2_000_000, has_ack).await - allocations(1_000_000, has_ack).await;
        println!("{further:>10}  {name}");
    }
}
