//! Wires a plan by hand and runs it.

use std::time::Duration;

use futures::FutureExt;
use futures::future::{BoxFuture, join_all};
use recipience::audit::{self, Finding};
use recipience::{Error, Flow, Hub, Inlet, Outlet, Plumbing, Recipience, Wire, sink};
use tokio::task::{JoinHandle, yield_now};
use tokio::time::timeout;

use super::ends::{self, Witness};
use super::heads::Producer;
use super::item::Item;
use super::oracle::{Branch, Claim, Oracle};
use super::plan::*;
use super::{receipts, stages};

struct Rig<'a> {
    plan: &'a Plan,
    oracle: Oracle,
    /// The first is the plan's own, and a `sink::inlet` feeds each other.
    flows: Vec<Option<Flow>>,
    /// That which is being wired.
    flow: usize,
    audits: Vec<Finding>,
    tasks: Vec<JoinHandle<()>>,
    inlets: Vec<(Producer, Inlet<Item>)>,
    guests: Vec<(Option<u32>, &'a Guest, Hub<Item>)>,
}

pub async fn run(plan: &Plan) {
    let mut rig = Rig::new(plan);
    rig.add_flow(|rig, plumbing| {
        let wire = rig.head(&plan.head, plumbing);
        rig.chain(wire, &plan.chain, Some(plumbing));
    });
    rig.admit(None);
    rig.main().start();
    let mut answers = Vec::new();
    let turns = rig.guests.iter().filter_map(|it| it.0).chain(plan.events.iter().map(|it| it.0));
    for turn in turns.max().into_iter().flat_map(|last| 0..=last) {
        rig.admit(Some(turn));
        answers
            .extend(plan.events.iter().filter(|it| it.0 == turn).filter_map(|it| rig.cause(it.1)));
        yield_now().await;
    }

    let mut stage = "the flows";
    let results = timeout(Duration::from_secs(60), async {
        let results = join_all(rig.flows.iter_mut().flatten()).await;
        stage = "a flush or a receipt after the end";
        answers.push(rig.flush());
        answers.extend(rig.inlets.iter().map(|(producer, inlet)| producer.receipt(inlet)));
        join_all(answers).await;
        stage = "a listener or a producer";
        join_all(&mut rig.tasks).await.into_iter().for_each(Result::unwrap);
        results
    });
    let results = results.await;
    let verdict = match &results {
        Ok(results) => rig.oracle.lock().conclude(results),
        Err(_) => Err(format!("it hangs in {stage}")),
    };
    assert_eq!(rig.audits.iter().find_map(|audit| audit.get()), None);
    if let Err(finding) = verdict {
        let stats = rig.flows.iter().flatten().map(|flow| format!("{:#}\n", flow.stats()));
        panic!("{finding}\n{results:?}\n{}", String::from_iter(stats));
    }
}

impl<'a> Rig<'a> {
    fn new(plan: &'a Plan) -> Self {
        let oracle = Oracle::default();
        oracle.lock().has_keepers = plan.has_keepers;
        Self {
            plan,
            oracle,
            flows: Vec::new(),
            flow: 0,
            audits: Vec::new(),
            tasks: Vec::new(),
            inlets: Vec::new(),
            guests: Vec::new(),
        }
    }

    fn main(&self) -> &Flow {
        self.flows[0].as_ref().unwrap()
    }

