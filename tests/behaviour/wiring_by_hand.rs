//! `Plumbing` and `Wire`.

use recipience::{ErrorKind, Plumbing, source};

use crate::support::*;

fn adding(amount: u32) -> recipience::Recipience<u32> {
    plain().convert(move |n| n + amount)
}

#[tokio::test(start_paused = true)]
async fn fork_goes_on_from_the_same_node_and_pipe_from_the_next() {
    let (plumbing, early, late) = (Plumbing::new(), Log::new(), Log::new());
    let (inlet, a) = plumbing.inlet(adding(1));
    let own = a.branch().outlet();
    let last = a.fork(early.sink()).pipe(adding(10)).fork(late.sink()).pipe(adding(100)).outlet();
    (0..1).for_each(inlet.callback());
    plumbing.start().unwrap().await.unwrap();
    assert_eq!(
        [items(own).await, early.get(), late.get(), items(last).await],
        [[1], [1], [11], [111]]
    );
}

#[tokio::test(start_paused = true)]
async fn a_loop_builds_long_chains_wide_forks_and_wide_merges() {
    let plumbing = Plumbing::new();
    let chain = (0..3_000).fold(plumbing.source(source::iter([0])), |wire, _| wire.pipe(adding(1)));
    let branches: Vec<_> = (0..1_000).map(|n| chain.branch().pipe(adding(n))).collect();
    let all = branches.into_iter().reduce(|all, branch| all.merge(branch)).unwrap().outlet();
    plumbing.start().unwrap();
    let mut got = items(all).await;
    got.sort();
    assert!(got.into_iter().eq(3_000..4_000));
}

#[tokio::test(start_paused = true)]
async fn a_wire_that_leads_nowhere_is_an_error_for_the_flow_and_its_outlets() {
    let plumbing = Plumbing::new();
    let (inlet, a) = plumbing.inlet(plain());
    drop(a.branch().pipe(plain().meta("name", "forgotten")));
    let outlet = a.outlet();
    assert_eq!(origin(&plumbing.start().unwrap_err()), (ErrorKind::Wiring, "forgotten"));
    assert_eq!(origin(&failure(outlet).await.1), (ErrorKind::Wiring, "forgotten"));
    assert!(inlet.is_done());
}

#[tokio::test(start_paused = true)]
async fn the_same_edge_twice_is_an_error() {
    let plumbing = Plumbing::new();
    let (_inlet, a) = plumbing.inlet(plain().meta("name", "a"));
    a.branch().merge(a).pipe(stuck_sink().meta("name", "b"));
    assert_eq!(
        plumbing.start().unwrap_err().to_string(),
        "`b` is wired wrongly: `a` feeds it twice"
    );
}

#[tokio::test(start_paused = true)]
async fn wires_of_two_plumbings_cannot_be_merged() {
    let (one, other) = (Plumbing::new(), Plumbing::new());
    one.source(endless().0).merge(other.source(endless().0)).pipe(stuck_sink());
    for plumbing in [one, other] {
        assert!(plumbing.start().unwrap_err().to_string().contains("another plumbing"));
    }
}

#[tokio::test(start_paused = true)]
async fn plumbing_that_is_dropped_ends_its_outlets_and_its_hubs_forks() {
    let plumbing = Plumbing::new();
    let (_inlet, a) = plumbing.inlet(plain());
    let (outlet, hub) = (a.branch().outlet(), a.hub());
    let early = hub.fork(sleeping());
    drop(plumbing);
    for outlet in [outlet, early, hub.fork(plain())] {
        assert_eq!(failure(outlet).await.1.kind(), ErrorKind::Aborted);
    }
}
