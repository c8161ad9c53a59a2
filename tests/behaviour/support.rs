//! What the tests share. Under paused time, `settle` and `within` cost nothing and cannot be flaky.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::StreamExt;
use recipience::sink::Sink;
use recipience::source::Source;
use recipience::{
    Error, ErrorKind, Flow, Inlet, NodeStats, Outlet, Plumbing, Recipience, Wire, sink, source,
};
use tokio::runtime::{Builder, Runtime};

/// The read-ahead that the manual states.
pub const READ_AHEAD: usize = 64;

/// Paused time moves only when no task can, so this returns once everything else is waiting.
pub async fn settle() {
    tokio::time::sleep(Duration::from_millis(1)).await;
}

pub async fn sleep(seconds: u64) {
    tokio::time::sleep(Duration::from_secs(seconds)).await;
}

pub const fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

/// Turns a hang into a failure.
pub async fn within<F: IntoFuture>(future: F) -> F::Output {
    tokio::time::timeout(Duration::from_secs(600), future).await.expect("it hangs")
}

/// Turns a blocked thread into a failure, which `within` cannot.
#[track_caller]
pub fn watched(case: impl std::fmt::Debug, scene: impl FnOnce() + Send + 'static) {
    let (alive, ended) = mpsc::channel::<()>();
    let scene = std::thread::spawn(move || {
        let _alive = alive;
        scene();
    });
    let outcome = ended.recv_timeout(Duration::from_secs(30));
    assert!(outcome != Err(RecvTimeoutError::Timeout), "{case:?} hangs");
    assert!(scene.join().is_ok(), "{case:?} failed");
}

pub fn paused_runtime() -> Runtime {
    Builder::new_current_thread().enable_time().start_paused(true).build().unwrap()
}

/// Sends until one has to wait, and gives how many got in.
pub async fn sent_until_full(inlet: &Inlet<u32>) -> usize {
    let mut sent = 0;
    while !is_pending(inlet.send(0)).await {
        sent += 1;
        assert!(sent < 10_000, "it never has to wait");
    }
    sent
}

pub async fn is_pending(future: impl IntoFuture) -> bool {
    tokio::time::timeout(Duration::from_secs(1), future).await.is_err()
}

/// Everything up to the ending, which must be followed by `None`.
pub async fn drain<T>(outlet: &mut Outlet<T>) -> (Vec<T>, Option<Error>) {
    let mut items = Vec::new();
    loop {
        match within(outlet.next()).await {
            Some(Ok(item)) => items.push(item),
            ending => {
                assert!(within(outlet.next()).await.is_none(), "something follows the ending");
                return (items, ending.and_then(Result::err));
            }
        }
    }
}

pub async fn items<T>(mut outlet: Outlet<T>) -> Vec<T> {
    let (items, error) = drain(&mut outlet).await;
    assert!(error.is_none(), "{error:?}");
    items
}

pub async fn failure<T>(mut outlet: Outlet<T>) -> (Vec<T>, Error) {
    let (items, error) = drain(&mut outlet).await;
    (items, error.expect("it ended without an error"))
}

pub async fn next<T>(outlet: &mut Outlet<T>) -> T {
    within(outlet.next()).await.expect("it ended").unwrap()
}

pub fn origin(error: &Error) -> (ErrorKind, &str) {
    (error.kind(), error.node().unwrap_or(""))
}

pub fn plain() -> Recipience<u32> {
    Recipience::new()
}

pub fn named(name: &'static str) -> Recipience<u32> {
    plain().meta("name", name)
}

pub fn bounded(capacity: Option<usize>) -> Recipience<u32> {
    capacity.map_or_else(plain, |items| plain().capacity(items))
}

pub fn failing_at(bad: u32) -> Recipience<u32> {
    plain().try_convert(move |n| if n == bad { Err(Boom(n)) } else { Ok(n) })
}

/// Takes as many seconds over an item as the item says.
pub fn sleeping() -> Recipience<u32> {
    plain().convert_async(|n| async move {
        sleep(n.into()).await;
        n
    })
}

pub fn stuck_sink() -> Sink<u32> {
    sink::each_async(|_| std::future::pending::<()>())
}

/// Counts up from 0 for ever, and tells how far it has been read.
pub fn endless() -> (Source<u32>, Counter) {
    let read = Counter::default();
    let counter = read.clone();
    (source::iter((0..).inspect(move |_| counter.bump())), read)
}

