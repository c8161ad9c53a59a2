//! Acks, receipts, flushes and budgets above a join.

use recipience::{
    ErrorKind, Flow, Inlet, Outlet, Plumbing, Recipience, op, plumbing, sink, source,
};

use super::{JOINS, Join, give};
use crate::support::*;

/// The pairs are handled only when the test comes back for more.
struct Acked {
    a: Inlet<u32>,
    b: Inlet<u32>,
    tokens: [Log<u32>; 2],
    pairs: Outlet<(u32, u32)>,
    flow: Flow,
}

impl Acked {
    fn new(join: Join) -> Self {
        let (plumbing, tokens) = (Plumbing::new(), [Log::new(), Log::new()]);
        let [(a, first), (b, second)] = tokens.each_ref().map(|tokens| {
            let (inlet, wire) = plumbing.inlet(plain());
            wire.ack(|&n| n).pipe(tokens.sink());
            (inlet, wire)
        });
        let pairs = join.of(first, second).outlet();
        Self { a, b, tokens, pairs, flow: plumbing.start().unwrap() }
    }

    async fn tokens(&self) -> [Vec<u32>; 2] {
        settle().await;
        self.tokens.each_ref().map(Log::get)
    }

    async fn handle_all(&mut self) {
        while !is_pending(futures::StreamExt::next(&mut self.pairs)).await {}
    }
}

fn store(seconds: u64, stored: &Log<(u32, u32)>) -> sink::Sink<(u32, u32)> {
    let stored = stored.clone();
    sink::each_async(move |pair| {
        let stored = stored.clone();
        async move {
            sleep(seconds).await;
            stored.push(pair);
        }
    })
}

#[tokio::test(start_paused = true)]
async fn both_items_of_a_zip_are_acknowledged_when_their_pair_is_handled() {
    let mut net = Acked::new(Join::Zip);
    give(&net.a, [1, 2, 3]).await;
    give(&net.b, [7, 8]).await;
    next(&mut net.pairs).await;
    assert_eq!(net.tokens().await, [[]; 2]);
    net.handle_all().await;
    assert_eq!(net.tokens().await, [[1, 2], [7, 8]]);
}

#[tokio::test(start_paused = true)]
async fn an_item_of_latest_waits_for_the_pair_that_it_sets_off_and_for_no_other() {
    let mut net = Acked::new(Join::Latest);
    give(&net.a, [1, 2]).await;
    give(&net.b, [7]).await;
    give(&net.a, [3]).await;
    assert_eq!(net.tokens().await, [vec![1, 2], vec![]]);
    net.handle_all().await;
    assert_eq!(net.tokens().await, [vec![1, 2, 3], vec![7]]);
}

#[tokio::test(start_paused = true)]
async fn the_first_value_of_with_latest_waits_for_the_pairs_of_the_items_that_waited_for_it() {
    let mut net = Acked::new(Join::WithLatest);
    give(&net.a, [1, 2]).await;
    give(&net.b, [7]).await;
    assert_eq!(net.tokens().await, [[]; 2]);
    net.handle_all().await;
    give(&net.b, [8]).await;
    give(&net.a, [3]).await;
    assert_eq!(net.tokens().await, [[1, 2], [7, 8]]);
}

#[tokio::test(start_paused = true)]
async fn an_item_that_is_left_without_a_partner_is_lost_to_an_ack() {
    let mut net = Acked::new(Join::Zip);
    give(&net.a, [1, 2]).await;
    give(&net.b, [7]).await;
    net.handle_all().await;
    net.b.clone().done();
    let error = within(&mut net.flow).await.unwrap_err();
    assert_eq!(origin(&error), (ErrorKind::Aborted, "zip"));
    assert!(error.to_string().contains("no partner"), "{error}");
    assert_eq!(net.tokens().await, [[1], [7]]);
}

#[tokio::test(start_paused = true)]
async fn an_item_that_a_drain_leaves_without_a_partner_gets_no_token_and_is_no_error() {
    for join in [Join::Zip, Join::WithLatest] {
        let mut net = Acked::new(join);
        give(&net.a, [1, 2]).await;
        net.flow.drain();
        within(&mut net.flow).await.unwrap();
        assert_eq!(net.tokens().await, [[]; 2]);
    }
}

