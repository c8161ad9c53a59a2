//! What it costs to know when an item is stored.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use recipience::sink::Sink;
use recipience::source::Source;
use recipience::{Inlet, Plumbing, Recipience, Wire, sink, source};
use tokio::runtime::Runtime;
use tokio::sync::oneshot;
use tokio::task::JoinSet;

use crate::table::duel;
use crate::task::{in_task, nanoseconds_each};

const MESSAGES: u64 = 1_000_000;
const BATCH: usize = 500;
const CALLERS: u64 = 1_000;
const CALLS_EACH: u64 = 300;

pub fn run(runtime: &Runtime) {
    acks::<&str>(runtime, "&str");
    acks::<String>(runtime, "String");
    let (receipts, oneshots) =
        (|| in_task(runtime, with_receipts()), || in_task(runtime, with_oneshots()));
    duel("receipts for 1000 callers", "a oneshot in each item", receipts, oneshots);
}

fn acks<Text: Payload>(runtime: &Runtime, name: &str) {
    let ours = || in_task(runtime, with_ack::<Text>());
    let (none, counters) =
        (|| in_task(runtime, with_no_ack::<Text>()), || in_task(runtime, with_counters::<Text>()));
    duel(&format!("ack, against none, {name}"), "the same with no ack", ours, none);
    duel(&format!("ack, against a counter, {name}"), "a counter in each item", ours, counters);
}

trait Payload: From<&'static str> + AsRef<str> + Send + 'static {}

impl Payload for &'static str {}
impl Payload for String {}

fn messages<Text: Payload>() -> Source<(u64, Text)> {
    const PAYLOADS: [&str; 4] = ["21.5", "-3.25", "1013.2", "0.004"];
    source::iter((0..MESSAGES).map(|offset| (offset, PAYLOADS[offset as usize % 4].into())))
}

/// Each row carries a `Rider` along, and `stored` gets that.
fn parse_batch_and_store<Rider: Send + 'static, Text: Payload>(
    wire: Wire<'_, (Rider, Text)>,
    mut stored: impl FnMut(Rider) + Send + 'static,
) {
    let parse =
        |(rider, text): (Rider, Text)| text.as_ref().parse::<f64>().map(|value| (rider, value));
    let store = move |rows: Vec<(Rider, f64)>| {
        black_box(&rows);
        rows.into_iter().for_each(|(rider, _)| stored(rider));
    };
    wire.pipe(Recipience::new().try_convert(parse))
        .pipe(Recipience::new().batch(BATCH, Duration::from_millis(1)))
        .pipe(sink::each(store));
}

/// Checks that the offsets come in order.
fn committing(next: &Arc<AtomicU64>) -> impl FnMut(u64) + Send + use<> {
    let next = Arc::clone(next);
    move |offset| {
        assert_eq!(next.load(Relaxed), offset);
        next.store(offset + 1, Relaxed);
    }
}

async fn timed(wire_up: impl FnOnce(&Plumbing, &Arc<AtomicU64>)) -> f64 {
    let (began, plumbing, committed) = (Instant::now(), Plumbing::new(), Arc::default());
    wire_up(&plumbing, &committed);
    plumbing.start().unwrap().await.unwrap();
    assert_eq!(committed.load(Relaxed), MESSAGES);
    nanoseconds_each(began, MESSAGES)
}

async fn with_no_ack<Text: Payload>() -> f64 {
    timed(|plumbing, done| {
        parse_batch_and_store(plumbing.source(messages::<Text>()), committing(done))
    })
    .await
}

async fn with_ack<Text: Payload>() -> f64 {
    timed(|plumbing, done| {
        let wire = plumbing.source(messages::<Text>());
        wire.ack(|&(offset, _)| offset).pipe(sink::each(committing(done)));
        parse_batch_and_store(wire, drop);
    })
    .await
}

/// Each item has a count of the branches that have yet to store it, and the last commits its offset.
async fn with_counters<Text: Payload>() -> f64 {
    timed(|plumbing, done| {
        let mut commit = committing(done);
        let counted = messages::<Text>().convert(|(offset, text)| (Arc::new(offset), text));
        parse_batch_and_store(plumbing.source(counted), move |count| {
            Arc::into_inner(count).into_iter().for_each(&mut commit);
        });
    })
    .await
}

/// Callers each make a request, and wait for its answer before the next.
async fn serve<Request, Call>(
    store: Sink<Vec<Request>>,
    call: impl Fn(Inlet<Request>) -> Call,
) -> f64
where
    Request: Send + 'static,
    Call: Future<Output = ()> + Send + 'static,
{
    let (began, plumbing) = (Instant::now(), Plumbing::new());
    let (requests, wire) = plumbing.inlet(Recipience::new());
    wire.pipe(Recipience::new().batch(100, Duration::from_millis(1))).pipe(store.name("store"));
    let mut flow = plumbing.start().unwrap();
    JoinSet::from_iter((0..CALLERS).map(|_| call(requests.clone()))).join_all().await;
    drop(requests);
    (&mut flow).await.unwrap();
    assert_eq!(flow.stats().nodes()[0].items_out(), CALLERS * CALLS_EACH);
    nanoseconds_each(began, CALLERS * CALLS_EACH)
}

async fn with_receipts() -> f64 {
    serve(sink::each(|rows: Vec<u64>| drop(black_box(rows))), async |requests| {
        for row in 0..CALLS_EACH {
            requests.send(row).await.unwrap();
            requests.receipt().await.unwrap();
        }
    })
    .await
}

async fn with_oneshots() -> f64 {
    let store = |rows: Vec<(u64, oneshot::Sender<()>)>| {
        black_box(rows).into_iter().for_each(|(_, caller)| caller.send(()).unwrap());
    };
    serve(sink::each(store), async |requests| {
        for row in 0..CALLS_EACH {
            let (caller, answer) = oneshot::channel();
            requests.send((row, caller)).await.unwrap();
            answer.await.unwrap();
        }
    })
    .await
}
