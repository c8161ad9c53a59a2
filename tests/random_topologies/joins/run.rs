//! Wires a plan by hand and runs it.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::future::join_all;
use futures::join;
use recipience::{Error, Inlet, Plumbing, Receipt, Recipience, Stats, Wire, audit, sink, source};
use tokio::sync::Notify;
use tokio::time::timeout;

use super::plan::{Event, Join, Plan, Step, Style};
use crate::run::{TICK, dawdle};

/// The `Arc` counts the items that are alive.
type Item = (u32, Arc<()>);

/// The news that the first `items` of a head are handled, which came when so many pairs were stored.
#[derive(Clone, Copy, Debug)]
pub struct News {
    pub head: usize,
    pub items: u32,
    pub stored: usize,
}

#[derive(Default)]
pub struct Seen {
    pub pairs: Mutex<Vec<[u32; 2]>>,
    pub tokens: Mutex<Vec<News>>,
    pub receipts: Mutex<Vec<News>>,
    /// For a flush that went well: what the inlets had accepted before it, and the pairs stored after it.
    pub flush: Mutex<Option<([u32; 2], usize)>>,
    pub has_failed: AtomicBool,
    sent: [AtomicU32; 2],
    event_is_due: Notify,
}

impl Seen {
    fn stored(&self) -> usize {
        self.pairs.lock().unwrap().len()
    }

    fn fail<T>(&self) -> Result<T, &'static str> {
        self.has_failed.store(true, SeqCst);
        Err("on purpose")
    }
}

pub struct Outcome {
    pub result: Result<(), Error>,
    pub stats: Stats,
    pub seen: Arc<Seen>,
    pub event: Option<Event>,
    pub items_alive: usize,
}

pub async fn run(plan: &Plan) -> Outcome {
    let plumbing = plan.capacity.into_iter().fold(Plumbing::new(), Plumbing::capacity);
    let plumbing = plan.read_ahead.into_iter().fold(plumbing, Plumbing::read_ahead);
    let mut plumbing = plumbing.fail_fast(plan.fail_fast);
    let finding = audit::watch(&mut plumbing, plan.shuffle);
    let (seen, alive) = (Arc::new(Seen::default()), Arc::new(()));
    let inlets = wire(plan, &plumbing, &seen, &alive);
    let mut flow = plumbing.start().unwrap();

    let producers = inlets
        .into_iter()
        .enumerate()
        .filter_map(|(head, inlet)| Some(produce(plan, head, inlet?, &seen, &alive)));
    let handle = flow.handle();
    let ending = async {
        let result = (&mut flow).await;
        seen.event_is_due.notify_one();
        result
    };
    let disturbing = async {
        let (_, event) = plan.event?;
        seen.event_is_due.notified().await;
        let sent = seen.sent.each_ref().map(|sent| sent.load(SeqCst));
        match event {
            Event::Flush if handle.flush().await.is_ok() => {
                *seen.flush.lock().unwrap() = Some((sent, seen.stored()));
            }
            Event::Flush => {}
            Event::Drain => handle.drain(),
            Event::Abort => handle.abort(),
        }
        Some(event)
    };
    let all = async { join!(ending, disturbing, join_all(producers)) };
    let ended = timeout(Duration::from_secs(60), all).await;
    let stats = flow.stats();
    assert_eq!(finding.get(), None);
    let (result, event, _) = ended.unwrap_or_else(|_| panic!("it hangs\n{stats:#}"));
    Outcome { result, stats, seen, event, items_alive: Arc::strong_count(&alive) - 1 }
}

async fn produce(plan: &Plan, head: usize, inlet: Inlet<Item>, seen: &Seen, alive: &Arc<()>) {
    let (hand_over, receipt) = tokio::sync::oneshot::channel::<(u32, Receipt)>();
    let sending = async move {
        let mut hand_over = Some(hand_over);
        for number in 0..plan.heads[head].items {
            dawdle(number % 3).await;
            if inlet.send((number, Arc::clone(alive))).await.is_err() {
                return;
            }
            seen.sent[head].fetch_add(1, SeqCst);
            if let Some(to) = hand_over.take_if(|_| plan.heads[head].receipt_after == Some(number))
            {
                to.send((number + 1, inlet.receipt())).unwrap();
            }
        }
    };
    let awaiting = async {
        let Ok((items, receipt)) = receipt.await else { return };
        if receipt.await.is_ok() {
            seen.receipts.lock().unwrap().push(News { head, items, stored: seen.stored() });
        }
    };
    join!(sending, awaiting);
}

