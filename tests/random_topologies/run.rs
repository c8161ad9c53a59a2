//! Wires a plan by hand and runs it.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicIsize, AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::{StreamExt, TryStreamExt, stream};
use recipience::source::Source;
use recipience::{
    Error, Hub, Inlet, Outlet, Plumbing, Recipience, Stats, Wire, audit, sink, source,
};
use tokio::task::{JoinHandle, yield_now};
use tokio::time::{sleep, timeout};

use crate::model::Joinings;
use crate::nodes::{converting, relay};
use crate::plan::{Guest, Label, Listener, Plan, Producer, SinkStyle, arm_for};

pub const TICK: Duration = Duration::from_millis(1);

pub struct Outcome {
    pub result: Result<(), Error>,
    pub stats: Stats,
    /// By node: what its listener heard, and the error that followed.
    pub heard: Vec<(usize, Vec<Label>, Option<Error>)>,
    /// By node: the items whose errors its catch got.
    pub caught: Vec<(usize, Vec<Label>)>,
    /// By node: how many items its inlet accepted.
    pub accepted: Vec<(usize, u64)>,
    pub joinings: Joinings,
    pub items_alive: isize,
}

pub struct Item {
    pub label: Label,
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

#[derive(Debug)]
pub struct Refused(pub Label);

impl std::fmt::Display for Refused {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{self:?}")
    }
}

impl std::error::Error for Refused {}

type Heard = Arc<Mutex<Vec<Label>>>;
type Listening = (Heard, JoinHandle<Option<Error>>);

/// The wires that wait for their node, by the nodes at their two ends.
type Wires<'p> = BTreeMap<(usize, usize), Wire<'p, Item>>;

struct Rig<'a> {
    plan: &'a Plan,
    alive: Arc<AtomicIsize>,
    /// By node: how many items its producer has made.
    made: Arc<[AtomicU32]>,
    producers: Vec<(usize, JoinHandle<u64>)>,
    listeners: Vec<(usize, Listening)>,
    catches: Vec<(usize, Heard)>,
    joinings: Joinings,
}

pub async fn run(plan: &Plan) -> Outcome {
    let mut rig = Rig::new(plan);
    let mut plumbing = plumbing(plan);
    let finding = audit::watch(&mut plumbing, plan.shuffle);
    let mut waiting = rig.wire(&plumbing);
    let mut flow = plumbing.hold().unwrap();
    rig.admit(&mut waiting, None);
    flow.start();
    let last_stop = plan.abort_after.max(plan.drain_after);
    let last_turn = plan.guests.iter().map(|guest| guest.joins_after).fold(last_stop, Ord::max);
    for turn in last_turn.into_iter().flat_map(|last| 0..=last) {
        rig.admit(&mut waiting, Some(turn));
        if plan.drain_after == Some(turn) {
            flow.drain();
        }
        if plan.abort_after == Some(turn) {
            flow.abort();
        }
        yield_now().await;
    }

    let (mut heard, mut accepted) = (Vec::new(), Vec::new());
    let ended = timeout(Duration::from_secs(60), async {
        let result = (&mut flow).await;
        for (index, (labels, task)) in rig.listeners {
            let error = task.await.unwrap();
            heard.push((index, labels.lock().unwrap().clone(), error));
        }
        for (index, task) in rig.producers {
            accepted.push((index, task.await.unwrap()));
        }
        result
    });
    let result = ended.await.unwrap_or_else(|_| panic!("it hangs\n{:#}", flow.stats()));
    assert_eq!(finding.get(), None);
    let caught =
        rig.catches.iter().map(|(index, log)| (*index, log.lock().unwrap().clone())).collect();
    let (joinings, items_alive) = (rig.joinings, rig.alive.load(SeqCst));
    Outcome { result, stats: flow.stats(), heard, caught, accepted, joinings, items_alive }
}

fn plumbing(plan: &Plan) -> Plumbing {
    let plumbing = Plumbing::new().fail_fast(plan.fail_fast);
    let plumbing = plan.capacity.into_iter().fold(plumbing, Plumbing::capacity);
    plan.read_ahead.into_iter().fold(plumbing, Plumbing::read_ahead)
}

impl<'a> Rig<'a> {
    fn new(plan: &'a Plan) -> Self {
        Self {
            plan,
            alive: Arc::default(),
            made: plan.nodes.iter().map(|_| AtomicU32::new(0)).collect(),
            producers: Vec::new(),
            listeners: Vec::new(),
            catches: Vec::new(),
            joinings: Joinings::new(),
        }
    }

    /// Wires all but the guests, and gives each of those a hub.
    fn wire(&mut self, plumbing: &Plumbing) -> Vec<(&'a Guest, Hub<Item>)> {
        let (plan, mut wires) = (self.plan, Wires::new());
        for index in (0..plan.nodes.len()).filter(|&index| plan.guest_with(index).is_none()) {
            let wire = self.fed(index, &mut wires).unwrap_or_else(|| self.head(index, plumbing));
            self.lead_on(index, wire, &mut wires);
        }
        let hub = |guest: &Guest| wires[&(guest.host, guest.nodes.start)].branch().hub();
        plan.guests.iter().map(|guest| (guest, hub(guest))).collect()
    }

