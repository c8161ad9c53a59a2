//! An error from above a fork follows the items on every arm. Any other fails a merge at once.

use futures::{StreamExt, TryStreamExt, stream};
use recipience::{ErrorKind, Outlet, Recipience, plumbing, source};

use crate::support::*;

fn slowly_adding(node: Recipience<u32>, amount: u32) -> Recipience<u32> {
    node.convert_async(move |n| async move {
        settle().await;
        n + amount
    })
}

fn stuck() -> Recipience<u32> {
    plain().convert_async(|_| std::future::pending())
}

/// Each arm adds its own amount, and must have brought `0..count` in order.
fn assert_whole_arms(got: &[u32], amounts: &[u32], count: u32) {
    for amount in amounts {
        let arm: Vec<_> = got.iter().filter(|&n| n / 1_000 * 1_000 == *amount).collect();
        assert!(arm.iter().map(|&n| n - amount).eq(0..count), "arm {amount}: {arm:?}");
    }
    assert_eq!(got.len(), amounts.len() * count as usize);
}

async fn assert_error_follows(outlet: Outlet<u32>, amounts: &[u32], count: u32) {
    let (got, error) = failure(outlet).await;
    assert_whole_arms(&got, amounts, count);
    assert_eq!(error.node(), Some("a"));
}

#[tokio::test(start_paused = true)]
async fn an_error_from_above_follows_the_items_of_the_slower_arm() {
    let (a, b, c, d) = (plain(), plain(), sleeping().convert(|n| n * 10), plain());
    let net = plumbing!(a => fork(b, c); merge(b, c) => pipe(d));
    net.a.pipe_all([1, 2]).unwrap();
    net.a.error(Boom(3));
    let (got, error) = failure(net.d).await;
    assert_eq!((got, origin(&error)), (vec![1, 2, 10, 20], (ErrorKind::Source, "a")));
}

#[tokio::test(start_paused = true)]
async fn every_kind_of_error_from_above_follows_the_items() {
    let panicking = plain().convert(|n| if n == 3 { explode("on purpose") } else { n });
    for (a, count, kind) in [
        (failing_at(3), 3, ErrorKind::Convert),
        (panicking, 3, ErrorKind::Panic),
        (plain().capacity(3), 3, ErrorKind::Overflow),
        (plain().require_done(), 5, ErrorKind::Aborted),
    ] {
        let (between, b, c, d) = (plain(), plain(), slowly_adding(plain(), 1_000), plain());
        let net = plumbing!(a => pipe(between) => fork(b, c); merge(b, c) => pipe(d));
        (0..5).for_each(net.a.callback());
        let (got, error) = failure(net.d).await;
        assert_whole_arms(&got, &[0, 1_000], count);
        assert_eq!(origin(&error), (kind, "a"));
    }
}

#[tokio::test(start_paused = true)]
async fn a_sources_error_follows_the_items_whatever_the_capacities() {
    let capacities = [None, Some(1), Some(7)];
    for (arms, merge) in capacities.into_iter().flat_map(|arms| capacities.map(|d| (arms, d))) {
        let a = source::try_stream(stream::iter((0..200).map(Ok).chain([Err(Boom(200))])));
        let (b, c, d) = (bounded(arms), slowly_adding(bounded(arms), 1_000), bounded(merge));
        let net = plumbing!(a => fork(b, c); merge(c, b) => pipe(d));
        assert_error_follows(net.d, &[0, 1_000], 200).await;
    }
}

#[tokio::test(start_paused = true)]
async fn it_follows_the_items_on_every_kind_of_arm_beside_a_direct_edge() {
    for c in [
        plain().convert(|n| n + 1_000),
        plain().convert_blocking(|n| n + 1_000),
        plain().through(|input| input.map_ok(|n| n + 1_000)),
        slowly_adding(plain().concurrency(9), 1_000),
    ] {
        let (a, d) = (plain(), plain());
        let net = plumbing!(a => pipe(c); merge(a, c) => pipe(d));
        net.a.pipe_all(0..200).unwrap();
        net.a.error(Boom(200));
        assert_error_follows(net.d, &[0, 1_000], 200).await;
    }
}

#[tokio::test(start_paused = true)]
async fn it_follows_the_items_through_a_diamond_within_a_diamond() {
    let [a, b, c, quick, inner, d] = [(); 6].map(|()| plain());
    let (far, slow) = (plain().convert(|n| n + 1_000), slowly_adding(plain(), 2_000));
    let net = plumbing! {
        a => fork(b => pipe(far), c => fork(quick, slow));
        merge(quick, slow) => pipe(inner);
        merge(far, inner) => pipe(d);
    };
    net.a.pipe_all(0..50).unwrap();
    net.a.error(Boom(50));
    assert_error_follows(net.d, &[0, 1_000, 2_000], 50).await;
}

#[tokio::test(start_paused = true)]
async fn it_follows_the_items_through_one_diamond_after_another_and_into_a_sink() {
    let (log, [a, middle]) = (Log::new(), [plain(), plain()]);
    let (b, c, store) = (slowly_adding(plain(), 1_000), slowly_adding(plain(), 2_000), log.sink());
    let net = plumbing! {
        a => pipe(b);
        merge(a, b) => pipe(middle) => pipe(c);
        merge(middle, c) => pipe(store);
    };
    net.a.pipe_all(0..50).unwrap();
    net.a.error(Boom(50));
    assert_eq!(within(net.flow).await.unwrap_err().node(), Some("a"));
    assert_whole_arms(&log.get(), &[0, 1_000, 2_000, 3_000], 50);
}