/// How many items wait in a node.
pub fn cached(flow: &Flow, node: &str) -> usize {
    flow.stats().node(node).unwrap().cached()
}

pub fn stats_of(flow: &Flow, node: &str) -> NodeStats {
    let stats = flow.stats();
    stats.node(node).unwrap_or_else(|| panic!("no `{node}` in\n{stats}")).clone()
}

/// For a flow at rest whose nodes give at most one item for each that they take.
#[track_caller]
pub fn assert_all_counted(flow: &Flow) {
    let stats = flow.stats();
    for node in stats.nodes() {
        let gone = node.items_out() + node.skipped() + node.dropped() + node.caught();
        assert_eq!(node.items_in(), gone + (node.running() + node.cached()) as u64, "\n{stats:#}");
    }
}

/// Starts a flow with one inlet, called `head`, and whatever `wire_up` puts below it.
pub fn below_inlet<R>(wire_up: impl FnOnce(Wire<'_, u32>) -> R) -> (Inlet<u32>, R, Flow) {
    let plumbing = Plumbing::new();
    let (inlet, wire) = plumbing.inlet(named("head"));
    let ends = wire_up(wire);
    (inlet, ends, plumbing.start().unwrap())
}

/// Starts a flow with one source, called `head`, and whatever `wire_up` puts below it.
pub fn below<T: Send + 'static, R>(
    source: Source<T>,
    wire_up: impl FnOnce(Wire<'_, T>) -> R,
) -> (R, Flow) {
    let plumbing = Plumbing::new();
    let ends = wire_up(plumbing.source(source.meta("name", "head")));
    (ends, plumbing.start().unwrap())
}

/// Routes each number to the arm that is labelled with its remainder.
pub fn by_remainder<const N: usize>(wire: Wire<'_, u32>) -> [Wire<'_, u32>; N] {
    let mut route = wire.route();
    let (arms, wires): (Vec<_>, Vec<_>) = (0..N).map(|n| route.arm::<u32>(n.to_string())).unzip();
    route.by(move |n, choice| choice.to(arms[n as usize % N], n));
    wires.try_into().unwrap()
}

pub fn live_tasks() -> usize {
    tokio::runtime::Handle::current().metrics().num_alive_tasks()
}

/// An error that is not `Clone`.
#[derive(Debug, PartialEq)]
pub struct Boom(pub u32);

impl std::fmt::Display for Boom {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "boom at {}", self.0)
    }
}

impl std::error::Error for Boom {}

#[derive(Clone, Default, Debug)]
pub struct Counter(Arc<AtomicUsize>);

impl Counter {
    pub fn bump(&self) {
        self.0.fetch_add(1, SeqCst);
    }

    pub fn get(&self) -> usize {
        self.0.load(SeqCst)
    }

    pub fn hook(&self) -> impl FnOnce() + Send + use<> {
        let counter = self.clone();
        move || counter.bump()
    }

    /// A value that bumps the counter when it is dropped.
    pub fn guard(&self) -> Guard {
        Guard(self.clone())
    }
}

#[derive(Debug)]
pub struct Guard(Counter);

impl Guard {
    /// Makes a closure capture the guard.
    pub fn hold(&self) {}
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.0.bump();
    }
}

pub struct Log<T>(Arc<Mutex<Vec<T>>>);

impl<T: Clone + Send + 'static> Log<T> {
    pub fn new() -> Self {
        Self(Arc::default())
    }

    pub fn push(&self, entry: T) {
        self.0.lock().unwrap().push(entry);
    }

    pub fn get(&self) -> Vec<T> {
        self.0.lock().unwrap().clone()
    }

    pub fn sink(&self) -> Sink<T> {
        let log = self.clone();
        sink::each(move |item| log.push(item))
    }
}

impl<T> Clone for Log<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

/// Panics without the noise of the panic hook.
pub fn explode(message: &'static str) -> ! {
    std::panic::resume_unwind(Box::new(message))
}

pub fn panic_message(code: impl FnOnce()) -> String {
    let payload = std::panic::catch_unwind(std::panic::AssertUnwindSafe(code)).unwrap_err();
    let literal = payload.downcast_ref::<&str>().map(|text| text.to_string());
    literal.or_else(|| payload.downcast_ref::<String>().cloned()).unwrap()
}
