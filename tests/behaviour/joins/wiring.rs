//! Where a join can stand, in the macro and by hand.

use recipience::source::Source;
use recipience::{ErrorKind, Plumbing, Recipience, plumbing, sink, source};

use super::{JOINS, give};
use crate::support::*;

#[derive(Debug, PartialEq)]
struct Unique(u32);

plumbing! {
    struct Numbered<T>(items: Source<T>) {
        zip(numbers = source::iter(1..), items) => pipe(pairs: Recipience<(u32, T)> = Recipience::new())
    }
}

#[tokio::test(start_paused = true)]
async fn the_item_form_joins_items_that_are_not_clone() {
    let net = Numbered::new(source::iter([Unique(7), Unique(8)]));
    assert_eq!(items(net.pairs).await, [(1, Unique(7)), (2, Unique(8))]);
}

#[tokio::test(start_paused = true)]
async fn any_step_may_follow_a_join() {
    let (copies, tokens) = (Log::new(), Log::new());
    let net = plumbing!(
        with_latest(a = source::iter(1..=3), b = source::iter([2]))
            => ack((n, _) => done(*n))
            => fork(copy = copies.sink())
            => route((n, limit) if n > limit => over(n), _ => ());
        over = plain();
        done = tokens.sink()
    );
    assert_eq!(items(net.over).await, [3]);
    within(net.flow).await.unwrap();
    assert_eq!((copies.get(), tokens.get()), (vec![(1, 2), (2, 2), (3, 2)], vec![1, 2, 3]));
}

#[tokio::test(start_paused = true)]
async fn nodes_may_be_called_like_the_joins_and_be_joined() {
    let (zip, latest) = (source::iter([1, 2]), source::iter([3, 4]));
    let net = plumbing!(
        zip(zip, latest) => route((a, b) => with_latest(a + b));
        with_latest = plain()
    );
    assert_eq!(items(net.with_latest).await, [4, 6]);
}

#[tokio::test(start_paused = true)]
async fn a_join_takes_the_arms_of_a_route_a_merge_or_another_join() {
    let (pairs, flow) = below(source::iter(0..400), |head| {
        let [a, b, c, d] = by_remainder(head);
        a.zip(b).zip(c.merge(d).pipe(plain().filter(|n| n % 4 == 3))).outlet()
    });
    let expected = (0..400).step_by(4).map(|n| ((n, n + 1), n + 3));
    assert_eq!(items(pairs).await, Vec::from_iter(expected));
    within(flow).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_join_may_come_through_a_hub_with_a_history() {
    let (inlet, hub, flow) = below_inlet(|head| head.hub().keep_last(2));
    give(&inlet, [1, 2, 3]).await;
    let pairs =
        hub.fork_with(|head| head.branch().zip(head.pipe(plain().filter(|&n| n > 2))).outlet());
    give(&inlet, [4]).await;
    inlet.done();
    assert_eq!(items(pairs.unwrap()).await, [(2, 3), (3, 4)]);
    within(flow).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_join_works_above_and_below_a_loop() {
    let net = plumbing!(
        zip(a = source::iter([8]), b = source::iter(['x'])) => pipe(halving = Recipience::<(u32, char)>::new())
            => route((1, name) => ends(name), (n, name) => feed_back(halving((n / 2, name))));
        zip(ends = Recipience::new(), c = source::iter([true])) => pipe(pairs = Recipience::new())
    );
    assert_eq!(items(net.pairs).await, [('x', true)]);
    within(net.flow).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_join_in_a_loop_is_refused() {
    for join in JOINS {
        let (plumbing, (state, back)) = (Plumbing::new(), plain().looped());
        let (_inlet, state) = plumbing.inlet(state);
        let pairs = join.of(plumbing.source(source::iter(0..3)), state);
        pairs.pipe(Recipience::new().convert(|(a, b)| a + b)).feed_back(&back);
        let error = plumbing.start().unwrap_err();
        assert_eq!(origin(&error), (ErrorKind::Wiring, join.name()));
        assert!(error.to_string().contains("cannot stand in a loop"), "{error}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_join_of_two_plumbings_or_one_that_leads_nowhere_is_refused() {
    let (one, other) = (Plumbing::new(), Plumbing::new());
    one.source(source::iter(0..3)).zip(other.source(source::iter(0..3))).pipe(sink::each(drop));
    for plumbing in [one, other] {
        assert!(plumbing.start().unwrap_err().to_string().contains("another plumbing"));
    }
    let plumbing = Plumbing::new();
    drop(plumbing.source(source::iter(0..3)).latest(plumbing.source(source::iter(0..3))));
    assert_eq!(origin(&plumbing.start().unwrap_err()), (ErrorKind::Wiring, "latest"));
}
