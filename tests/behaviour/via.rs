//! Sub-graphs.

use recipience::{ErrorKind, Wire, source};

use crate::support::*;

fn doubling(wire: Wire<'_, u32>) -> Wire<'_, u32> {
    wire.pipe(failing_at(6).convert(|n| 2 * n).meta("name", "double"))
}

#[tokio::test(start_paused = true)]
async fn a_sub_graph_may_be_used_twice_and_nested_and_its_nodes_are_named_after_it() {
    let (end, flow) = below(source::iter(1..=3), |wire| {
        let wire = wire.via("first", doubling).via("outer", |wire| wire.via("inner", doubling));
        wire.pipe(named("last")).outlet()
    });
    let (got, error) = failure(end).await;
    assert_eq!((got, origin(&error)), (vec![4, 8], (ErrorKind::Convert, "outer/inner/double")));
    let stats = flow.stats();
    let names: Vec<_> = stats.nodes().iter().map(|node| node.meta().name()).collect();
    assert_eq!(names, ["head", "first/double", "outer/inner/double", "last"]);
}

#[tokio::test(start_paused = true)]
async fn a_sub_graph_that_ends_in_a_merge_gives_a_wire_from_one_node() {
    let log = Log::new();
    let (end, mut flow) = below(source::iter([1]), |wire| {
        let both = wire.via("both", |wire| doubling(wire.branch()).merge(wire.pipe(plain())));
        both.fork(log.sink().meta("name", "log")).outlet()
    });
    let got = items(end).await;
    (&mut flow).await.unwrap();
    assert_eq!((got.iter().sum::<u32>(), log.get()), (3, got));
    let id = flow.stats().nodes().iter().position(|node| node.meta().name() == "log").unwrap();
    assert_eq!(flow.dot().matches(&format!("-> n{id} ")).count(), 1, "{}", flow.dot());
}

#[tokio::test(start_paused = true)]
async fn a_sub_graph_may_add_no_node() {
    let (end, _flow) = below(source::iter(0..3), |wire| wire.via("nothing", |wire| wire).outlet());
    assert_eq!(items(end).await, [0, 1, 2]);
}

#[tokio::test(start_paused = true)]
async fn demand_and_departure_cross_thousands_of_sub_graphs() {
    let (source, read) = endless();
    let (mut end, flow) = below(source, |wire| {
        (0..2_000).fold(wire, |wire, _| wire.via("step", |wire| wire.pipe(plain()))).outlet()
    });
    settle().await;
    assert_eq!((read.get(), next(&mut end).await), (READ_AHEAD, 0));
    drop(end);
    within(flow).await.unwrap();
}
