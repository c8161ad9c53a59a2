//! `docs/architecture.md`: the table of how many items wait where.

use std::time::Duration;

use recipience::{Flow, Recipience, plumbing, source};

use crate::{node, settle, stuck};

const MINUTE: Duration = Duration::from_secs(60);

/// In the second node, in the sink's cache, at work in the two, and taken in all.
async fn at_rest(flow: &Flow) -> [usize; 4] {
    settle().await;
    let [first, second, sink] = ["first", "second", "sink"].map(|name| node(flow, name));
    [second.cached(), sink.cached(), second.running() + sink.running(), first.items_in() as usize]
}

async fn below_a_source<T: Send + 'static>(ahead: usize, second: Recipience<u32, T>) -> [usize; 4] {
    let first = source::iter(0..).read_ahead(ahead);
    at_rest(&plumbing!(first => pipe(second) => pipe(sink = stuck())).flow).await
}

async fn below_an_inlet(first: Recipience<u32>, second: Recipience<u32>) -> [usize; 4] {
    let net = plumbing!(first => pipe(second) => pipe(sink = stuck()));
    for n in 0..1_000 {
        let _full = net.first.pipe(n);
        settle().await;
    }
    at_rest(&net.flow).await
}

#[tokio::test(start_paused = true)]
async fn the_worked_flows_come_to_rest_as_the_table_says() {
    let plain = Recipience::<u32>::new;
    let convert = || plain().convert(|n| n);
    assert_eq!(below_a_source(64, convert()).await, [0, 64, 1, 65]);
    assert_eq!(below_a_source(5, convert()).await, [0, 5, 1, 6]);
    assert_eq!(below_a_source(64, plain().rate_limit(9, MINUTE)).await, [63, 1, 1, 65]);
    assert_eq!(below_a_source(64, plain().batch(10, MINUTE)).await, [64, 1, 10 + 1, 94]);
    assert_eq!(below_an_inlet(plain().capacity(100), convert()).await, [0, 64, 1, 165]);
    assert_eq!(below_an_inlet(plain(), plain().capacity(8)).await, [8, 64, 1, 1_000]);
}
