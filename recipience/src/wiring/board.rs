//! Where wires put their nodes and edges until these become a flow or join one.

use std::any::Any;
use std::borrow::Cow;
use std::collections::HashSet;
use std::iter::repeat_n;
use std::mem;
use std::sync::Arc;

use super::draft::{Draft, Notes, Origin, Origins, Pacing};
use crate::base::sync::Lock;
use crate::base::text::OneLine;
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
    draft: Lock<Draft>,
}

/// What follows from a node's settings and its inputs.
struct Plan {
    placing: Placing,
    rules: Rules,
    pacing: Pacing,
    notes: Notes,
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
    pub fn new(shared: &Arc<Shared>, defaults: Defaults, hub: Option<HoldOpen>) -> Self {
        let mut draft = Draft::default();
        draft.graft.hub = hub;
        Self { shared: Arc::clone(shared), defaults, draft: Lock::new(draft) }
    }

    /// Adds a node with all its inputs at once, which is why no cycle can be made.
    pub fn add<In, Out, R>(
        &self,
        inputs: Origins,
        mut node: Recipience<In, Out, R>,
    ) -> (Arc<Cache<In>>, Origin)
    where
        In: Send + 'static,
        Out: Send + 'static,
        R: Role,
    {
        let plan = self.plan(&inputs, &mut node.settings, kind_of::<R>());
        let Built { record, cache, feed, item_type } = node.build(&plan.placing);
        let pump = Box::new(Pump::new(feed, R::IS_TERMINAL));
        let parts =
            Parts { record, cache: cache.clone(), typed_cache: cache.clone(), pump, item_type };
        (cache, self.place(&inputs, plan, parts))
    }

    fn plan(&self, inputs: &[Origin], settings: &mut Settings, role: Kind) -> Plan {
        self.apply_defaults(settings, role);
        let (bound, has_own_read_ahead) = (settings.bound(), settings.read_ahead.is_some());
        let rules = rules(settings, inputs, role);
        let scope = inputs.iter().find_map(|input| input.scope.clone());
        let across_tasks = Reading::across_tasks(bound, rules.read_ahead_above);
        let reading = match (inputs.is_empty(), rules.lends_its_input) {
            (true, true) => across_tasks.leaving_hooks_to_the_flow(),
            (true, false) => across_tasks.by_the_node().leaving_hooks_to_the_flow(),
            (false, true) => across_tasks,
            (false, false) => Reading::WITHIN_THE_TASK,
        };
        let read_ahead = rules.read_ahead_for_branches();
        let is_limited = bound.is_bounded()
            || has_own_read_ahead
            || inputs.iter().any(|input| input.pacing.is_limited);
        let lookahead = match () {
            () if bound.is_bounded()
                || read_ahead.is_some_and(|items| items < DEFAULT_READ_AHEAD) =>
            {
                Lookahead::None
            }
            () if is_limited || parallel::ALWAYS => Lookahead::Short,
            () => Lookahead::Batches,
        };
        Plan {
            placing: Placing { reading, scope, lookahead },
            rules,
            pacing: Pacing { read_ahead, is_limited },
            notes: Notes { has_own_read_ahead, bound, ..Notes::default() },
        }
    }

    fn place(&self, inputs: &[Origin], plan: Plan, parts: Parts) -> Origin {
        let Plan { placing, rules, pacing, notes } = plan;
        let Parts { record, cache, typed_cache, pump, item_type } = parts;
        let sides = || inputs.iter().map(|input| input.side.as_deref().cloned());
        let any_cache = (rules.kind != Kind::Source).then_some(cache);
        let node = Node::new(&record, rules, any_cache.clone(), Some(pump));
        let entry = Entry {
            record: Arc::clone(&record),
            item_type,
            inputs: inputs.iter().map(|input| input.record.key()).collect(),
            sides: sides().any(|side| side.is_some()).then(|| Box::new(sides().collect())),
            cache: any_cache,
            outlet: None,
        };
        if inputs.is_empty() {
            // Its inlet can fail it from now on.
            record.link.join(&self.shared.signal);
        }

        let mut draft = self.draft.lock();
        let notes = Notes { entry: draft.graft.entries.len(), ..notes };
        let index = draft.push(node, notes);
        draft.graft.entries.push(entry);
        if inputs.len() > 1 {
            draft.graft.make_merge(index, inputs.iter().map(|input| input.pacing.read_ahead));
            let mut seen = HashSet::new();
            if let Some(twice) = inputs.iter().find(|input| !seen.insert((input.index, input.port)))
            {
                let cause = format!("`{}` feeds it twice", OneLine(twice.record.meta.name()));
                draft.note_mistake(&record, cause);
            }
        }
        for (input, into) in inputs.iter().zip(repeat_n(typed_cache, inputs.len())) {
            draft.connect(input, index, into);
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
        settings.read_ahead =
            settings.read_ahead.or(settings.is_timed.then_some(1)).or(self.defaults.read_ahead);
    }

    /// The node's own outlet, unless it feeds others too.
    pub fn own_outlet<T: Send + 'static>(&self, origin: &Origin) -> Option<Outlet<T>> {
        let mut draft = self.draft.lock();
        let index = origin.own_node().filter(|&index| !draft.notes[index].has_other_wires)?;
        let mut reader =
            draft.bare_cache(index).unwrap_or_else(|| draft.results_cache(origin, index));
        reader.reading = reader.reading.telling_of_its_end(draft.graft.hub.is_some());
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

    /// After a mistake, every node ends with that error.
    pub fn finish(&self) -> Result<Graft, Error> {
        let mut draft = mem::take(&mut *self.draft.lock());
        draft.check_ends();
        match draft.mistake {
            None => Ok(draft.graft),
            Some(mistake) => {
                draft.graft.halt(&mistake);
                Err(mistake)
            }
        }
    }
}

fn kind_of<R: Role>() -> Kind {
    match () {
        () if R::IS_PULLED => Kind::Source,
        () if R::IS_TERMINAL => Kind::Sink,
        () => Kind::Relay,
    }
}

fn rules(settings: &Settings, inputs: &[Origin], role: Kind) -> Rules {
    let kind = if role == Kind::Relay && settings.makes_items { Kind::Generator } else { role };
    let bound = settings.bound();
    let runs_on_demand = kind != Kind::Relay || bound.is_bounded();
    let read_ahead =
        settings.read_ahead.map(count).or(runs_on_demand.then_some(DEFAULT_READ_AHEAD));
    // What has left a node that drops can no longer make way for newer items.
    let most = if bound.drops() { count(bound.capacity) } else { u32::MAX };
    Rules {
        read_ahead: read_ahead.filter(|_| kind != Kind::Sink).map(|items| items.min(most)),
        lends_its_input: settings.lends_its_input,
        gathers: settings.gathers,
        starts_itself: settings.starts_itself || kind == Kind::Source,
        ..Rules::new(kind, bound, inputs.iter().filter_map(|input| input.pacing.read_ahead).min())
    }
}
