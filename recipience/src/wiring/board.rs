//! Where wires put their nodes and edges until these become a flow or join one.

use std::any::Any;
use std::borrow::Cow;
use std::num::NonZeroUsize;
use std::sync::Arc;

use super::draft::{Draft, Notes, Origin, Pacing};
use crate::base::sync::Lock;
use crate::cache::{AnyCache, Cache, Reading};
use crate::inspect::{Entry, Side};
use crate::node::role::sealed::Role;
use crate::node::{Built, Placing, Settings};
use crate::record::{HoldOpen, Record};
use crate::scheduler::{
    AnyPump, CATCH, DEFAULT_READ_AHEAD, Defaults, Graft, Kind, MAIN, Node, Pump, Rules, Shared,
    cloning, count,
};
use crate::stage::pool::Lookahead;
use crate::stage::{Feed, parallel};
use crate::{Choice, Error, Outlet, Overflow, Recipience};

pub(super) struct Board {
    pub shared: Arc<Shared>,
    pub defaults: Defaults,
    /// It is for a fork of a hub, and not for a new flow.
    is_late: bool,
    draft: Lock<Draft>,
}

/// What follows from a node's settings and its inputs.
struct Plan<'a> {
    placing: Placing<'a>,
    rules: Rules,
    pacing: Pacing,
    has_own_read_ahead: bool,
}

/// A built node without its item types, so that the rest of wiring is compiled once.
struct Parts {
    record: Arc<Record>,
    cache: Arc<dyn AnyCache>,
    /// The same, for the pumps that feed it.
    typed_cache: Arc<dyn Any + Send + Sync>,
    pump: Box<dyn AnyPump>,
    item_type: fn() -> &'static str,
}

impl Board {
    #[inline]
    pub fn new(shared: &Arc<Shared>, defaults: Defaults, hub: Option<HoldOpen>) -> Self {
        let (shared, is_late) = (Arc::clone(shared), hub.is_some());
        Self { shared, defaults, is_late, draft: Lock::new(Draft::new(Graft::at(hub))) }
    }

    /// Adds a node with all its inputs at once, which is why no cycle can be made.
    pub fn add<In, Out, R>(
        &self,
        inputs: &[Origin],
        mut node: Recipience<In, Out, R>,
        keep_cache: impl FnOnce(&Arc<Cache<In>>),
    ) -> Origin
    where
        In: Send + 'static,
        Out: Send + 'static,
        R: Role,
    {
        let plan = self.plan(inputs, &mut node.settings, kind_of::<R>());
        let Built { record, cache, feed, item_type } = node.build(&plan.placing);
        let pump = Box::new(Pump::new(feed, R::IS_TERMINAL));
        keep_cache(&cache);
        let parts = Parts { record, cache: cache.clone(), typed_cache: cache, pump, item_type };
        self.place(inputs, plan, parts)
    }

