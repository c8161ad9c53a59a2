//! What a stream still holds once a peak has passed and it is idle.

use std::sync::Arc;
use std::time::Duration;

use futures::TryStreamExt;
use recipience::Recipience;
use stats_alloc::Region;
use tokio::sync::Barrier;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use crate::support::is_chosen;
use crate::{ALLOCATOR, Ends, converting, go_idle, live_bytes};

const SETTLE: Duration = Duration::from_millis(20);
const PATIENCE: Duration = Duration::from_secs(60);

pub async fn run() {
    report("kept after recv_many of a million converted items", one_large_batch).await;
    report("kept after 10,000 concurrent calls", concurrent_calls).await;
    report("kept after 100,000 parked sends", parked_sends).await;
}

async fn report(row: &str, peak: impl AsyncFn() -> Ends) {
    if !is_chosen(row) {
        return;
    }
    let measure = async || {
        // Lets the tasks of the previous run end first.
        sleep(SETTLE).await;
        let region = Region::new(ALLOCATOR);
        let mut ends = timeout(PATIENCE, peak()).await.expect(row);
        go_idle(&mut ends.1).await;
        live_bytes(&region) / 1024
    };
    // The first run grows the runtime's own queues, which are not the stream's to give back.
    measure().await;
    println!("\nKiB {row}\n{:>10}", measure().await);
}

async fn one_large_batch() -> Ends {
    const ITEMS: usize = 1_000_000;
    let (inlet, mut outlet) = converting().split();
    (0..ITEMS as u64).for_each(|n| inlet.pipe(n).unwrap());
    let mut batch = Vec::new();
    // A call may give fewer than it was asked for.
    while batch.len() < ITEMS {
        assert_ne!(outlet.recv_many(&mut batch, ITEMS).await.unwrap(), 0);
    }
    assert!(batch.into_iter().eq(1..=ITEMS as u64));
    (inlet, outlet)
}

async fn concurrent_calls() -> Ends {
    const CALLS: usize = 10_000;
    let all_began = Arc::new(Barrier::new(CALLS));
    let call = move |n: u64| {
        let all_began = Arc::clone(&all_began);
        async move {
            all_began.wait().await;
            n
        }
    };
    let (inlet, mut outlet) = Recipience::new().convert_async(call).concurrency(CALLS).split();
    (0..CALLS as u64).for_each(|n| inlet.pipe(n).unwrap());
    for n in 0..CALLS as u64 {
        assert_eq!(outlet.try_next().await.unwrap(), Some(n));
    }
    (inlet, outlet)
}

async fn parked_sends() -> Ends {
    const CAPACITY: usize = 1024;
    const ITEMS: usize = CAPACITY + 100_000;
    let (inlet, mut outlet) = Recipience::new().capacity(CAPACITY).split();
    let mut senders = JoinSet::new();
    for n in 0..ITEMS as u64 {
        let inlet = inlet.clone();
        senders.spawn(async move { inlet.send(n).await.unwrap() });
    }
    // On one thread, tasks begin in order. The sleep is for sends that yielded before parking.
    tokio::spawn(async {}).await.unwrap();
    sleep(SETTLE).await;

    let mut received = Vec::new();
    while received.len() < ITEMS {
        assert_ne!(outlet.recv_many(&mut received, CAPACITY).await.unwrap(), 0);
    }
    senders.join_all().await;
    received.sort_unstable();
    assert!(received.into_iter().eq(0..ITEMS as u64));
    (inlet, outlet)
}