    /// Adds the guests whose turn it is, and drops their hubs.
    fn admit(&mut self, waiting: &mut Vec<(&Guest, Hub<Item>)>, turn: Option<u32>) {
        for (guest, hub) in waiting.iter().filter(|(guest, _)| guest.joins_after == turn) {
            let joined = hub.fork_with(|from_host| {
                let fed =
                    self.plan.fed_by(guest.host).into_iter().filter(|to| guest.nodes.contains(to));
                let mut wires = fed.map(|to| ((guest.host, to), from_host.branch())).collect();
                for index in guest.nodes.clone() {
                    let wire = self.fed(index, &mut wires).unwrap();
                    self.lead_on(index, wire, &mut wires);
                }
            });
            joined.unwrap();
            if turn.is_some() {
                let made = self.made.iter().map(|made| made.load(SeqCst)).collect();
                self.joinings.insert(guest.nodes.start, made);
            }
        }
        waiting.retain(|(guest, _)| guest.joins_after != turn);
    }

    fn fed<'p>(&self, index: usize, wires: &mut Wires<'p>) -> Option<Wire<'p, Item>> {
        let node = &self.plan.nodes[index];
        let input = node
            .inputs
            .iter()
            .map(|&from| wires.remove(&(from, index)).unwrap())
            .reduce(Wire::merge)?;
        Some(input.pipe(relay(index, node)))
    }

    fn head<'p>(&mut self, index: usize, plumbing: &'p Plumbing) -> Wire<'p, Item> {
        let node = &self.plan.nodes[index];
        let (producer, alive, made) =
            (node.producer, Arc::clone(&self.alive), Arc::clone(&self.made));
        let items = (0..producer.items).map(move |number| {
            made[index].fetch_add(1, SeqCst);
            Item::new(Label::new(index, number), &alive)
        });
        if node.is_source() {
            return plumbing.source(converting(pulled(items, producer), index, node));
        }
        let (inlet, wire) = plumbing.inlet(relay(index, node));
        self.producers.push((index, tokio::spawn(produce(inlet, items, producer))));
        wire
    }

    fn lead_on<'p>(&mut self, index: usize, wire: Wire<'p, Item>, wires: &mut Wires<'p>) {
        let (node, fed) = (&self.plan.nodes[index], self.plan.fed_by(index));
        if node.catches {
            self.catches.push((index, catch(&wire, index)));
        }
        if fed.is_empty() {
            self.listeners.push((index, listen(wire, node.listener)));
        } else if node.routes {
            let mut route = wire.route();
            let (arms, ends): (Vec<_>, Vec<_>) =
                fed.iter().map(|to| route.arm(to.to_string())).unzip();
            route.by(move |item, choice| {
                if let Some(arm) = arm_for(item.label, &arms) {
                    choice.to(arm, item);
                }
            });
            wires.extend(fed.iter().map(|&to| (index, to)).zip(ends));
        } else {
            wires.extend(fed.iter().map(|&to| ((index, to), wire.branch())));
        }
    }
}

pub async fn dawdle(turns: u32) {
    for _ in 0..turns {
        yield_now().await;
    }
}

fn pulled(items: impl Iterator<Item = Item> + Send + 'static, producer: Producer) -> Source<Item> {
    let ending = producer.ends_in_error.then_some(Err("on purpose"));
    let results = stream::iter((1u32..).zip(items.map(Ok).chain(ending)));
    source::try_stream(results.then(move |(place, result)| async move {
        dawdle(producer.awaits_every.is_some_and(|period| place % period == 0).into()).await;
        result
    }))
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

fn catch(wire: &Wire<'_, Item>, index: usize) -> Heard {
    let heard = Heard::default();
    let log = Arc::clone(&heard);
    let errors = sink::each_async(move |error: Error| {
        log.lock().unwrap().push(error.downcast_ref::<Refused>().unwrap().0);
        dawdle(index as u32 % 2)
    });
    let capacity = [1, 9, usize::MAX][index % 3];
    wire.catch().pipe(errors.capacity(capacity).meta("name", format!("catch {index}")));
    heard
}

fn listen(wire: Wire<'_, Item>, listener: Listener) -> Listening {
    let heard = Heard::default();
    let log = Arc::clone(&heard);
    let hear = move |item: Item| log.lock().unwrap().push(item.label);
    let outlet = match listener {
        Listener::Sink(style) => {
            let sink = match style {
                SinkStyle::Each => sink::each(hear),
                SinkStyle::Blocking => sink::each_blocking(hear),
                SinkStyle::Consume => sink::consume(|items: Outlet<Item>| items.each(hear)),
            };
            wire.pipe(sink.meta("name", "sink"));
            return (heard, tokio::spawn(async { None }));
        }
        Listener::Bridged => {
            let (inlet, outlet) = Recipience::new().capacity(9).split();
            wire.pipe(sink::inlet(inlet).meta("name", "sink"));
            outlet
        }
        _ => wire.outlet(),
    };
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
        Listener::Stalling(period) => {
            for count in 0.. {
                if count % period == 0 {
                    sleep(TICK).await;
                }
                let Some(item) = outlet.try_next().await? else { break };
                hear(item);
            }
            Ok(())
        }
        _ => outlet.each(hear).await,
    }
}
