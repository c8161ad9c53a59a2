//! `feed_back` by hand.

use futures::StreamExt;
use recipience::op::{Emitter, Flush, Hold, Operator};
use recipience::{BoxError, ErrorKind, Plumbing, Recipience, Wire, sink, source};

use crate::support::*;

/// The children of a node of a binary tree with the nodes from 1 to 1,023.
fn children() -> Recipience<u32> {
    named("children").flat_map(|n| [2 * n, 2 * n + 1].into_iter().filter(|&child| child < 1_024))
}

fn countdown() -> Recipience<u32> {
    plain().filter_map(|n| n.checked_sub(1))
}

fn sorted(mut items: Vec<u32>) -> Vec<u32> {
    items.sort_unstable();
    items
}

#[tokio::test(start_paused = true)]
async fn a_loop_that_grows_ends_when_it_is_empty_even_if_every_node_is_full() {
    for plumbing in [Plumbing::new(), Plumbing::new().capacity(1), Plumbing::new().parallel(true)] {
        let log = Log::new();
        let (frontier, back) = named("frontier").looped();
        let (inlet, wire) = plumbing.inlet(frontier);
        let fetch =
            plain().convert_async(async |n| (settle().await, n).1).concurrency(4).unordered();
        wire.pipe(fetch).fork(log.sink()).pipe(children()).feed_back(&back);
        let mut flow = plumbing.start().unwrap();
        inlet.pipe(1).unwrap();
        sleep(10).await;
        assert!(is_pending(&mut flow).await, "its inlet is open");
        drop(inlet);
        within(&mut flow).await.unwrap();
        assert_eq!(sorted(log.get()), Vec::from_iter(1..1_024));
        let frontier = stats_of(&flow, "frontier");
        assert_eq!(
            (frontier.items_in(), frontier.items_out(), frontier.dropped()),
            (1_023, 1_023, 0)
        );
    }
}

#[tokio::test(start_paused = true)]
async fn it_waits_for_an_item_in_any_kind_of_node() {
    let holders: [fn() -> Recipience<u32>; 6] = [
        sleeping,
        || plain().convert_blocking(|n| n),
        || plain().batch(9, seconds(5)).flat_map(|batch| batch),
        || plain().debounce(seconds(5)),
        || plain().rate_limit(1, seconds(5)),
        || sleeping().concurrency(2).ordered_by(|_| 0),
    ];
    for (case, holder) in holders.into_iter().enumerate() {
        let (all, flow) = below(source::iter([3]), |wire| {
            let (node, back) = plain().looped();
            let wire = wire.pipe(node);
            wire.branch().pipe(holder()).pipe(countdown()).feed_back(&back);
            wire.outlet()
        });
        assert_eq!(items(all).await, [3, 2, 1, 0], "{case}");
        within(flow).await.unwrap();
    }
}

/// Keeps all until it is flushed.
#[derive(Default)]
struct Hoard(Vec<(u32, Hold)>);

impl Operator<u32> for Hoard {
    type Out = u32;

    fn on_item(&mut self, n: u32, hold: Hold, _: &mut Emitter<u32>) -> Result<(), BoxError> {
        self.0.push((n, hold));
        Ok(())
    }

    fn on_flush(&mut self, _: Flush, out: &mut Emitter<u32>) -> Result<(), BoxError> {
        for (n, hold) in self.0.drain(..) {
            out.emit(n);
            out.release(hold);
        }
        Ok(())
    }
}

#[tokio::test(start_paused = true)]
async fn an_operator_with_no_timer_is_flushed_rather_than_waited_for() {
    let hoard = (plain().apply(Hoard::default()), vec![3, 2, 1, 0]);
    for (keeper, expected) in [hoard, (plain().fold(0, u32::max), vec![3])] {
        let (all, flow) = below(source::iter([3]), |wire| {
            let (node, back) = plain().looped();
            let wire = wire.pipe(node);
            wire.branch().pipe(keeper).pipe(countdown()).feed_back(&back);
            wire.outlet()
        });
        assert_eq!(items(all).await, expected);
        within(flow).await.unwrap();
    }
}

