//! Makes a plan from a seed.

mod stages;

use fastrand::Rng;
use recipience::Overflow;

use super::plan::*;

struct Generator {
    rng: Rng,
    nodes_left: u32,
    odds_of_trouble: u32,
    /// Without acks and budgets, the ledger begins in mid-run.
    has_ledger: bool,
    has_keepers: bool,
    has_idlers: bool,
    has_whole_windows: bool,
    /// How many places there are so far at which a branch may leave.
    exits: u32,
    /// The same, for anything that may go wrong.
    troubles: u32,
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Main,
    /// It takes no other input, since tokens that wait for their own branch would wait for ever.
    Side,
    /// It has no hub either.
    Late,
}

impl Place {
    fn aside(self) -> Self {
        if self == Self::Main { Self::Side } else { self }
    }
}

pub fn plan(seed: u64) -> Plan {
    let mut rng = Rng::with_seed(seed);
    let mut it = Generator {
        nodes_left: rng.u32(1..12),
        odds_of_trouble: [u32::MAX, 14, 5][rng.usize(..3)],
        has_ledger: rng.u8(..3) > 0,
        has_keepers: false,
        has_idlers: false,
        has_whole_windows: false,
        exits: 0,
        troubles: 0,
        rng,
    };
    let (head, mut chain) = (it.head(), it.chain(Place::Main));
    if head.node.settings.discards() && chain.steps.is_empty() {
        chain.steps.push(Step::Excuse);
    }
    let mut events = vec![Event::Flush; it.pick([0, 0, 1, 3])];
    events.extend(it.one_in(5).then_some(Event::Drain));
    events.extend(it.trouble(|it| it.pick([Event::Abort, Event::Abort, Event::AbortBelow])));
    Plan {
        head,
        chain,
        fail_fast: it.one_in(5),
        capacity: it.one_in(6).then(|| it.size()),
        shuffle: it.one_in(2).then(|| it.rng.u64(..)),
        events: events.into_iter().map(|event| (it.turn(), event)).collect(),
        has_keepers: it.has_keepers,
        has_idlers: it.has_idlers || it.has_keepers,
        has_whole_windows: it.has_whole_windows,
    }
}

impl Generator {
    fn one_in(&mut self, odds: u32) -> bool {
        crate::plan::one_in(&mut self.rng, odds)
    }

    fn pick<T: Copy, const N: usize>(&mut self, among: [T; N]) -> T {
        among[self.rng.usize(..N)]
    }

    fn size(&mut self) -> usize {
        self.pick([1, 1, 2, 5, 70])
    }

    fn turn(&mut self) -> u32 {
        let most = self.pick([4, 20, 120]);
        self.rng.u32(..most)
    }

    fn number(&mut self) -> u32 {
        let most = self.pick([3, 12, 70]);
        self.rng.u32(..most)
    }

    fn trouble<T>(&mut self, make: impl FnOnce(&mut Self) -> T) -> Option<T> {
        let happens = self.one_in(self.odds_of_trouble);
        self.troubles += u32::from(happens);
        happens.then(|| make(self))
    }

    /// Whether to add an optional part.
    fn grows(&mut self, odds: u32) -> bool {
        self.nodes_left > 0 && self.one_in(odds)
    }

    fn pause(&mut self) -> Pause {
        use Pause::*;
        self.pick([Never, Never, Turns(1), Turns(1), Turns(7), Tick(40)])
    }

    fn fatal_failure(&mut self) -> Failure {
        let number = self.number();
        self.pick([Failure::Error(number), Failure::Panic(number)])
    }

    fn failure(&mut self, is_caught: bool) -> Option<Failure> {
        match self.trouble(Self::fatal_failure) {
            panic @ Some(Failure::Panic(_)) => panic,
            _ if is_caught => Some(Failure::Caught(self.rng.u32(1..6))),
            error => error,
        }
    }