    fn plan(&self, inputs: &[Origin], settings: &mut Settings, role: Kind) -> Plan<'_> {
        self.apply_defaults(settings, role);
        let (bound, has_own_read_ahead) = (settings.bound(), settings.read_ahead.is_some());
        let above = inputs.iter().fold(Pacing::NONE, |above, input| above.beside(input.pacing));
        let rules = rules(settings, above.read_ahead, role);
        let scope = inputs.iter().find_map(|input| input.scope.clone());
        let across_tasks = Reading::across_tasks(bound, rules.read_ahead_above);
        let reading = match (inputs.is_empty(), rules.lends_its_input) {
            (true, true) => across_tasks.leaving_hooks_to_the_flow(),
            (true, false) => across_tasks.by_the_node().leaving_hooks_to_the_flow(),
            (false, true) => across_tasks,
            (false, false) => Reading::WITHIN_THE_TASK,
        };
        let read_ahead = rules.read_ahead_for_branches();
        let is_limited = bound.is_bounded() || has_own_read_ahead || above.is_limited;
        let lookahead = match () {
            () if bound.is_bounded()
                || read_ahead.is_some_and(|items| items < DEFAULT_READ_AHEAD) =>
            {
                Lookahead::None
            }
            () if is_limited || parallel::ALWAYS => Lookahead::Short,
            () => Lookahead::Batches,
        };
        let flow = (!self.is_late).then_some(&self.shared.signal);
        Plan {
            placing: Placing { flow, reading, scope, lookahead },
            rules,
            pacing: Pacing { read_ahead, is_limited },
            has_own_read_ahead,
        }
    }

    fn place(&self, inputs: &[Origin], plan: Plan<'_>, parts: Parts) -> Origin {
        let Plan { placing, rules, pacing, has_own_read_ahead } = plan;
        let Parts { record, cache, typed_cache, pump, item_type } = parts;
        let cache = (rules.kind != Kind::Source).then_some(cache);
        let node = Node::new(&record, rules, cache.clone(), Some(pump));
        let mut entry = Entry::new(&record, item_type, cache);
        inputs.iter().for_each(|input| entry.add_input(&input.record, input.side.as_deref()));

        let mut draft = self.draft.lock();
        let notes = Notes {
            entry: draft.graft.entries.len() as u32,
            has_own_read_ahead,
            ..Notes::default()
        };
        let index = draft.push(node, notes);
        draft.graft.entries.push(entry);
        match inputs {
            [] => {}
            [only] => draft.connect(only, index, typed_cache),
            several => draft.merge(several, index, &typed_cache),
        }
        Origin::main(Some(index), record, pacing, placing.scope)
    }

    fn apply_defaults(&self, settings: &mut Settings, role: Kind) {
        if settings.capacity.is_none() && role != Kind::Source {
            settings.capacity = self.defaults.capacity;
            // A client that has asked for no capacity must not be able to stall the others.
            settings.overflow =
                settings.overflow.or(settings.is_isolated.then_some(Overflow::Fail));
        }
        // A cache that drops or fails would count the trip against its node, as it does slow work.
        let is_forced = parallel::ALWAYS && !settings.bound().is_lossy();
        if self.defaults.is_parallel || is_forced {
            (settings.is_parallel, settings.needs_task) = (true, true);
        }
        let if_timed = settings.is_timed.then_some(NonZeroUsize::MIN);
        settings.read_ahead = settings.read_ahead.or(if_timed).or(self.defaults.read_ahead);
    }

    /// The node's own outlet, unless it feeds others too.
    pub fn own_outlet<T: Send + 'static>(&self, origin: &Origin) -> Option<Outlet<T>> {
        let mut draft = self.draft.lock();
        let index = origin.own_node().filter(|&index| !draft.notes[index].has_other_wires)?;
        let mut reader =
            draft.bare_cache(index).unwrap_or_else(|| draft.results_cache(origin, index));
        reader.reading = reader.reading.telling_of_its_end(self.is_late);
        draft.entry(index).outlet = Some(Arc::clone(reader.cache()) as Arc<dyn AnyCache>);
        Some(Outlet::new(Feed::Cache(reader), &origin.record))
    }

    pub fn note_other_wire(&self, origin: &Origin) {
        if let Some(index) = origin.own_node() {
            self.draft.lock().notes[index].has_other_wires = true;
        }
    }

    /// Whether this is the only wire from a node on this board.
    pub fn is_alone(&self, origin: &Origin) -> bool {
        origin.own_node().is_some_and(|index| !self.draft.lock().notes[index].has_other_wires)
    }

    pub fn add_catch(&self, origin: &Origin) -> Origin {
        let mut draft = self.draft.lock();
        match origin.own_node() {
            Some(index) => drop(draft.loose_ports.insert((index, CATCH))),
            None => {
                let cause = "`catch` must follow a node, and not a hub, an arm or another `catch`";
                draft.note_mistake(&origin.record, cause.to_owned());
            }
        }
        // Each catch of a node gets every error.
        Origin {
            copy: Some(cloning::<Error>()),
            index: origin.own_node(),
            ..origin.beside(CATCH, Side::Catch)
        }
    }

    pub fn begin_route(&self, route: &Origin) {
        self.draft.lock().loose_ports.extend(route.index.map(|index| (index, MAIN)));
    }

    pub fn add_arm<T: 'static, U: Send + 'static>(
        &self,
        route: &Origin,
        label: Cow<'static, str>,
    ) -> Origin {
        let mut draft = self.draft.lock();
        let index = route.index.expect("a route is at a node of this board");
        let port = draft.pump::<T>(index).expect("a route's node has a pump").add_arm::<U>();
        draft.loose_ports.insert((index, port));
        route.beside(port, Side::Arm(label))
    }

    pub fn end_route<T: 'static>(
        &self,
        route: &Origin,
        choose: impl FnMut(T, Choice<'_>) + Send + 'static,
    ) {
        let mut draft = self.draft.lock();
        let index = route.index.expect("a route is at a node of this board");
        draft.loose_ports.remove(&(index, MAIN));
        draft.pump::<T>(index).expect("a route's node has a pump").route_by(choose);
    }

    pub fn note_hub(&self, origin: &Origin) {
        origin.index.into_iter().for_each(|index| self.draft.lock().notes[index].has_hub = true);
    }

    pub fn note_mistake(&self, node: &Record, cause: &str) {
        self.draft.lock().note_mistake(node, cause.to_owned());
    }

    pub fn finish(&mut self) -> Result<Graft, Error> {
        self.draft.get_mut().finish()
    }
}

fn kind_of<R: Role>() -> Kind {
    match () {
        () if R::IS_PULLED => Kind::Source,
        () if R::IS_TERMINAL => Kind::Sink,
        () => Kind::Relay,
    }
}

fn rules(settings: &Settings, read_ahead_above: Option<u32>, role: Kind) -> Rules {
    let kind = if role == Kind::Relay && settings.makes_items { Kind::Generator } else { role };
    let bound = settings.bound();
    let runs_on_demand = kind != Kind::Relay || bound.is_bounded();
    let read_ahead = settings
        .read_ahead
        .map(|items| count(items.get()))
        .or(runs_on_demand.then_some(DEFAULT_READ_AHEAD));
    // What has left a node that drops can no longer make way for newer items.
    let most = if bound.drops() { count(bound.capacity) } else { u32::MAX };
    Rules {
        read_ahead: read_ahead.filter(|_| kind != Kind::Sink).map(|items| items.min(most)),
        lends_its_input: settings.lends_its_input,
        gathers: settings.gathers,
        starts_itself: settings.starts_itself || kind == Kind::Source,
        ..Rules::new(kind, bound, read_ahead_above)
    }
}
