//! What is counted when a join ends, fails or is drained.

use recipience::{ErrorKind, NodeState, Plumbing, Recipience, plumbing, sink, source};

use super::{JOINS, Join, counts, give};
use crate::support::*;

fn two() -> [Recipience<u32>; 2] {
    [plain(), plain()]
}

#[tokio::test(start_paused = true)]
async fn a_zip_that_is_used_up_ends_well_closes_its_other_input_and_counts_what_is_left() {
    let (a, b, pairs, mut flow) = Join::Zip.below(two(), |wire| wire.outlet());
    give(&a, 1..=5).await;
    give(&b, [7, 8]).await;
    b.done();
    assert_eq!(items(pairs).await, [(1, 7), (2, 8)]);
    within(&mut flow).await.unwrap();
    assert!(a.pipe(6).is_err());
    assert_eq!(counts(&flow, "zip"), [7, 2, 0, 3]);
    assert_eq!(stats_of(&flow, "zip").state(), NodeState::Done);
    assert_eq!(flow.stats().warnings(), [""; 0]);
}

#[tokio::test(start_paused = true)]
async fn latest_counts_an_item_as_skipped_only_if_it_is_in_no_pair() {
    let (a, b, pairs, mut flow) = Join::Latest.below(two(), |wire| wire.outlet());
    give(&a, [1, 2]).await;
    give(&a, [3]).await;
    assert_eq!((counts(&flow, "latest"), stats_of(&flow, "latest").running()), ([3, 0, 2, 0], 1));
    give(&b, [7, 8]).await;
    give(&a, [4]).await;
    drop((a, b));
    assert_eq!(items(pairs).await, [(3, 7), (3, 8), (4, 8)]);
    within(&mut flow).await.unwrap();
    assert_eq!((counts(&flow, "latest"), stats_of(&flow, "latest").running()), ([6, 3, 2, 0], 0));
}

#[tokio::test(start_paused = true)]
async fn with_latest_counts_a_value_that_is_replaced_before_use_or_never_used() {
    let (a, b, pairs, mut flow) = Join::WithLatest.below(two(), |wire| wire.outlet());
    give(&b, [6, 7]).await;
    give(&a, [1, 2]).await;
    give(&b, [8]).await;
    a.done();
    assert_eq!(items(pairs).await, [(1, 7), (2, 7)]);
    within(&mut flow).await.unwrap();
    assert_eq!(counts(&flow, "with_latest"), [5, 2, 2, 0]);
}

#[tokio::test(start_paused = true)]
async fn an_error_follows_the_pairs_that_wait_behind_a_full_consumer() {
    for (join, first_fails) in JOINS.into_iter().flat_map(|join| [(join, true), (join, false)]) {
        let plumbing = Plumbing::new().capacity(2);
        let [(a, first), (b, second)] =
            [(); 2].map(|()| plumbing.inlet(failing_at(0).capacity(usize::MAX)));
        let (pairs, flow) = (join.of(first, second).outlet(), plumbing.start().unwrap());
        for n in 1..=3 {
            give(&b, (n == 1 || join == Join::Zip).then_some(n)).await;
            give(&a, [n]).await;
        }
        give(if first_fails { &a } else { &b }, [0]).await;
        let (pairs, error) = failure(pairs).await;
        assert!(pairs.iter().map(|pair| pair.0).eq(1..=3), "{join:?} gave {pairs:?}");
        assert_eq!(error.kind(), ErrorKind::Convert);
        assert_eq!(within(flow).await.unwrap_err().to_string(), error.to_string());
    }
}

#[tokio::test(start_paused = true)]
async fn an_error_above_a_diamond_follows_the_items_of_its_slow_arm() {
    for (join, fail_fast) in JOINS.into_iter().flat_map(|join| [(join, true), (join, false)]) {
        let plumbing = Plumbing::new().fail_fast(fail_fast);
        let head = plumbing.source(source::iter(1..)).pipe(failing_at(4));
        let pairs = join.of(head.branch().pipe(sleeping()), head).outlet();
        let flow = plumbing.start().unwrap();
        let (pairs, _) = failure(pairs).await;
        assert!(pairs.iter().map(|pair| pair.0).eq(1..=3), "{join:?} gave {pairs:?}");
        assert_eq!(within(flow).await.unwrap_err().kind(), ErrorKind::Convert);
    }
}