fn wire(
    plan: &Plan,
    plumbing: &Plumbing,
    seen: &Arc<Seen>,
    alive: &Arc<()>,
) -> Vec<Option<Inlet<Item>>> {
    let heads = (0..plan.heads.len()).map(|index| head(plan, index, plumbing, seen, alive));
    let (inlets, mut wires): (Vec<_>, Vec<_>) = heads.unzip();
    let a = wires.remove(0);
    let b = wires.pop().unwrap_or_else(|| a.branch());
    let [a, b] = [(0, a), (1, b)].map(|(index, wire)| {
        let (arm, seen) = (&plan.arms[index], Arc::clone(seen));
        let (keeps, fails_at) = (arm.keeps, arm.fails_at);
        let wire = through(wire, &arm.steps);
        if keeps == 1 && fails_at.is_none() {
            return wire;
        }
        let check = move |item: Item| if Some(item.0) == fails_at { seen.fail() } else { Ok(item) };
        wire.pipe(Recipience::new().try_convert(check).filter(move |item| item.0 % keeps == 0))
    });
    let pairs = match plan.join {
        Join::Zip => a.zip(b),
        Join::Latest => a.latest(b),
        Join::WithLatest => a.with_latest(b),
    };
    let (seen, fails_after) = (Arc::clone(seen), plan.sink_fails_after);
    through(pairs, &plan.below).pipe(sink::each(move |(a, b): (Item, Item)| {
        if Some(seen.stored()) == fails_after {
            return seen.fail();
        }
        seen.pairs.lock().unwrap().push([a.0, b.0]);
        Ok(())
    }));
    inlets
}

fn head<'p>(
    plan: &Plan,
    index: usize,
    plumbing: &'p Plumbing,
    seen: &Arc<Seen>,
    alive: &Arc<()>,
) -> (Option<Inlet<Item>>, Wire<'p, Item>) {
    let (head, name) = (plan.heads[index], format!("head {index}"));
    let (due, watcher) = (plan.event.filter(|_| index == 0).map(|it| it.0), Arc::clone(seen));
    let watch = move |item: &Item| {
        if Some(item.0) == due {
            watcher.event_is_due.notify_one();
        }
    };
    let (inlet, wire) = if head.is_pulled {
        let alive = Arc::clone(alive);
        let items = source::iter((0..head.items).map(move |number| (number, Arc::clone(&alive))));
        let node = head.budget.iter().fold(items, |it, &limit| it.budget(limit, |_| 1));
        (None, plumbing.source(node.inspect(watch).name(name)))
    } else {
        let node = head.budget.iter().fold(Recipience::new(), |it, &limit| it.budget(limit, |_| 1));
        let (inlet, wire) = plumbing.inlet(node.inspect(watch).name(name));
        (Some(inlet), wire)
    };
    if head.has_ack {
        let seen = Arc::clone(seen);
        wire.ack(|item| item.0 + 1).pipe(sink::each(move |items| {
            seen.tokens.lock().unwrap().push(News { head: index, items, stored: seen.stored() });
        }));
    }
    (inlet, wire)
}

fn through<'p, T: Send + 'static>(wire: Wire<'p, T>, steps: &[Step]) -> Wire<'p, T> {
    steps.iter().fold(wire, |wire, step| {
        let (base, mut calls) =
            (step.capacity.into_iter().fold(Recipience::new(), Recipience::capacity), 0);
        wire.pipe(match step.style {
            Style::Plain => base,
            Style::Async => base.concurrency(3).convert_async(move |item| {
                calls += 1;
                let wait = dawdle(calls);
                async move { (wait.await, item).1 }
            }),
            Style::Blocking => base.convert_blocking(|item| item).concurrency(2),
            Style::Parallel => base.convert(|item| item).parallel(),
            Style::Batched => base.batch(3, TICK).flat_map(|all| all),
        })
    })
}
