//! What a capacity counts, and the four overflow policies.

use recipience::{ErrorKind, Inlet, Overflow, PipeError, Recipience, plumbing};

use crate::support::*;

/// Pipes until the node stays full, and says how many items it took.
async fn fill(inlet: &Inlet<u32>) -> usize {
    let mut accepted = 0;
    loop {
        settle().await;
        if inlet.pipe(500).is_err() {
            return accepted;
        }
        accepted += 1;
    }
}

fn leaves() -> [Recipience<u32>; 3] {
    [plain(), plain().convert(|n| n), plain().convert_async(std::future::ready)]
}

#[tokio::test(start_paused = true)]
async fn a_listeners_batch_counts_until_each_item_is_taken() {
    for node in [plain(), plain().convert(|n| n)] {
        let (inlet, mut outlet) = node.capacity(3).split();
        assert_eq!(fill(&inlet).await, 3);
        assert_eq!(inlet.clone().pipe(9), Err(PipeError::Full(9)));
        for _ in 0..7 {
            next(&mut outlet).await;
            assert_eq!(fill(&inlet).await, 1);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn running_calls_do_not_count() {
    let (inlet, _outlet) = sleeping().concurrency(2).capacity(3).split();
    assert_eq!(fill(&inlet).await, 2 + 3);
}

#[tokio::test(start_paused = true)]
async fn a_full_waiting_cache_holds_back_the_node_above_and_its_siblings() {
    let (a, full, sibling) = (plain(), plain().capacity(2), plain());
    let mut net = plumbing!(a => fork(full, sibling));
    for n in 0..1_000 {
        within(net.a.send(n)).await.unwrap();
    }
    settle().await;
    assert_eq!(net.sibling.recv_many(&mut Vec::new(), 99).await.unwrap(), 2);
    drop(net.a);
    assert!(items(net.full).await.into_iter().eq(0..1_000));
    assert!(items(net.sibling).await.into_iter().eq(2..1_000));
}

#[tokio::test(start_paused = true)]
async fn a_converting_leaf_counts_its_unread_results() {
    for leaf in leaves() {
        let (a, leaf) = (plain(), leaf.capacity(4));
        let net = plumbing!(a => pipe(leaf));
        (0..100).for_each(net.a.callback());
        settle().await;
        assert_eq!(net.flow.stats().node("leaf").unwrap().items_in(), 4);
        assert!(items(net.leaf).await.into_iter().eq(0..100));
    }
}

#[tokio::test(start_paused = true)]
async fn a_callback_that_meets_a_full_waiting_cache_fails_the_stream() {
    let (inlet, mut outlet) = plain().capacity(2).split();
    (0..4).for_each(inlet.callback());
    let (got, error) = drain(&mut outlet).await;
    assert_eq!((got, outlet.dropped()), (vec![0, 1], 2));
    let message = "`u32` overflowed: an item arrived while it held its capacity of 2";
    assert_eq!(error.unwrap().to_string(), message);
}

#[tokio::test(start_paused = true)]
async fn fail_ends_the_stream_for_any_producer_and_hands_the_item_back() {
    let (inlet, outlet) = plain().capacity(1).overflow(Overflow::Fail).split();
    inlet.send(1).await.unwrap();
    assert_eq!(inlet.send(2).await, Err(PipeError::Full(2)));
    assert_eq!((inlet.pipe(3), inlet.dropped()), (Err(PipeError::Closed(3)), 0));
    let (got, error) = failure(outlet).await;
    assert_eq!((got, error.kind()), (vec![1], ErrorKind::Overflow));
}

#[tokio::test(start_paused = true)]
async fn drop_oldest_reaches_every_item_that_the_listener_has_not_taken() {
    let (inlet, mut outlet) = plain().capacity(3).overflow(Overflow::DropOldest).split();
    inlet.pipe_all(0..3).unwrap();
    assert_eq!(next(&mut outlet).await, 0);
    inlet.pipe_all(3..6).unwrap();
    inlet.done();
    assert_eq!((items(outlet).await, inlet.dropped()), (vec![3, 4, 5], 2));
}

#[tokio::test(start_paused = true)]
async fn an_unread_lossy_branch_keeps_what_its_policy_says_and_holds_nobody_back() {
    let policies = [
        (Overflow::DropOldest, 400..500),
        (Overflow::DropNewest, 0..100),
        (Overflow::Fail, 0..100),
    ];
    for (policy, kept) in policies {
        for leaf in leaves() {
            let (a, lossy, sibling) = (plain(), leaf.capacity(100).overflow(policy), plain());
            let mut net = plumbing!(a => fork(lossy, sibling));
            (0..500).for_each(net.a.callback());
            assert_eq!(items(net.sibling).await.len(), 500);
            let result = within(&mut net.flow).await;
            let (got, error) = drain(&mut net.lossy).await;
            assert_eq!(got, Vec::from_iter(kept.clone()), "{policy:?}");
            if policy == Overflow::Fail {
                assert_eq!(origin(&error.unwrap()), (ErrorKind::Overflow, "lossy"));
                assert_eq!(origin(&result.unwrap_err()), (ErrorKind::Overflow, "lossy"));
            } else {
                assert_eq!((net.lossy.dropped(), result.is_ok()), (400, true));
            }
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_batch_is_never_itself_the_cause_of_a_loss() {
    let log = Log::new();
    let (a, quick) = (plain(), log.sink().capacity(1).overflow(Overflow::Fail));
    let net = plumbing!(a => pipe(quick));
    (0..2_000).for_each(net.a.callback());
    within(net.flow).await.unwrap();
    assert_eq!(log.get().len(), 2_000);
}

#[test]
fn pipe_all_hands_back_everything_from_the_refused_item_on() {
    let (inlet, outlet) = plain().capacity(1_500).split();
    let refusal = inlet.pipe_all(0..5_000).unwrap_err();
    assert!(refusal.is_full() && refusal.into_inner().eq(1_500..5_000));
    drop(outlet);
    let refusal = inlet.pipe_all((0..9).filter(|n| n % 2 == 0)).unwrap_err();
    assert!(refusal.is_closed() && refusal.into_inner().eq([0, 2, 4, 6, 8]));
}

#[test]
fn a_capacity_of_zero_is_refused_where_it_is_set() {
    assert_eq!(panic_message(|| drop(plain().capacity(0))), "`capacity` must be at least 1");
}

#[tokio::test(start_paused = true)]
async fn the_turns_of_a_merge_are_never_the_cause_of_a_loss() {
    let log = Log::new();
    let (a, b, quick) = (plain(), plain(), log.sink().capacity(16).overflow(Overflow::Fail));
    let net = plumbing!(merge(a, b) => pipe(quick));
    (0..1_000).for_each(net.a.callback());
    (0..1_000).for_each(net.b.callback());
    within(net.flow).await.unwrap();
    assert_eq!(log.get().len(), 2_000);
}

#[tokio::test(start_paused = true)]
async fn under_fail_whatever_an_inlet_accepted_is_delivered() {
    let node = plain().convert_async(std::future::ready).capacity(4).overflow(Overflow::Fail);
    let (inlet, outlet) = node.split();
    for n in 0..8 {
        inlet.pipe(n).unwrap();
        settle().await;
    }
    inlet.done();
    assert!(items(outlet).await.into_iter().eq(0..8));
}

#[tokio::test(start_paused = true)]
async fn a_large_lossy_branch_never_makes_a_sender_wait() {
    for a in [plain().capacity(8), plain().capacity(8).through(|input| input)] {
        let latest = plain().capacity(100).overflow(Overflow::DropOldest);
        let net = plumbing!(a => pipe(latest));
        for n in 0..1_000 {
            within(net.a.send(n)).await.unwrap();
        }
        settle().await;
        drop(net.a);
        assert!(items(net.latest).await.into_iter().eq(900..1_000));
    }
}
