//! Endings, acks, flushes, budgets and slow consumers.

use std::collections::BTreeMap;

use futures::StreamExt;
use recipience::{Flow, Inlet, op, plumbing, sink};

use super::*;

struct Rig {
    head: Inlet<u32>,
    flow: Flow,
    acked: Log<u32>,
    stored: Log<Listed>,
}

fn acking(windows: impl Operator<u32, Out = Listed>) -> Rig {
    let (acked, stored) = (Log::new(), Log::new());
    let net = plumbing!(
        head = plain() => ack(n => acks(*n)) => pipe(windows) => pipe(store = stored.sink());
        acks = acked.sink()
    );
    Rig { head: net.head, flow: net.flow, acked, stored }
}

#[tokio::test(start_paused = true)]
async fn an_item_is_acknowledged_only_after_its_last_window() {
    let windows = op::window(seconds(10), at).every(seconds(5)).fold(Vec::new, list);
    for rig in [acking(windows.clone()), acking(windows.combine(append))] {
        for (item, acked) in [(2, &[][..]), (7, &[]), (10, &[2]), (14, &[2]), (15, &[2, 7])] {
            rig.head.pipe(item).unwrap();
            settle().await;
            assert_eq!(rig.acked.get(), acked, "after {item}");
        }
        assert_eq!(stats_of(&rig.flow, "windows").running(), 3);
        rig.head.done();
        within(rig.flow).await.unwrap();
        assert_eq!(rig.acked.get(), [2, 7, 10, 14, 15]);
    }
}

#[tokio::test(start_paused = true)]
async fn an_item_is_not_acknowledged_while_its_result_is_unread() {
    let windows = op::window(seconds(1000), at).by_key(|&n| n).fold(|| (), |_, _| {});
    let acked = Log::new();
    let mut net = plumbing!(
        head = plain() => ack(n => acks(*n)) => pipe(windows);
        acks = acked.sink()
    );
    net.head.pipe_all(0..=1000).unwrap();
    for read in 0..1000 {
        assert_eq!(next(&mut net.windows).await.key, read);
        settle().await;
        assert!(acked.get().len() <= read as usize);
    }
    assert!(is_pending(net.windows.next()).await);
    assert_eq!(acked.get().len(), 1000);
}

#[tokio::test(start_paused = true)]
async fn a_drain_emits_open_windows_as_not_whole() {
    let rig = acking(op::window(seconds(10), at).fold(Vec::new, list));
    rig.head.pipe_all([1, 11]).unwrap();
    rig.flow.drain();
    within(rig.flow).await.unwrap();
    assert_eq!(Vec::from_iter(rig.stored.get().iter().map(|it| it.is_whole)), [true, false]);
    assert_eq!(rig.acked.get(), [1, 11]);
}

#[tokio::test(start_paused = true)]
async fn whole_only_keeps_open_windows_back_at_a_drain_or_an_error() {
    for fails in [false, true] {
        let rig = acking(op::window(seconds(10), at).whole_only().fold(Vec::new, list));
        rig.head.pipe_all([1, 11, 12]).unwrap();
        settle().await;
        if fails {
            rig.head.error(Boom(0))
        } else {
            rig.flow.drain()
        }
        let flow = rig.flow.handle();
        assert_eq!(within(rig.flow).await.is_err(), fails);
        assert_eq!((by_start(rig.stored.get()), rig.acked.get()), (vec![(0, vec![1])], vec![1]));
        assert_eq!(flow.stats().node("windows").unwrap().dropped(), 2);
        assert!(flow.stats().warnings().is_empty());
    }
}

#[tokio::test(start_paused = true)]
async fn a_store_that_keeps_the_first_result_is_exact_across_replays() {
    let windows = op::window(seconds(10), at).every(seconds(3)).grace(seconds(6)).whole_only();
    let windows = windows.fold(Vec::new, list).combine(append);
    let mut rng = fastrand::Rng::with_seed(1);
    let input = Vec::from_iter((0..300).map(|n| n + rng.u32(..6)));

    let (mut store, mut acked, mut sent, mut repeats) = (BTreeMap::new(), 0, 0, 0);
    while sent < input.len() {
        sent = input.len().min(sent + rng.usize(1..40));
        let rig = acking(windows.clone());
        rig.head.pipe_all(input[acked..sent].to_vec()).unwrap();
        if sent < input.len() {
            rig.flow.drain()
        } else {
            rig.head.done()
        }
        within(rig.flow).await.unwrap();
        acked += rig.acked.get().len();
        for (start, value) in by_start(rig.stored.get()) {
            repeats += usize::from(store.contains_key(&start));
            store.entry(start).or_insert(value);
        }
    }
    assert!(acked == input.len() && repeats > 0);
    assert_eq!(Vec::from_iter(store), by_start(results(input, windows).await));
}

#[tokio::test(start_paused = true)]
async fn neither_a_flush_nor_a_full_budget_cuts_a_window_short() {
    let windows = op::window(seconds(100), at).fold(|| 0, |count, _| *count += 1);
    let stored = Log::new();
    let net =
        plumbing!(head = plain().budget(8, |_| 1) => pipe(windows) => pipe(store = stored.sink()));
    for second in 0..150 {
        within(net.head.send(second)).await.unwrap();
    }
    within(net.flow.flush()).await.unwrap();
    assert_eq!(by_start(stored.get()), [(0, 100)]);
    net.head.done();
    within(net.flow).await.unwrap();
    assert_eq!(by_start(stored.get()), [(0, 100), (100, 50)]);
}

#[tokio::test(start_paused = true)]
async fn an_abort_counts_the_items_of_open_windows_as_dropped() {
    let rig = acking(op::window(seconds(10), at).every(seconds(5)).fold(Vec::new, list));
    rig.head.pipe_all([1, 6, 11]).unwrap();
    settle().await;
    let flow = rig.flow.handle();
    rig.flow.abort();
    assert!(within(rig.flow).await.is_err());
    assert_eq!((flow.stats().node("windows").unwrap().dropped(), rig.acked.get()), (2, vec![1]));
}

#[tokio::test(start_paused = true)]
async fn a_million_keys_wait_in_their_window_for_a_slow_consumer_and_push_back() {
    const KEYS: u32 = 1_000_000;
    let (head, read) = endless();
    let windows = op::window(seconds(KEYS.into()), at).by_key(|&n| n).fold(|| (), |_, _| {});
    let net = plumbing!(head => pipe(windows) => pipe(store = sink::each_async(|_| sleep(1))));
    sleep(100).await;
    let stats = stats_of(&net.flow, "windows");
    assert!((100..2000).contains(&stats.items_out()), "{stats:?}");
    assert!(read.get() < KEYS as usize + 2000);
}
