//! A failure, a panic, an abort and a drain at every position of every shape, with every kind of node.

use std::sync::{Arc, OnceLock};

use futures::{StreamExt, TryStreamExt, future, stream};
use recipience::op::{self, Emitter, Flush, Hold, Operator};
use recipience::sink::Sink;
use recipience::source::Source;
use recipience::{
    BoxError, Error, ErrorKind, Flow, FlowHandle, Outlet, Plumbing, Recipience, Wire, plumbing,
    sink, source,
};

use crate::support::*;

const BAD_ITEM: u32 = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    Error,
    Panic,
    Abort,
    Drain,
}

#[derive(Clone, Copy, Debug)]
enum Style {
    Sync,
    Async,
    Blocking,
    Stream,
    Keyed,
    Batched,
    Paced,
    Folded,
    Operator(Kind),
}

#[derive(Clone, Copy, Debug)]
enum Kind {
    Weighed,
    Ready,
    BatchedPerKey,
    DebouncedPerKey,
    PacedPerKey,
    OwnPerKey,
    Windowed,
    Streamed,
    Switched,
}

const KINDS: [Kind; 9] = {
    use Kind::*;
    [
        Weighed,
        Ready,
        BatchedPerKey,
        DebouncedPerKey,
        PacedPerKey,
        OwnPerKey,
        Windowed,
        Streamed,
        Switched,
    ]
};

const STYLES: [Style; 8] = {
    use Style::*;
    [Sync, Async, Blocking, Stream, Keyed, Batched, Paced, Folded]
};

#[derive(Clone, Copy, Debug)]
struct Case {
    fault: Fault,
    at: &'static str,
    style: Style,
    capacity: usize,
    fail_fast: bool,
}

#[derive(Clone, Default)]
struct Ledger {
    made: Counter,
    dropped: Counter,
}

impl Ledger {
    fn resource(&self) -> Guard {
        self.made.bump();
        self.dropped.guard()
    }
}

struct Item(u32, Ledger, Guard);

impl Clone for Item {
    fn clone(&self) -> Self {
        self.2.hold();
        Self(self.0, self.1.clone(), self.1.resource())
    }
}

struct Parts {
    case: Case,
    ledger: Ledger,
    flow: Arc<OnceLock<FlowHandle>>,
}

impl Parts {
    /// What a node does with each item. It owns a resource.
    fn work(&self, name: &str) -> impl Fn(Item) -> Result<Item, Boom> + Send + Sync + use<> {
        let fault = (name == self.case.at).then_some(self.case.fault);
        let (resource, flow) = (self.ledger.resource(), Arc::clone(&self.flow));
        move |item| {
            resource.hold();
            match fault.filter(|_| item.0 == BAD_ITEM) {
                Some(Fault::Error) => return Err(Boom(item.0)),
                Some(Fault::Panic) => explode("on purpose"),
                Some(Fault::Abort) => flow.get().unwrap().abort(),
                Some(Fault::Drain) => flow.get().unwrap().drain(),
                None => {}
            }
            Ok(item)
        }
    }

    fn source(&self, name: &str) -> Source<Item> {
        let ledger = self.ledger.clone();
        let items = (0..300).map(move |n| Item(n, ledger.clone(), ledger.resource()));
        source::try_stream(stream::iter(items.map(self.work(name))))
    }

    fn relay(&self, name: &str) -> Recipience<Item> {
        let (node, work) =
            (Recipience::new().capacity(self.case.capacity).concurrency(3), self.work(name));
        match self.case.style {
            Style::Sync => node.try_convert(work),
            Style::Async => node.try_convert_async(later(work)),
            Style::Blocking => node.try_convert_blocking(work),
            Style::Stream => node.through(|input| {
                input.and_then(move |item| future::ready(work(item).map_err(Error::other)))
            }),
            Style::Keyed => node.ordered_by(|item| item.0 % 2).try_convert_async(later(work)),
            Style::Batched => node.batch(7, seconds(1)).flat_map(|batch| batch).try_convert(work),
            Style::Paced => node.rate_limit(50, seconds(1)).try_convert(work),
            Style::Folded => {
                all_in_one(node.try_convert(work)).debounce(seconds(1)).flat_map(|all| all)
            }
            Style::Operator(kind) => with_operator(node, kind, work),
        }
    }

    fn sink(&self, name: &str) -> Sink<Item> {
        let work = self.work(name);
        let work = move |item| work(item).map(drop);
        let sink = match self.case.style {
            Style::Sync | Style::Paced | Style::Folded | Style::Operator(_) => sink::each(work),
            Style::Blocking => sink::each_blocking(work),
            Style::Keyed => {
                sink::each_async(later(work)).concurrency(3).ordered_by(|item| item.0 % 2)
            }
            Style::Batched => sink::consume(async move |mut items: Outlet<Item>| {
                while let Ok(Some(item)) = items.try_next().await {
                    work(item)?;
                }
                Ok::<_, Boom>(())
            }),
            Style::Async => sink::each_async(later(work)).concurrency(3),
            Style::Stream => {
                let mut work = later(work);
                sink::from_sink(futures::sink::unfold((), move |(), item| work(item)))
            }
        };
        sink.capacity(self.case.capacity)
    }