#[tokio::test(start_paused = true)]
async fn loops_that_overlap_end_together_and_after_an_input_in_their_middle() {
    let (log, plumbing) = (Log::new(), Plumbing::new());
    let [(outer, to_outer), (inner, to_inner)] = [plain().looped(), plain().looped()];
    let (late, side) = plumbing.inlet(plain());
    let wire = plumbing.source(source::iter([4])).pipe(outer).merge(side).pipe(inner);
    let [even, odd] = by_remainder(wire.fork(log.sink()).pipe(countdown()));
    even.feed_back(&to_outer);
    odd.feed_back(&to_inner);
    let mut flow = plumbing.start().unwrap();
    assert!(is_pending(&mut flow).await);
    (2..=2).for_each(late.callback());
    within(flow).await.unwrap();
    assert_eq!(log.get(), [4, 3, 2, 1, 0, 2, 1, 0]);
}

#[tokio::test(start_paused = true)]
async fn the_errors_of_a_sink_can_be_tried_again() {
    let (done, tries) = (Log::new(), Counter::default());
    let log = done.clone();
    let flaky = sink::each(move |n| {
        tries.bump();
        (tries.get() % 3 == 0).then(|| log.push(n)).ok_or(Boom(n))
    });
    let ((), flow) = below(source::iter(0..100), |wire| {
        let (node, back) = plain().looped();
        let ((), errors) = wire.pipe(node).pipe_catching(flaky);
        let job = |error: recipience::Error| error.downcast_ref::<Boom>().unwrap().0;
        errors.pipe(Recipience::new().convert(job)).feed_back(&back);
    });
    within(flow).await.unwrap();
    assert_eq!(sorted(done.get()), Vec::from_iter(0..100));
}

#[tokio::test(start_paused = true)]
async fn a_loop_takes_in_no_more_than_it_finishes() {
    let (numbers, read) = endless();
    let ((), flow) = below(numbers.convert(|_| 50), |wire| {
        let (node, back) = named("again").looped();
        wire.pipe(node)
            .pipe(plain().convert_async(async |n| (settle().await, n).1))
            .pipe(countdown())
            .feed_back(&back);
    });
    sleep(30).await;
    assert!(read.get() > 500, "{read:?}");
    assert!(stats_of(&flow, "again").peak() <= 3 * READ_AHEAD, "{}", flow.stats());
}

