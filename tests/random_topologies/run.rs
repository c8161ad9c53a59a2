//! Wires a plan by hand and runs it.

use std::sync::atomic::{AtomicIsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use futures::{StreamExt, TryStreamExt, stream};
use recipience::{Error, Inlet, Outlet, Plumbing, Recipience, Stats, Wire, role, sink, source};
use tokio::task::{JoinHandle, yield_now};

use crate::plan::{Label, Listener, Node, Plan, Producer, Style};

pub struct Outcome {
    pub result: Result<(), Error>,
    pub stats: Stats,
    /// By node: what its listener heard, and the error that followed.
    pub heard: Vec<(usize, Vec<Label>, Option<Error>)>,
    /// By node: how many items its inlet accepted.
    pub accepted: Vec<(usize, u64)>,
    pub items_alive: isize,
}

struct Item {
    label: Label,
    alive: Arc<AtomicIsize>,
}

impl Item {
    fn new(label: Label, alive: &Arc<AtomicIsize>) -> Self {
        alive.fetch_add(1, SeqCst);
        Self { label, alive: Arc::clone(alive) }
    }
}

impl Clone for Item {
    fn clone(&self) -> Self {
        Self::new(self.label, &self.alive)
    }
}

impl Drop for Item {
    fn drop(&mut self) {
        self.alive.fetch_sub(1, SeqCst);
    }
}

type Heard = Arc<Mutex<Vec<Label>>>;

pub async fn run(plan: &Plan) -> Outcome {
    let (plumbing, alive) = (Plumbing::new().fail_fast(plan.fail_fast), Arc::default());
    let (mut producers, mut listeners) = (Vec::new(), Vec::new());
    let mut wires: Vec<Option<Wire<'_, Item>>> = Vec::new();
    for (index, node) in plan.nodes.iter().enumerate() {
        let inputs = node.inputs.iter().map(|&input| wires[input].as_ref().unwrap().branch());
        let wire = match inputs.reduce(Wire::merge) {
            Some(input) => input.pipe(relay(index, node)),
            None if node.producer.is_pulled => {
                let ending = node.producer.ends_in_error.then_some(Err("on purpose"));
                let items = items(index, node.producer, &alive).map(Ok).chain(ending);
                plumbing.source(converting(source::try_stream(stream::iter(items)), index, node))
            }
            None => {
                let (inlet, wire) = plumbing.inlet(relay(index, node));
                producers.push((
                    index,
                    tokio::spawn(produce(
                        inlet,
                        items(index, node.producer, &alive),
                        node.producer,
                    )),
                ));
                wire
            }
        };
        if plan.is_leaf(index) {
            listeners.push((index, listen(wire, node.listener)));
            wires.push(None);
        } else {
            wires.push(Some(wire));
        }
    }
    drop(wires);
    let mut flow = plumbing.start().unwrap();
    if let Some(turns) = plan.abort_after {
        dawdle(turns).await;
        flow.abort();
    }

    let result = (&mut flow).await;
    let (mut heard, mut accepted) = (Vec::new(), Vec::new());
    for (index, (labels, task)) in listeners {
        let error = task.await.unwrap();
        heard.push((index, labels.lock().unwrap().clone(), error));
    }
    for (index, task) in producers {
        accepted.push((index, task.await.unwrap()));
    }
    Outcome { result, stats: flow.stats(), heard, accepted, items_alive: alive.load(SeqCst) }
}

async fn dawdle(turns: u32) {
    for _ in 0..turns {
        yield_now().await;
    }
}

fn items(
    index: usize,
    producer: Producer,
    alive: &Arc<AtomicIsize>,
) -> impl Iterator<Item = Item> + use<> {
    let alive = Arc::clone(alive);
    (0..producer.items).map(move |number| Item::new(Label::new(index, number), &alive))
}

async fn produce(inlet: Inlet<Item>, items: impl Iterator<Item = Item>, producer: Producer) -> u64 {
    let mut accepted = 0;
    for item in items {
        dawdle(u32::from(item.label.number % 97 == 3)).await;
        accepted += u64::from(inlet.send(item).await.is_ok());
    }
    if producer.ends_in_error {
        inlet.error("on purpose");
    }
    accepted
}

fn relay(index: usize, node: &Node) -> Recipience<Item> {
    let bounded = |(capacity, policy)| Recipience::new().capacity(capacity).overflow(policy);
    converting(node.bound.map_or_else(Recipience::new, bounded), index, node)
}

fn converting<In: Send + 'static, Role: role::Gives>(
    base: Recipience<In, Item, Role>,
    index: usize,
    node: &Node,
) -> Recipience<In, Item, Role> {
    let base = base.meta("name", index).concurrency(node.concurrency);
    let base = if node.unordered { base.unordered() } else { base };
    let (fails_at, fails_by_panic) = (node.fails_at, node.fails_by_panic);
    let work = move |mut item: Item| {
        item.label = item.label.past(index);
        match fails_at == Some(item.label.number) {
            true if fails_by_panic => std::panic::resume_unwind(Box::new("on purpose")),
            true => Err("on purpose"),
            false => Ok(item),
        }
    };
    let working = match node.style {
        Style::Plain => return base,
        Style::Sync => base.try_convert(work),
        Style::Blocking => base.try_convert_blocking(work),
        Style::Through => base.through(|input| input.map_ok(|item| item)).try_convert(work),
        Style::Async => base.try_convert_async(move |item| async move {
            dawdle(item.label.number.wrapping_mul(index as u32 + 5) % 3).await;
            work(item)
        }),
    };
    let node = node.clone();
    working.filter_map(move |item| (!node.skips(item.label.number)).then_some(item))
}

fn listen(wire: Wire<'_, Item>, listener: Listener) -> (Heard, JoinHandle<Option<Error>>) {
    let heard = Heard::default();
    let log = Arc::clone(&heard);
    let hear = move |item: Item| log.lock().unwrap().push(item.label);
    if listener == Listener::Sink {
        wire.pipe(sink::each(hear).meta("name", "sink"));
        return (heard, tokio::spawn(async { None }));
    }
    let outlet = wire.outlet();
    (heard, tokio::spawn(async move { read(outlet, listener, hear).await.err() }))
}

async fn read(
    mut outlet: Outlet<Item>,
    listener: Listener,
    hear: impl Fn(Item),
) -> Result<(), Error> {
    match listener {
        Listener::LeavesAfter(count) => outlet.take(count).map_ok(hear).try_collect().await,
        Listener::InBatches(limit) => {
            let mut batch = Vec::new();
            while outlet.recv_many(&mut batch, limit).await? > 0 {
                batch.drain(..).for_each(&hear);
                yield_now().await;
            }
            Ok(())
        }
        _ => outlet.each(hear).await,
    }
}