    fn by_hand(&self, wire_up: impl FnOnce(Wire<'_, Item>)) -> Flow {
        let plumbing = Plumbing::new().fail_fast(self.case.fail_fast);
        wire_up(plumbing.source(self.source("source").meta("name", "source")));
        plumbing.start().unwrap()
    }

    fn pipe<'p>(&self, wire: Wire<'p, Item>, name: &'static str) -> Wire<'p, Item> {
        wire.pipe(self.relay(name).meta("name", name))
    }

    fn end(&self, wire: Wire<'_, Item>, name: &'static str) {
        wire.pipe(self.sink(name).meta("name", name));
    }
}

fn all_in_one(node: Recipience<Item>) -> Recipience<Item, Vec<Item>> {
    node.fold(Vec::new(), |mut all, item| {
        all.push(item);
        all
    })
}

/// Every item comes out, so that the bad one reaches each position.
fn with_operator(
    node: Recipience<Item>,
    kind: Kind,
    work: impl Fn(Item) -> Result<Item, Boom> + Send + Sync + 'static,
) -> Recipience<Item> {
    let (key, weight) = (|item: &Item| item.0 % 3, |item: &Item| item.0 as usize % 12);
    let batch = op::batch(7, seconds(1));
    let gathered = match kind {
        Kind::Weighed => node.apply(batch.weighing(10, weight).closing_on(|item| item.0 % 5 == 0)),
        Kind::Ready => node.apply(op::ready(7).weighing(30, weight)),
        Kind::BatchedPerKey => node.apply(op::per_key(key, batch)),
        Kind::Windowed => {
            let windows = op::window(seconds(7), |item: &Item| seconds(item.0.into())).by_key(key);
            let all =
                windows.grace(seconds(300)).fold(Vec::new, |all, item| all.push(item.clone()));
            node.apply(all).convert(|window| window.value)
        }
        Kind::DebouncedPerKey => {
            let calm = op::debounce(seconds(9)).at_most(seconds(1));
            let mut places = 0..;
            return node.apply(op::per_key(move |_: &Item| places.next(), calm)).try_convert(work);
        }
        Kind::PacedPerKey => {
            return node.apply(op::per_key(key, op::rate_limit(20, seconds(1)))).try_convert(work);
        }
        Kind::OwnPerKey => return node.apply(op::per_key(key, OneBehind(Arc::new(work), None))),
        Kind::Streamed => {
            let mut work = later(work);
            return node.flat_map_stream(move |item| stream::once(work(item)));
        }
        Kind::Switched => {
            let work = Arc::new(work);
            return all_in_one(node).switch_map(move |all| {
                let work = Arc::clone(&work);
                stream::iter(all).then(later(move |item| work(item)))
            });
        }
    };
    gathered.flat_map(|all| all).try_convert(work)
}

/// A user's operator, which keeps each item until the next comes.
struct OneBehind<F>(Arc<F>, Option<(Item, Hold)>);

impl<F> Clone for OneBehind<F> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0), None)
    }
}

impl<F: Fn(Item) -> Result<Item, Boom> + Send + Sync + 'static> Operator<Item> for OneBehind<F> {
    type Out = Item;

    fn on_item(&mut self, item: Item, hold: Hold, out: &mut Emitter<Item>) -> Result<(), BoxError> {
        let item = self.0(item)?;
        self.on_flush(Flush::Asked, out)?;
        self.1 = Some((item, hold));
        Ok(())
    }

    fn on_flush(&mut self, _: Flush, out: &mut Emitter<Item>) -> Result<(), BoxError> {
        if let Some((item, hold)) = self.1.take() {
            out.emit(item);
            out.release(hold);
        }
        Ok(())
    }
}

fn later<R>(
    work: impl Fn(Item) -> R + Send + Sync + 'static,
) -> impl FnMut(Item) -> future::BoxFuture<'static, R> + Send {
    let work = Arc::new(work);
    move |item| {
        let work = Arc::clone(&work);
        Box::pin(async move {
            tokio::task::yield_now().await;
            work(item)
        })
    }
}

