//! `state` in `#[recipience]`, and the keys that pace and order a node.

use std::sync::Arc;
use std::time::Duration;

use recipience::{Outlet, Recipience, plumbing, recipience};
use tokio::time::Instant;

use crate::support::*;

const SECOND: Duration = Duration::from_secs(1);

fn fed<Out: Send + 'static>(node: Recipience<u32, Out>, input: &[u32]) -> Outlet<Out> {
    let (inlet, outlet) = node.split();
    input.iter().copied().for_each(inlet.callback());
    outlet
}

#[tokio::test(start_paused = true)]
async fn a_sync_convert_changes_the_state_of_its_own_node() {
    #[recipience(input = u32, state = u32, convert = Self::add)]
    #[derive(Debug, PartialEq)]
    struct Total(u32);

    impl Total {
        fn add(n: u32, total: &mut u32) -> Self {
            *total += n;
            Self(*total)
        }
    }

    assert_eq!(items(fed(Total::recipience(10), &[1, 2])).await, [Total(11), Total(13)]);
    assert_eq!(items(fed(Total::recipience(0), &[1])).await, [Total(1)]);
}

#[tokio::test(start_paused = true)]
async fn a_blocking_convert_gets_clones_and_the_state_is_dropped_with_the_node() {
    #[recipience(state = Arc<u32>, convert = |n: u32, step| Self(n + *step), blocking, concurrency = 2)]
    #[derive(Debug, PartialEq)]
    struct Raised(u32);

    let step = Arc::new(10);
    let net = plumbing!(a = plain() => pipe(b = Raised::recipience(Arc::clone(&step))));
    (1..3).for_each(net.a.callback());
    assert_eq!(items(net.b).await, [Raised(11), Raised(12)]);
    net.flow.await.unwrap();
    assert_eq!(Arc::strong_count(&step), 1);
}

#[tokio::test(start_paused = true)]
async fn calls_with_one_key_wait_for_each_other_and_others_do_not() {
    #[recipience(convert = async |n: u32| { sleep(1).await; Self(n) }, ordered_by = |n| n % 2, concurrency = 8, unordered)]
    #[derive(Debug, PartialEq)]
    struct Done(u32);

    let start = Instant::now();
    let done = items(fed(Done::recipience(), &[0, 2, 4, 1])).await;
    assert_eq!((&done[2..], start.elapsed()), (&[Done(2), Done(4)][..], 3 * SECOND));
}

#[tokio::test(start_paused = true)]
async fn batch_and_rate_limit_act_before_the_convert_in_the_order_written() {
    #[recipience(batch = (2, Duration::from_secs(9)), rate_limit = (1, SECOND), convert = |all: Vec<u32>| Self(all))]
    struct BatchesLimited(Vec<u32>);

    #[recipience(rate_limit = (1, SECOND), batch = (2, Duration::from_secs(9)), convert = |all: Vec<u32>| Self(all))]
    struct ItemsLimited(Vec<u32>);

    let start = Instant::now();
    let batches = items(fed(BatchesLimited::recipience(), &[1, 2, 3, 4])).await;
    assert_eq!(batches.into_iter().map(|batch| batch.0).collect::<Vec<_>>(), [[1, 2], [3, 4]]);
    let by_batches = start.elapsed();
    let batches = items(fed(ItemsLimited::recipience(), &[1, 2, 3, 4])).await;
    assert_eq!(batches.into_iter().map(|batch| batch.0).collect::<Vec<_>>(), [[1, 2], [3, 4]]);
    assert!(by_batches <= 2 * SECOND && start.elapsed() - by_batches >= 3 * SECOND);
}

#[tokio::test(start_paused = true)]
async fn debounce_converts_only_the_last_item_of_a_burst() {
    #[recipience(state = Log<u32>, debounce = SECOND, convert = |n: u32, seen| { seen.push(n); Self })]
    struct Settled;

    let seen = Log::new();
    assert_eq!(items(fed(Settled::recipience(seen.clone()), &[1, 2, 3])).await.len(), 1);
    assert_eq!(seen.get(), [3]);
}

#[tokio::test(start_paused = true)]
async fn read_ahead_bounds_what_waits_below() {
    #[recipience(convert = |_: u32| Self, read_ahead = 2)]
    struct Job;

    let stuck = recipience::sink::each_async(|_| std::future::pending::<()>());
    let net = plumbing!(jobs: Job => pipe(stuck));
    (0..100).for_each(net.jobs.callback());
    settle().await;
    assert!((1..=2).contains(&cached(&net.flow, "stuck")));
}