#[tokio::test(start_paused = true)]
async fn fail_fast_ends_a_zip_whose_failed_input_still_waits_for_partners() {
    let net = plumbing!(
        zip(a = failing_at(0), b = plain()) => pipe(pairs = Recipience::new());
        fail_fast = true
    );
    give(&net.a, [1, 2, 0]).await;
    assert_eq!(origin(&failure(net.pairs).await.1), (ErrorKind::Convert, "a"));
    assert_eq!(counts(&net.flow, "zip"), [2, 0, 0, 2]);
}

#[tokio::test(start_paused = true)]
async fn a_caught_error_takes_no_partner() {
    let errors = Log::new();
    let net = plumbing!(
        a = source::iter(1..=3) => pipe(checked = failing_at(2)) => catch(log = errors.sink());
        zip(checked, b = source::iter(['x', 'y', 'z'])) => pipe(pairs = Recipience::new())
    );
    assert_eq!(items(net.pairs).await, [(1, 'x'), (3, 'y')]);
    within(net.flow).await.unwrap();
    assert_eq!(errors.get().len(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_listener_that_leaves_closes_both_inputs() {
    for join in JOINS {
        let (a, b, pairs, flow) = join.below(two(), |wire| wire.outlet());
        give(&a, [1]).await;
        drop(pairs);
        within(flow).await.unwrap();
        assert!(a.pipe(2).is_err() && b.pipe(2).is_err(), "{join:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_drain_pairs_what_is_on_its_way_and_counts_the_rest_at_the_join_with_a_warning() {
    let (a, b, pairs, mut flow) = Join::Zip.below([sleeping(), sleeping()], |wire| wire.outlet());
    give(&a, 1..=5).await;
    give(&b, [1, 2]).await;
    flow.drain();
    assert_eq!(items(pairs).await, [(1, 1), (2, 2)]);
    within(&mut flow).await.unwrap();
    assert_eq!((counts(&flow, "a"), counts(&flow, "zip")), ([5, 5, 0, 0], [7, 2, 0, 3]));
    assert!(flow.stats().warnings()[0].starts_with("A drain left 3 of the items in `zip` without"));
}

#[tokio::test(start_paused = true)]
async fn a_drain_ends_a_with_latest_that_still_waits_for_its_second_input() {
    let (a, _b, pairs, mut flow) = Join::WithLatest.below(two(), |wire| wire.outlet());
    give(&a, [1, 2]).await;
    flow.drain();
    assert_eq!(items(pairs).await, []);
    within(&mut flow).await.unwrap();
    assert_eq!(counts(&flow, "with_latest"), [2, 0, 0, 2]);
    assert_eq!(flow.stats().warnings().len(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_drain_that_takes_the_partners_of_a_stream_that_must_be_whole_is_an_error() {
    let (a, b, pairs, flow) =
        Join::Zip.below([plain().require_done(), plain()], |wire| wire.outlet());
    give(&a, [1, 2]).await;
    a.done();
    give(&b, [7]).await;
    flow.drain();
    let (pairs, error) = failure(pairs).await;
    assert_eq!((pairs, origin(&error)), (vec![(1, 7)], (ErrorKind::Aborted, "zip")));
    assert!(within(flow).await.is_err());
}

#[derive(Debug)]
struct Brittle(u32);

impl Clone for Brittle {
    fn clone(&self) -> Self {
        if self.0 == 0 { explode("no copy") } else { Self(self.0) }
    }
}

#[tokio::test(start_paused = true)]
async fn a_panic_in_clone_is_the_error_of_the_join_and_follows_the_pairs_before_it() {
    let seen = Log::new();
    let log = seen.clone();
    let mut net = plumbing!(
        latest(a = Recipience::new(), b = plain())
            => pipe(store = sink::each(move |(Brittle(a), b)| log.push((a, b))))
    );
    give(&net.b, [7]).await;
    net.a.pipe_all([1, 2, 0].map(Brittle)).unwrap();
    assert_eq!(origin(&within(&mut net.flow).await.unwrap_err()), (ErrorKind::Panic, "latest"));
    assert_eq!(seen.get(), [(1, 7), (2, 7)]);
    assert_eq!(counts(&net.flow, "latest"), [4, 2, 0, 1]);
    assert_eq!(stats_of(&net.flow, "latest").state(), NodeState::Failed);
}