fn cases(positions: &[&'static str]) -> Vec<Case> {
    let mut cases = Vec::new();
    for &at in positions {
        for fault in [Fault::Error, Fault::Panic, Fault::Abort, Fault::Drain] {
            for style in STYLES {
                for (capacity, fail_fast) in
                    [(1, false), (1, true), (usize::MAX, false), (usize::MAX, true)]
                {
                    cases.push(Case { fault, at, style, capacity, fail_fast });
                }
            }
            for style in KINDS.map(Style::Operator) {
                for (capacity, fail_fast) in [(1, false), (usize::MAX, true)] {
                    cases.push(Case { fault, at, style, capacity, fail_fast });
                }
            }
        }
    }
    cases
}

async fn check_every_position(positions: &[&'static str], wire: fn(&Parts) -> Flow) {
    for case in cases(positions) {
        let parts = Parts { case, ledger: Ledger::default(), flow: Arc::default() };
        let mut flow = wire(&parts);
        parts.flow.set(flow.handle()).unwrap();
        let result = tokio::time::timeout(seconds(600), &mut flow).await;
        let result = result.unwrap_or_else(|_| panic!("{case:?} hangs\n{:#}", flow.stats()));
        assert_eq!(parts.ledger.made.get(), parts.ledger.dropped.get(), "{case:?}");
        assert_eq!(live_tasks(), 0, "{case:?}");

        let expected = match (case.fault, case.at) {
            (Fault::Drain, _) => {
                let stats = flow.stats();
                let is_whole = stats.nodes().iter().all(|node| node.dropped() == 0);
                assert!(result.is_ok() && is_whole, "{case:?}: {result:?}\n{stats}");
                continue;
            }
            (Fault::Abort, _) => (ErrorKind::Aborted, ""),
            (Fault::Panic, at) => (ErrorKind::Panic, at),
            (Fault::Error, "source") => (ErrorKind::Source, "source"),
            (Fault::Error, at) if at.starts_with("sink") => (ErrorKind::Sink, at),
            (Fault::Error, at) => (ErrorKind::Convert, at),
        };
        let error = result.expect_err(&format!("{case:?}"));
        assert_eq!(origin(&error), expected, "{case:?}");
        assert_eq!(
            error.downcast_ref() == Some(&Boom(BAD_ITEM)),
            case.fault == Fault::Error,
            "{case:?}"
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_chain_gives_the_original_error_after_dropping_everything() {
    check_every_position(&["source", "b", "c", "sink"], |parts| {
        let (source, b, c, sink) =
            (parts.source("source"), parts.relay("b"), parts.relay("c"), parts.sink("sink"));
        plumbing!(source => pipe(b) => pipe(c) => pipe(sink); fail_fast = parts.case.fail_fast).flow
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn a_fork_gives_the_original_error_after_dropping_everything() {
    check_every_position(&["source", "b", "c", "sink1", "sink2"], |parts| {
        let (source, b, c) = (parts.source("source"), parts.relay("b"), parts.relay("c"));
        let (sink1, sink2) = (parts.sink("sink1"), parts.sink("sink2"));
        plumbing!(source => pipe(b) => fork(sink1, c => pipe(sink2)); fail_fast = parts.case.fail_fast).flow
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn a_diamond_gives_the_original_error_after_dropping_everything() {
    check_every_position(&["source", "b", "c", "d", "sink"], |parts| {
        let (source, sink) = (parts.source("source"), parts.sink("sink"));
        let [b, c, d] = ["b", "c", "d"].map(|name| parts.relay(name));
        plumbing!(source => fork(b, c); merge(b, c) => pipe(d) => pipe(sink); fail_fast = parts.case.fail_fast).flow
    })
    .await;
}

/// Items take the two arms in turn, and the bad one takes the arm at `bad_side`.
fn two_ways(wire: Wire<'_, Item>, bad_side: u32) -> [Wire<'_, Item>; 2] {
    let mut route = wire.route();
    let [(to_first, first), (to_second, second)] = ["first", "second"].map(|name| route.arm(name));
    route.by(move |item: Item, choice| {
        choice.to([to_first, to_second][((item.0 + bad_side) % 2) as usize], item);
    });
    [first, second]
}

#[tokio::test(start_paused = true)]
async fn a_route_gives_the_original_error_after_dropping_everything() {
    check_every_position(&["source", "b", "c", "sink1", "sink2"], |parts| {
        parts.by_hand(|wire| {
            let [first, second] =
                two_ways(parts.pipe(wire, "b"), (parts.case.at != "sink1").into());
            parts.end(first, "sink1");
            parts.end(parts.pipe(second, "c"), "sink2");
        })
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn arms_that_merge_again_give_the_original_error_after_dropping_everything() {
    check_every_position(&["source", "b", "d", "sink"], |parts| {
        parts.by_hand(|wire| {
            let [first, second] = two_ways(wire, 0);
            let both = parts.pipe(first, "b").merge(parts.pipe(second, "c"));
            parts.end(parts.pipe(both, "d"), "sink");
        })
    })
    .await;
}

#[tokio::test(start_paused = true)]
async fn a_catch_gives_the_original_error_after_dropping_everything() {
    check_every_position(&["source", "b", "c", "sink1", "sink2"], |parts| {
        let (is_caught, ledger) = (matches!(parts.case.at, "c" | "sink2"), parts.ledger.clone());
        let picky = Recipience::new().try_convert(move |item: Item| {
            if item.0.is_multiple_of(2) == is_caught { Err(Boom(item.0)) } else { Ok(item) }
        });
        let mend = Recipience::new().convert(move |error: Error| {
            Item(error.downcast_ref::<Boom>().unwrap().0, ledger.clone(), ledger.resource())
        });
        parts.by_hand(|wire| {
            let wire = wire.pipe(picky);
            parts.end(parts.pipe(wire.catch().pipe(mend), "c"), "sink2");
            parts.end(parts.pipe(wire, "b"), "sink1");
        })
    })
    .await;
}