#[tokio::test(start_paused = true)]
async fn an_ack_above_a_diamond_gets_every_token_although_one_arm_ends_first() {
    for join in JOINS {
        let (plumbing, tokens) = (Plumbing::new(), Log::new());
        let head = plumbing.source(source::iter(1..=5));
        head.ack(|&n| n).pipe(tokens.sink());
        let quick = head.branch().pipe(plain().filter(|&n| n < 3));
        join.of(quick, head.pipe(sleeping().filter(|&n| n < 3))).pipe(sink::each(drop));
        within(plumbing.start().unwrap()).await.unwrap();
        assert_eq!(tokens.get(), [1, 2, 3, 4, 5], "{join:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_first_receipt_in_mid_run_waits_for_the_pairs_that_are_under_way() {
    for (join, of_first) in JOINS.into_iter().flat_map(|join| [(join, true), (join, false)]) {
        let stored = Log::new();
        let (a, b, (), _flow) =
            join.below([plain(), plain()], |wire| wire.pipe(store(10, &stored)));
        give(&a, [1]).await;
        give(&b, [7]).await;
        within(if of_first { a.receipt() } else { b.receipt() }).await.unwrap();
        assert_eq!(stored.get(), [(1, 7)], "{join:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_first_receipt_in_mid_run_waits_for_the_partner_of_an_item_in_a_zip() {
    for of_first in [true, false] {
        let stored = Log::new();
        let (a, b, (), _flow) =
            Join::Zip.below([plain(), plain()], |wire| wire.pipe(store(10, &stored)));
        let (early, late) = if of_first { (a, b) } else { (b, a) };
        give(&early, [1, 2]).await;
        give(&late, [1]).await;
        let mut receipt = early.receipt();
        sleep(100).await;
        assert!(is_pending(&mut receipt).await);
        give(&late, [2]).await;
        within(receipt).await.unwrap();
        assert_eq!(stored.get(), [(1, 1), (2, 2)]);
    }
}

#[tokio::test(start_paused = true)]
async fn nothing_waits_for_a_value_that_is_merely_kept_as_the_newest() {
    for join in [Join::Latest, Join::WithLatest] {
        let (_a, b, _pairs, flow) = join.below([plain(), plain()], |wire| wire.outlet());
        for value in 0..2 {
            give(&b, [value]).await;
            within(b.receipt()).await.unwrap();
            within(flow.flush()).await.unwrap();
        }
        let (_a, b, _pairs, _flow) =
            join.below([plain(), plain().budget(1, |_| 1)], |wire| wire.outlet());
        for value in 0..100 {
            within(b.send(value)).await.unwrap();
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_flush_waits_for_the_pairs_but_not_for_a_partner_that_has_not_come() {
    for (join, of_first) in [(Join::Zip, true), (Join::Zip, false), (Join::WithLatest, true)] {
        let stored = Log::new();
        let (a, b, (), flow) = join.below([plain(), plain()], |wire| wire.pipe(store(10, &stored)));
        let (early, late) = if of_first { (a, b) } else { (b, a) };
        give(&early, [1, 2, 3]).await;
        within(flow.flush()).await.unwrap();
        late.pipe(1).unwrap();
        within(flow.flush()).await.unwrap();
        assert_eq!(stored.get().len(), if join == Join::Zip { 1 } else { 3 });
    }
}

#[tokio::test(start_paused = true)]
async fn a_flush_waits_for_the_pairs_of_a_partner_that_it_shakes_loose() {
    for join in JOINS {
        let (stored, held_back) = (Log::new(), plain().debounce(seconds(9_999)));
        let (a, b, (), flow) = join.below([plain(), held_back], |wire| {
            let pairs = Recipience::new().apply(op::batch(9, seconds(9_999))).flat_map(|all| all);
            wire.pipe(pairs).pipe(store(10, &stored));
        });
        give(&a, [1]).await;
        give(&b, [7]).await;
        within(flow.flush()).await.unwrap();
        assert_eq!(stored.get(), [(1, 7)], "{join:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_budget_bounds_the_items_that_wait_for_a_partner() {
    let net =
        plumbing!(zip(a = plain(), b = plain().budget(5, |_| 1)) => pipe(store = sink::each(drop)));
    assert_eq!(sent_until_full(&net.b).await, 5);
    within(net.flow.flush()).await.unwrap();
    give(&net.a, [1, 2]).await;
    assert_eq!(sent_until_full(&net.b).await, 2);
}

#[tokio::test(start_paused = true)]
async fn a_flush_that_has_passed_an_item_without_a_partner_still_waits_for_its_pair() {
    let stored = Log::new();
    let (a, b, (), flow) =
        Join::Zip.below([plain(), sleeping()], |wire| wire.pipe(store(10, &stored)));
    give(&a, [1]).await;
    give(&b, [5]).await;
    within(flow.flush()).await.unwrap();
    assert_eq!(stored.get(), [(1, 5)]);
}