#[tokio::test(start_paused = true)]
async fn it_follows_the_items_through_a_diamond_that_joined_by_a_hub() {
    let (a, between, out) = (plain(), plain(), plain());
    let net = plumbing!(a => pipe(between) => pipe(out));
    let joined = net.between.hub().fork_with(|wire| {
        wire.branch().pipe(slowly_adding(plain(), 1_000)).merge(wire).pipe(plain()).outlet()
    });
    net.a.pipe_all(0..5).unwrap();
    net.a.error(Boom(5));
    assert_error_follows(joined.unwrap(), &[0, 1_000], 5).await;
}

#[tokio::test(start_paused = true)]
async fn under_fail_fast_both_arms_are_the_failures_own_branch() {
    let (a, b, c, d) = (plain(), plain(), slowly_adding(plain(), 1_000), plain());
    let net = plumbing!(a => fork(b, c); merge(b, c) => pipe(d); fail_fast = true);
    net.a.pipe_all(0..5).unwrap();
    net.a.error(Boom(5));
    assert_error_follows(net.d, &[0, 1_000], 5).await;
}

#[tokio::test(start_paused = true)]
async fn it_waits_for_the_arms_but_not_for_an_unrelated_input() {
    // The second arm ends well, and so never passes the error on.
    for c in [plain(), plain().through(|input| input.take(5))] {
        let (a, b, c, other, d) = (plain(), plain(), slowly_adding(c, 1_000), plain(), plain());
        let net = plumbing!(a => fork(b, c); merge(b, c, other) => pipe(d));
        net.a.pipe_all(0..5).unwrap();
        net.a.error(Boom(5));
        assert_error_follows(net.d, &[0, 1_000], 5).await;
        within(net.other.closed()).await;
    }
}

#[tokio::test(start_paused = true)]
async fn an_error_in_one_arm_does_not_wait_for_the_other() {
    let (a, b, c, d) = (plain(), failing_at(2), stuck(), plain());
    let net = plumbing!(a => fork(b, c); merge(b, c) => pipe(d));
    net.a.pipe_all([1, 2]).unwrap();
    let (got, error) = failure(net.d).await;
    assert_eq!((got, origin(&error)), (vec![1], (ErrorKind::Convert, "b")));
    within(net.flow).await.unwrap_err();
}

#[tokio::test(start_paused = true)]
async fn an_error_from_an_unrelated_input_does_not_wait_for_the_arms() {
    let (a, b, c, other, d) = (plain(), plain(), stuck(), plain(), plain());
    let mut net = plumbing!(a => fork(b, c); merge(b, c, other) => pipe(d));
    net.a.pipe(1).unwrap();
    assert_eq!(next(&mut net.d).await, 1);
    net.other.error(Boom(2));
    assert_eq!(failure(net.d).await.1.node(), Some("other"));
    within(net.flow).await.unwrap_err();
}

#[tokio::test(start_paused = true)]
async fn an_error_above_an_inner_fork_waits_for_the_inner_arms_only() {
    let (top, outer, a, d) = (plain(), stuck(), failing_at(3), plain());
    let (b, c) = (plain(), slowly_adding(plain(), 1_000));
    let net = plumbing!(top => fork(outer, a => fork(b, c)); merge(outer, b, c) => pipe(d));
    net.top.pipe_all(0..5).unwrap();
    assert_error_follows(net.d, &[0, 1_000], 3).await;
}

#[tokio::test(start_paused = true)]
async fn an_arm_that_fails_while_the_merge_waits_for_it_ends_the_wait() {
    let late = sleeping().try_convert(|n| if n == 2 { Err(Boom(n)) } else { Ok(n * 10) });
    let (a, b, d) = (plain(), plain(), plain());
    let net = plumbing!(a => fork(b, late); merge(b, late) => pipe(d));
    net.a.pipe_all([1, 2]).unwrap();
    net.a.error(Boom(3));
    assert_eq!(failure(net.d).await.0, [1, 2, 10]);
    assert_eq!(net.flow.await.unwrap_err().node(), Some("a"));
}

#[tokio::test(start_paused = true)]
async fn while_a_merge_waits_the_error_is_known_and_an_abort_or_a_departure_ends_the_wait() {
    for by_abort in [false, true] {
        let (a, b, c, d) = (plain(), plain(), stuck(), plain());
        let mut net = plumbing!(a => fork(b, c); merge(b, c) => pipe(d));
        net.a.pipe(1).unwrap();
        net.a.error(Boom(2));
        assert_eq!(next(&mut net.d).await, 1);
        assert_eq!(within(net.flow.failed()).await.unwrap().node(), Some("a"));
        assert!(is_pending(net.d.next()).await);
        if by_abort {
            net.flow.abort();
            assert_eq!(failure(net.d).await.0, []);
        } else {
            drop(net.d);
        }
        assert_eq!(within(net.flow).await.unwrap_err().node(), Some("a"));
    }
}