    fn supply(&mut self, is_attached: bool) -> Supply {
        let fails = self.one_in(if is_attached { 3 } else { self.odds_of_trouble });
        let failure = fails.then(|| self.fatal_failure());
        Supply { items: self.pick([0, 1, 3, 8, 8, 30, 30, 150]), pause: self.pause(), failure }
    }

    fn head(&mut self) -> Head {
        let asking = (!self.one_in(4)).then(|| Asking {
            from: self.number(),
            every: self.pick([1, 3, 20]),
            waits: self.one_in(3),
        });
        let feed = match self.rng.u8(..6) {
            0 | 1 => Feed::Source(self.supply(false)),
            2 => {
                Feed::Attached((0..self.rng.u8(1..4)).map(|_| self.supply(true)).collect(), asking)
            }
            _ => Feed::Sent(self.supply(false), asking),
        };
        let budget = (self.has_ledger && self.one_in(3)).then(|| self.pick([1, 6, 25, 200]));
        let may_discard = !matches!(feed, Feed::Source(_)) && self.one_in(8);
        Head { feed, budget, node: self.node(Place::Main, may_discard) }
    }

    fn settings(&mut self, may_discard: bool) -> Settings {
        let policy = match may_discard {
            true => self.pick([Overflow::DropOldest, Overflow::DropNewest]),
            false if self.one_in(self.odds_of_trouble.saturating_mul(4)) => Overflow::Fail,
            false => Overflow::Wait,
        };
        self.troubles += u32::from(policy == Overflow::Fail);
        Settings {
            bound: (may_discard || self.one_in(2)).then(|| (self.size(), policy)),
            concurrency: self.pick([1, 3, 20]),
            is_unordered: self.one_in(3),
            is_keyed: self.one_in(6),
            is_parallel: self.one_in(6),
        }
    }

    fn node(&mut self, place: Place, may_discard: bool) -> Node {
        let mut node = self.bare_node(may_discard, true);
        if node.stages.iter().any(|(_, failure)| matches!(failure, Some(Failure::Caught(_)))) {
            let apart = self.grows(2).then(|| Box::new(self.chain(place.aside())));
            node.catch = Some(apart.map_or(Catch::Rejoins, Catch::Apart));
        }
        while self.has_ledger && node.acks.len() < 2 && self.one_in(3 + 3 * node.acks.len() as u32)
        {
            node.acks.push(self.ack(place.aside()));
        }
        node
    }

    fn bare_node(&mut self, may_discard: bool, may_catch: bool) -> Node {
        self.nodes_left = self.nodes_left.saturating_sub(1);
        let catches = may_catch && self.one_in(5);
        let stages = (0..self.pick([0, 1, 1, 1, 2, 3])).map(|_| {
            let stage = self.stage();
            (stage, self.failure(catches).filter(|_| stage.can_fail()))
        });
        let stages = stages.collect();
        Node { settings: self.settings(may_discard), stages, catch: None, acks: Vec::new() }
    }

    fn ack(&mut self, place: Place) -> Ack {
        let (exits, troubles) = (self.exits, self.troubles);
        let witness = (!self.one_in(4)).then(|| self.pick([1, 5, usize::MAX]));
        let chain = match witness {
            Some(_) if self.grows(2) => self.chain(place),
            Some(_) => Chain { steps: Vec::new(), end: self.sink(place, false) },
            None => Chain { steps: Vec::new(), end: End::Outlet(self.listener()) },
        };
        Ack { witness, chain, may_leave: self.exits > exits, may_fail: self.troubles > troubles }
    }

