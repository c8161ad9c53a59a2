//! A failure, a panic, an abort and a drain at every position around a join.

use std::sync::{Arc, OnceLock};

use futures::stream;
use recipience::{ErrorKind, FlowHandle, Plumbing, Recipience, Wire, sink, source};

use super::{JOINS, Join};
use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    Error,
    Panic,
    Abort,
    Drain,
}

/// `clone` and `drop` stand for those methods of the item that they get to first.
const PLACES: [&str; 8] = ["a", "b", "after a", "after b", "below", "sink", "clone", "drop"];

#[derive(Clone, Copy, Debug)]
struct Case {
    join: Join,
    fault: Fault,
    at: &'static str,
    is_diamond: bool,
    capacity: Option<usize>,
    fail_fast: bool,
}

struct Scene {
    case: Case,
    flow: OnceLock<FlowHandle>,
    made: Counter,
    dropped: Counter,
    visits: Counter,
}

impl Scene {
    const BAD_VISIT: usize = 20;

    fn visit(&self, place: &str) -> Result<(), Boom> {
        if place == self.case.at {
            self.visits.bump();
            match self.case.fault {
                _ if self.visits.get() != Self::BAD_VISIT => {}
                Fault::Error => return Err(Boom(0)),
                Fault::Panic => explode("on purpose"),
                Fault::Abort => self.flow.get().unwrap().abort(),
                Fault::Drain => self.flow.get().unwrap().drain(),
            }
        }
        Ok(())
    }
}

struct Item(Arc<Scene>);

impl Item {
    fn new(scene: &Arc<Scene>) -> Self {
        scene.made.bump();
        Self(Arc::clone(scene))
    }
}

impl Clone for Item {
    fn clone(&self) -> Self {
        self.0.visit("clone").unwrap();
        Self::new(&self.0)
    }
}

impl Drop for Item {
    fn drop(&mut self) {
        self.0.dropped.bump();
        self.0.visit("drop").unwrap();
    }
}

fn head<'p>(plumbing: &'p Plumbing, scene: &Arc<Scene>, name: &'static str) -> Wire<'p, Item> {
    let scene = Arc::clone(scene);
    let items = (0..200).map(move |_| scene.visit(name).map(|()| Item::new(&scene)));
    plumbing.source(source::try_stream(stream::iter(items)).name(name))
}

/// It takes time, so that both inputs have items under way at the fault.
fn relay<T: Send + 'static>(scene: &Arc<Scene>, name: &'static str) -> Recipience<T> {
    let scene = Arc::clone(scene);
    let work = move |item| {
        let scene = Arc::clone(&scene);
        async move {
            sleep(1).await;
            scene.visit(name).map(|()| item)
        }
    };
    Recipience::new().try_convert_async(work).concurrency(3).name(name)
}

async fn run(case: Case) {
    let [made, dropped, visits] = Default::default();
    let scene = Arc::new(Scene { case, flow: OnceLock::new(), made, dropped, visits });
    let plumbing = Plumbing::new().fail_fast(case.fail_fast);
    let plumbing = case.capacity.into_iter().fold(plumbing, Plumbing::capacity);
    let a = head(&plumbing, &scene, "a");
    let b = if case.is_diamond { a.branch() } else { head(&plumbing, &scene, "b") };
    let pairs = case.join.of(a.pipe(relay(&scene, "after a")), b.pipe(relay(&scene, "after b")));
    let store = sink::each(|(a, _): (Item, Item)| a.0.visit("sink")).name("sink");
    pairs.pipe(relay(&scene, "below")).pipe(store);
    let mut flow = plumbing.hold().unwrap();
    scene.flow.set(flow.handle()).unwrap();

    let (result, stats) = (within(&mut flow).await, flow.stats());
    settle().await;
    let kind = result.as_ref().err().map(|error| error.kind());
    let has_struck = scene.visits.get() >= Scene::BAD_VISIT;
    assert!(has_struck || matches!(case.at, "clone" | "b"), "{case:?} never got there");
    match case.fault {
        _ if !has_struck => assert_eq!(kind, None, "{case:?}"),
        Fault::Error => assert_eq!(result.unwrap_err().node(), Some(case.at), "{case:?}"),
        Fault::Panic => assert_eq!(kind, Some(ErrorKind::Panic), "{case:?}"),
        Fault::Abort => assert_eq!(kind, Some(ErrorKind::Aborted), "{case:?}"),
        Fault::Drain => assert_eq!(kind, None, "{case:?}"),
    }
    assert_eq!(scene.made.get(), scene.dropped.get(), "{case:?} leaks items");
    assert_eq!((Arc::strong_count(&scene), live_tasks()), (1, 0), "{case:?} leaks");
    let is_empty = stats.nodes().iter().all(|node| node.cached() + node.running() == 0);
    assert!(is_empty, "{case:?}\n{stats}");
}

fn at_every_position(fault: Fault, places: &[&'static str]) {
    let runtime = paused_runtime();
    for (join, &at) in JOINS.into_iter().flat_map(|join| places.iter().map(move |at| (join, at))) {
        for capacity in [None, Some(1), Some(5)] {
            for (is_diamond, fail_fast) in
                [(false, false), (false, true), (true, false), (true, true)]
            {
                runtime.block_on(run(Case { join, fault, at, is_diamond, capacity, fail_fast }));
            }
        }
    }
}

#[test]
fn a_failure_anywhere_around_a_join_is_the_flows_and_leaks_nothing() {
    at_every_position(Fault::Error, &PLACES[..6]);
}

#[test]
fn a_panic_anywhere_around_a_join_is_the_flows_and_leaks_nothing() {
    at_every_position(Fault::Panic, &PLACES);
}

#[test]
fn an_abort_anywhere_around_a_join_leaks_nothing() {
    at_every_position(Fault::Abort, &PLACES);
}

#[test]
fn a_drain_anywhere_around_a_join_ends_well_and_leaks_nothing() {
    at_every_position(Fault::Drain, &PLACES);
}