fn for_ever(wire: Wire<'_, u32>) -> Wire<'_, u32> {
    let (node, back) = named("again").looped();
    let wire = wire.pipe(node).pipe(sleeping());
    wire.branch().feed_back(&back);
    wire
}

#[tokio::test(start_paused = true)]
async fn a_drain_ends_an_endless_loop_and_counts_what_comes_later_as_dropped() {
    let ((), flow) = below(source::iter([1, 1]), |wire| for_ever(wire).pipe(sink::each(drop)));
    sleep(10).await;
    flow.shutdown(seconds(5)).await.unwrap();
    assert_eq!(stats_of(&flow, "again").dropped(), 2);
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn an_endless_loop_closes_with_its_last_way_out() {
    let (mut outlet, flow) = below(source::iter([1]), |wire| for_ever(wire).outlet());
    assert_eq!(outlet.by_ref().take(5).count().await, 5);
    drop(outlet);
    within(flow).await.unwrap();

    let ((), flow) =
        below(source::iter([1]), |wire| for_ever(wire).pipe(sink::each(|n| Err(Boom(n)))));
    assert_eq!(within(flow).await.unwrap_err().kind(), ErrorKind::Sink);
}

#[tokio::test(start_paused = true)]
async fn an_error_in_a_loop_reaches_all_that_it_feeds() {
    let (inlet, all, flow) = below_inlet(|wire| {
        let (node, back) = plain().looped();
        let wire = wire.pipe(node);
        wire.branch().pipe(countdown()).pipe(failing_at(1).name("check")).feed_back(&back);
        wire.outlet()
    });
    inlet.pipe(4).unwrap();
    let (all, error) = failure(all).await;
    assert_eq!((all, error.node()), (vec![4, 3, 2], Some("check")));
    assert_eq!(within(flow).await.unwrap_err().node(), Some("check"));
}

#[tokio::test(start_paused = true)]
async fn a_late_fork_may_have_a_loop_and_an_ack_may_stand_below_one() {
    let (inlet, hub, flow) = below_inlet(|wire| wire.hub());
    let tokens = hub.fork_with(|wire| {
        let (node, back) = plain().looped();
        let wire = wire.pipe(node);
        wire.branch().pipe(countdown()).feed_back(&back);
        let out = wire.pipe(plain());
        (out.ack(|&n| n).outlet(), out.pipe(sink::each(drop))).0
    });
    (2..=2).for_each(inlet.callback());
    assert_eq!(items(tokens.unwrap()).await, [2, 1, 0]);
    within(flow).await.unwrap();
}

#[tokio::test]
async fn each_mistake_names_its_node_and_the_mend() {
    let mistake = |wire_up: fn(Wire<'_, u32>, Recipience<u32>, &recipience::Loop<u32>)| {
        let (plumbing, (node, back)) = (Plumbing::new(), named("again").looped());
        wire_up(plumbing.source(source::iter(0..3).name("head")), node, &back);
        let error = plumbing.start().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Wiring);
        error.to_string()
    };
    let through = mistake(|wire, node, back| {
        wire.pipe(node).pipe(named("decode").through(|it| it)).feed_back(back)
    });
    assert!(through.starts_with("`decode`") && through.contains("Operator"), "{through}");
    let ack = mistake(|wire, node, back| {
        wire.ack(|&n| n).pipe(sink::each(drop));
        wire.pipe(node).feed_back(back);
    });
    assert!(ack.starts_with("`again`") && ack.contains("put it below the loop"), "{ack}");
    let unwired = mistake(|wire, _, back| wire.feed_back(back));
    let beside = mistake(|wire, node, back| {
        wire.branch().pipe(node).pipe(sink::each(drop));
        wire.feed_back(back);
    });
    for text in [unwired, beside] {
        assert!(text.starts_with("`head`") && text.contains("use `merge`"), "{text}");
    }
}

#[tokio::test]
async fn diagrams_draw_the_edge_back() {
    let (_inlet, (), flow) = below_inlet(|wire| for_ever(wire).pipe(sink::each(drop)));
    assert_eq!(flow.stats().nodes().len(), 4);
    assert!(flow.mermaid().contains("n2 ==>|\"back u32\"| n1"), "{}", flow.mermaid());
    assert!(flow.dot().contains("n2 -> n1 [label=\"back u32\", style=bold"), "{}", flow.dot());
}

#[tokio::test(start_paused = true)]
async fn a_catch_does_not_keep_a_loop_open() {
    let ((), flow) = below(source::iter([1]), |wire| {
        let wire = for_ever(wire);
        wire.catch().pipe(sink::each(drop));
        wire.pipe(sink::each(|n| Err(Boom(n))));
    });
    assert_eq!(within(flow).await.unwrap_err().kind(), ErrorKind::Sink);
}

#[tokio::test(start_paused = true)]
async fn a_loop_flushes_and_waits_for_only_its_own_nodes() {
    let ((all, batches), flow) = below(source::iter([3]), |wire| {
        let (node, back) = plain().looped();
        let wire = wire.pipe(node);
        wire.branch().pipe(plain().apply(Hoard::default())).pipe(countdown()).feed_back(&back);
        (wire.branch().outlet(), wire.pipe(plain().batch(99, seconds(3_600))).outlet())
    });
    within(flow).await.unwrap();
    assert_eq!(
        (items(all).await, items(batches).await),
        (vec![3, 2, 1, 0], vec![vec![3, 2, 1, 0]])
    );
}

#[tokio::test(start_paused = true)]
async fn a_drained_loop_does_not_pass_for_whole_below_a_source_that_must_be() {
    let (total, flow) = below(source::iter([1]).require_done(), |wire| {
        for_ever(wire).pipe(plain().fold(0, |sum, n| sum + n)).outlet()
    });
    sleep(10).await;
    assert_eq!(
        origin(&flow.shutdown(seconds(5)).await.unwrap_err()),
        (ErrorKind::Aborted, "again")
    );
    assert!(failure(total).await.0.is_empty());
}
