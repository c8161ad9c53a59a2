//! How a backlog of slow items shares a runtime: what it gets, and what it leaves to others.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};
use std::{hint, thread};

use futures::future::BoxFuture;
use recipience::{Recipience, plumbing, sink};
use tokio::runtime::{Builder, Runtime};
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use crate::item::{Checksum, items};
use crate::peers::{Drain, Push, singly};
use crate::support::{is_chosen, quantile, samples};
use crate::table::{DUEL_ROUNDS, duel, print};

const PEER: &str = "a tokio channel and task";

const PAIRS: usize = 8;
const TURN_WORK: Duration = Duration::from_micros(100);
const SINK_WORK: Duration = Duration::from_micros(20);
const WINDOW: Duration = Duration::from_millis(500);
/// More than the sink could take in the window with a worker to itself.
const SINK_BACKLOG: u64 = 100_000;

const TICK: Duration = Duration::from_millis(1);
const CONVERT_WORK: Duration = Duration::from_micros(100);
const CONVERT_BACKLOG: u64 = 10_000;

pub fn run(runtime: &Runtime) {
    sink_beside_busy_tasks(runtime);
    duel(
        "fairness: timer beside a convert",
        PEER,
        || worst_lateness(singly(Recipience::new().convert(slow_convert).split()), |item| item),
        || worst_lateness(singly(mpsc::unbounded_channel()), slow_convert),
    );
}

fn work_for(duration: Duration) {
    let began = Instant::now();
    while began.elapsed() < duration {
        hint::spin_loop();
    }
}

#[derive(Default)]
struct Progress {
    taken: AtomicU64,
    turns: AtomicU64,
    /// From then on the sink costs nothing, so that the whole backlog can be checked.
    is_over: AtomicBool,
}

impl Progress {
    fn take(&self, item: u64) {
        if !self.is_over.load(Relaxed) {
            work_for(SINK_WORK);
        }
        assert_eq!(self.taken.fetch_add(1, Relaxed), item);
    }
}

/// Fills a backlog, and gives the future that starts its sink and awaits the end.
type Backlog = fn(Arc<Progress>) -> BoxFuture<'static, ()>;

const BACKLOGS: [Backlog; 2] = [
    |progress| {
        let (a, b) = (Recipience::new(), sink::each(move |item| progress.take(item)));
        let net = plumbing!(a => pipe(b); start = false);
        (0..SINK_BACKLOG).for_each(net.a.callback());
        Box::pin(async move { net.flow.await.unwrap() })
    },
    |progress| {
        let (sender, mut receiver) = mpsc::unbounded_channel();
        (0..SINK_BACKLOG).for_each(|item| sender.push(item));
        Box::pin(async move {
            while let Some(item) = receiver.recv().await {
                progress.take(item);
            }
        })
    },
];

fn sink_beside_busy_tasks(runtime: &Runtime) {
    let row = "fairness: sink beside busy tasks";
    if !is_chosen(row) {
        return;
    }
    // A sink could win by starving its neighbours, so their rate is shown too.
    let mut turns = [Vec::new(), Vec::new()];
    let times = samples(2, DUEL_ROUNDS, |index| {
        let rates = share_workers(runtime, BACKLOGS[index]);
        turns[index].push(rates.turns);
        1e9 / rates.items
    });
    print(row, &["recipience", PEER], &times);
    let turns = turns.map(|mut turns| quantile(&mut turns[1..], 0.5));
    let rate = |index: usize| 1e9 / quantile(&mut times[index].clone(), 0.5);
    println!("    items a second: {:.0} against {:.0}", rate(0), rate(1));
    println!("    the busy tasks' turns a second: {:.0} against {:.0}", turns[0], turns[1]);
}

struct Rates {
    items: f64,
    turns: f64,
}

fn share_workers(runtime: &Runtime, backlog: Backlog) -> Rates {
    let progress = Arc::new(Progress::default());
    let sinking = backlog(Arc::clone(&progress));
    let mut players = JoinSet::new();
    for _ in 0..PAIRS {
        let ((ping, pings), (pong, pongs)) = (mpsc::channel(1), mpsc::channel(1));
        ping.try_send(()).unwrap();
        players.spawn(play(pings, pong, Arc::clone(&progress)));
        players.spawn(play(pongs, ping, Arc::clone(&progress)));
    }

    let began = Instant::now();
    let sinking = runtime.spawn(sinking);
    thread::sleep(WINDOW);
    let rate = |count: &AtomicU64| count.load(Relaxed) as f64 / began.elapsed().as_secs_f64();
    let rates = Rates { items: rate(&progress.taken), turns: rate(&progress.turns) };

    progress.is_over.store(true, Relaxed);
    runtime.block_on(players.shutdown());
    runtime.block_on(sinking).unwrap();
    assert_eq!(progress.taken.load(Relaxed), SINK_BACKLOG);
    rates
}

async fn play(mut ball: mpsc::Receiver<()>, partner: mpsc::Sender<()>, progress: Arc<Progress>) {
    while ball.recv().await.is_some() {
        work_for(TURN_WORK);
        progress.turns.fetch_add(1, Relaxed);
        if partner.send(()).await.is_err() {
            break;
        }
    }
}

fn slow_convert(item: u64) -> u64 {
    work_for(CONVERT_WORK);
    item + 1
}

/// The latest that a timer fires, on one thread, while a listener drains the backlog.
fn worst_lateness(
    (sender, receiver): (impl Push<u64>, impl Drain<u64>),
    convert: fn(u64) -> u64,
) -> f64 {
    items(CONVERT_BACKLOG).for_each(move |item| sender.push(item));
    Builder::new_current_thread().enable_time().build().unwrap().block_on(async {
        let listener = tokio::spawn(receiver.drain(convert));
        let mut worst = Duration::ZERO;
        while !listener.is_finished() {
            let due = Instant::now() + TICK;
            tokio::time::sleep_until(due.into()).await;
            worst = worst.max(due.elapsed());
        }
        assert_eq!(listener.await.unwrap(), Checksum::of(1..=CONVERT_BACKLOG));
        worst.as_nanos() as f64
    })
}