    fn flush(&self) -> BoxFuture<'static, ()> {
        let flow = self.main().handle();
        receipts::ask(&self.oracle, Claim::Flush, move || flow.flush()).boxed()
    }

    fn cause(&self, event: Event) -> Option<BoxFuture<'static, ()>> {
        self.oracle.lock().has_trouble |= match event {
            Event::Flush => false,
            // A hub stops caching for its first branch.
            Event::Drain => !self.guests.is_empty(),
            Event::Abort | Event::AbortBelow => true,
        };
        self.oracle.lock().has_kept_back |=
            matches!(event, Event::Drain) && self.plan.has_whole_windows;
        match event {
            Event::Flush => return Some(self.flush()),
            Event::Drain => self.main().drain(),
            Event::Abort => self.main().abort(),
            Event::AbortBelow => self.flows.last()?.as_ref()?.abort(),
        }
        None
    }

    /// All but the first start at once.
    fn add_flow<R>(&mut self, wire_up: impl FnOnce(&mut Self, &Plumbing) -> R) -> R {
        let plumbing = Plumbing::new().fail_fast(self.plan.fail_fast);
        let mut plumbing = self.plan.capacity.into_iter().fold(plumbing, Plumbing::capacity);
        self.audits.push(audit::watch(&mut plumbing, self.plan.shuffle));
        let outer = std::mem::replace(&mut self.flow, self.flows.len());
        self.flows.push(None);
        let ends = wire_up(self, &plumbing);
        let flow = if self.flow == 0 { plumbing.hold() } else { plumbing.start() };
        self.flows[std::mem::replace(&mut self.flow, outer)] = Some(flow.unwrap());
        ends
    }

    /// Adds the guests whose turn it is, and drops their hubs.
    fn admit(&mut self, turn: Option<u32>) {
        let (due, later) = self.guests.drain(..).partition::<Vec<_>, _>(|guest| guest.0 == turn);
        self.guests = later;
        for (_, guest, hub) in due {
            match guest {
                Guest::Fork(chain) => hub.fork_with(|wire| self.chain(wire, chain, None)).unwrap(),
                Guest::Subscriber { with_history } => {
                    let hub = if *with_history { hub.keep_last(3) } else { hub };
                    hub.subscribe(sink::each(drop));
                }
            }
        }
    }

    fn head<'p>(&mut self, head: &'a Head, plumbing: &'p Plumbing) -> Wire<'p, Item> {
        let Head { feed, budget, node } = head;
        let producer = Producer {
            oracle: self.oracle.clone(),
            head: self.oracle.lock().add_head(*budget),
            may_discard: node.settings.discards(),
            is_drained: self.plan.events.iter().any(|it| matches!(it.1, Event::Drain)),
        };
        let may_wait = !self.plan.has_idlers;
        let patient =
            |asking: &Option<Asking>| asking.map(|it| Asking { waits: it.waits && may_wait, ..it });
        let mut open = || {
            let relay = stages::relay(node, &self.oracle);
            let relay = budget.iter().fold(relay, |it, &limit| it.budget(limit, Item::weight));
            let (inlet, wire) = plumbing.inlet(relay);
            self.inlets.push((producer.clone(), inlet.clone()));
            (inlet, wire)
        };
        let wire = match feed {
            Feed::Source(supply) => {
                self.oracle.lock().has_trouble |= supply.failure.is_some();
                let source = producer.source(*supply).0;
                let source =
                    budget.iter().fold(source, |it, &limit| it.budget(limit, Item::weight));
                plumbing.source(stages::staged(source, node, &self.oracle))
            }
            Feed::Sent(supply, asking) => {
                let (inlet, wire) = open();
                self.tasks.push(tokio::spawn(producer.send(inlet, *supply, patient(asking))));
                wire
            }
            Feed::Attached(supplies, asking) => {
                let (inlet, wire) = open();
                self.tasks.push(tokio::spawn(producer.attach(
                    inlet,
                    supplies.clone(),
                    patient(asking),
                )));
                wire
            }
        };
        self.sides(wire, node)
    }

    /// Adds a node's acks and its catch.
    fn sides<'p>(&mut self, wire: Wire<'p, Item>, node: &'a Node) -> Wire<'p, Item> {
        for (siblings, Ack { witness, chain, may_leave, may_fail }) in node.acks.iter().enumerate()
        {
            let aborts =
                self.plan.events.iter().any(|it| matches!(it.1, Event::Abort | Event::AbortBelow));
            let is_sheltered = !(*may_leave || *may_fail || aborts || self.plan.fail_fast);
            let branch = Branch {
                flow: self.flow,
                siblings,
                may_leave: *may_leave,
                sees_the_end: witness.is_some() && is_sheltered,
            };
            let ack = self.oracle.lock().add_ack(branch);
            let tokens =
                witness.iter().fold(wire.ack(move |item| item.token(ack)), |tokens, &capacity| {
                    let witness = Recipience::new().apply(Witness(ack, self.oracle.clone()));
                    tokens.pipe(witness.capacity(capacity).name("witness"))
                });
            self.chain(tokens, chain, None);
        }
        let Some(catch) = &node.catch else { return wire };
        let recovered = self.recover(wire.catch());
        match catch {
            Catch::Apart(chain) => self.chain(recovered, chain, None),
            Catch::Rejoins => return wire.merge(recovered),
        }
        wire
    }

    fn recover<'p>(&self, errors: Wire<'p, Error>) -> Wire<'p, Item> {
        let oracle = self.oracle.clone();
        let capacity = [1, 9, usize::MAX][oracle.lock().now() as usize % 3];
        let node = Recipience::new().convert(move |error| Item::recover(&error, &oracle));
        errors.pipe(node.capacity(capacity).name("catch"))
    }

    fn chain<'p>(
        &mut self,
        wire: Wire<'p, Item>,
        chain: &'a Chain,
        plumbing: Option<&'p Plumbing>,
    ) {
        let wire = self.steps(wire, &chain.steps, plumbing);
        self.end(wire, &chain.end);
    }

    fn steps<'p>(
        &mut self,
        wire: Wire<'p, Item>,
        steps: &'a [Step],
        plumbing: Option<&'p Plumbing>,
    ) -> Wire<'p, Item> {
        steps.iter().fold(wire, |wire, step| self.step(wire, step, plumbing))
    }

    fn step<'p>(
        &mut self,
        wire: Wire<'p, Item>,
        step: &'a Step,
        plumbing: Option<&'p Plumbing>,
    ) -> Wire<'p, Item> {
        match step {
            Step::Node(node) => {
                let wire = wire.pipe(stages::relay(node, &self.oracle));
                self.sides(wire, node)
            }
            Step::Excuse => wire.pipe(Recipience::new().inspect(Item::excuse).name("excuse")),
            Step::Fork(chain) => {
                self.chain(wire.branch(), chain, plumbing);
                wire
            }
            Step::Diamond(arms) => {
                let ends = arms.iter().map(|arm| self.steps(wire.branch(), arm, plumbing));
                ends.reduce(Wire::merge).unwrap()
            }
            Step::Route(merging, apart) => {
                let mut route = wire.route();
                let count = merging.len() + apart.iter().len();
                let (arms, mut wires): (Vec<_>, Vec<_>) =
                    (0..count).map(|arm| route.arm(arm.to_string())).unzip();
                route.by(move |item: Item, choice| {
                    match arms.get(item.number as usize / 2 % (count + 1)) {
                        Some(&arm) => choice.to(arm, item),
                        None => item.handle(),
                    }
                });
                apart.iter().for_each(|chain| self.chain(wires.pop().unwrap(), chain, plumbing));
                let ends = wires
                    .into_iter()
                    .zip(merging)
                    .map(|(wire, arm)| self.steps(wire, arm, plumbing));
                ends.reduce(Wire::merge).unwrap()
            }
            Step::Merge(head, steps) => {
                let other = self.head(head, plumbing.unwrap());
                wire.merge(self.steps(other, steps, plumbing))
            }
        }
    }

    fn end(&mut self, wire: Wire<'_, Item>, end: &'a End) {
        match end {
            End::Outlet(listener) => self.listen(wire.outlet(), *listener),
            End::Sink { kind, settings, failure, catch } => {
                let sink =
                    ends::sink(*kind, *failure, &self.oracle).concurrency(settings.concurrency);
                let sink = if settings.is_parallel { sink.parallel() } else { sink };
                let sink = stages::bounded(sink, *settings, &self.oracle).name("sink");
                match catch {
                    Some(chain) => {
                        self.chain(self.recover(wire.pipe_catching(sink).1), chain, None)
                    }
                    None => wire.pipe(sink),
                }
            }
            End::Flow(node, chain) => {
                let inlet = self.add_flow(|rig, plumbing| {
                    let (inlet, wire) = plumbing.inlet(stages::relay(node, &rig.oracle));
                    let wire = rig.sides(wire, node);
                    rig.chain(wire, chain, None);
                    inlet
                });
                wire.pipe(sink::inlet(inlet).name("bridge"));
            }
            End::Split(node, listener) => {
                let (inlet, outlet) = stages::relay(node, &self.oracle).split();
                wire.pipe(sink::inlet(inlet).name("bridge"));
                self.listen(outlet, *listener);
            }
            End::Hub(guests) => {
                let hub = wire.hub();
                self.guests.extend(guests.iter().map(|(turn, guest)| (*turn, guest, hub.clone())));
            }
        }
    }

    fn listen(&mut self, outlet: Outlet<Item>, listener: Listener) {
        self.tasks
            .push(tokio::spawn(ends::listen(outlet, listener, self.oracle.clone()).map(drop)));
    }
}