    fn chain(&mut self, place: Place) -> Chain {
        let mut steps = Vec::new();
        while self.nodes_left > 0 && !self.one_in(4) {
            self.add_step(&mut steps, place);
        }
        // An outlet of its own would share the node's policy, and discard results unseen.
        if matches!(steps.last(), Some(Step::Node(node)) if node.settings.discards()) {
            steps.push(Step::Excuse);
        }
        let end = match self.rng.u8(..12) {
            0..3 => End::Outlet(self.listener()),
            3 if self.nodes_left > 0 => {
                self.exits += 1;
                End::Flow(
                    Box::new(self.node(Place::Late, false)),
                    Box::new(self.chain(Place::Late)),
                )
            }
            4 if self.one_in(2) => {
                self.exits += 1;
                End::Split(Box::new(self.bare_node(false, false)), self.listener())
            }
            5 if place != Place::Late => self.hub(&mut steps),
            _ => {
                let may_discard = self.one_in(10);
                steps.extend(may_discard.then_some(Step::Excuse));
                self.sink(place, may_discard)
            }
        };
        Chain { steps, end }
    }

    fn add_step(&mut self, steps: &mut Vec<Step>, place: Place) {
        let (kind, may_discard) = (self.rng.u8(..10), self.one_in(8));
        let may_discard = may_discard && kind >= 4;
        steps.extend(may_discard.then_some(Step::Excuse));
        let step = match kind {
            0 | 1 => Step::Fork(self.chain(place)),
            2 => Step::Route(self.arms(place, false), self.grows(2).then(|| self.chain(place))),
            3 if place == Place::Main => Step::Merge(self.head(), self.arm(place, false)),
            4 => Step::Diamond(self.arms(place, may_discard)),
            _ => Step::Node(self.node(place, may_discard)),
        };
        steps.push(step);
    }

    fn arms(&mut self, place: Place, may_discard: bool) -> Vec<Vec<Step>> {
        let first = vec![Step::Node(self.node(place, may_discard))];
        vec![first, self.arm(place, may_discard)]
    }

    fn arm(&mut self, place: Place, may_discard: bool) -> Vec<Step> {
        let mut steps =
            Vec::from_iter(self.grows(2).then(|| Step::Node(self.node(place, may_discard))));
        if self.grows(3) {
            self.add_step(&mut steps, place);
        }
        steps
    }

    fn listener(&mut self) -> Listener {
        let leaves_after = self.trouble(|it| it.number() as usize);
        self.exits += u32::from(leaves_after.is_some());
        Listener { at_once: self.pick([1, 1, 4, 100]), pause: self.pause(), leaves_after }
    }

    fn sink(&mut self, place: Place, may_discard: bool) -> End {
        self.nodes_left = self.nodes_left.saturating_sub(1);
        let kind = match self.rng.u8(..8) {
            0 | 1 => SinkKind::Sync,
            2..5 => SinkKind::Async(self.pause()),
            5 => SinkKind::Blocking,
            6 => SinkKind::Consume(self.listener()),
            _ => SinkKind::Buffered { failing_flush: self.trouble(|it| it.rng.u32(..4)) },
        };
        let catches = !matches!(kind, SinkKind::Consume(_)) && self.grows(5);
        let catch = catches.then(|| Box::new(self.chain(place.aside())));
        let settings = Settings { is_keyed: false, ..self.settings(may_discard) };
        End::Sink { kind, settings, failure: self.failure(catches), catch }
    }

    fn hub(&mut self, steps: &mut Vec<Step>) -> End {
        // At a drain it drops what it has cached for its first branch.
        self.troubles += 1;
        let (broadcasts, with_history) = (self.one_in(2), self.one_in(3));
        steps.extend(broadcasts.then_some(Step::Excuse));
        // A fork would get items from the history that have been handled already.
        let forks = if broadcasts && with_history { 0 } else { self.rng.u8(1..3) };
        let mut guests = Vec::from_iter((0..forks).map(|_| Guest::Fork(self.chain(Place::Late))));
        guests.extend(broadcasts.then_some(Guest::Subscriber { with_history }));
        let timed = |guest| ((!self.one_in(3)).then(|| self.turn()), guest);
        End::Hub(guests.into_iter().map(timed).collect())
    }
}
