//! Where wires put their nodes and edges until these become a flow or join one.

use std::borrow::Cow;
use std::collections::HashSet;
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
    CATCH, DEFAULT_READ_AHEAD, Defaults, Graft, Kind, MAIN, Node, Pump, Rules, Shared, count,
};
use crate::stage::pool::Lookahead;
use crate::stage::{Feed, parallel};
use crate::{Choice, Error, Outlet, Overflow, Recipience};

pub(super) struct Board {
    pub shared: Arc<Shared>,
    pub defaults: Defaults,
    draft: Lock<Draft>,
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
        inputs: Origins<In>,
        mut node: Recipience<In, Out, R>,
    ) -> (Arc<Cache<In>>, Origin<Out>)
    where
        In: Send + 'static,
        Out: Send + 'static,
        R: Role,
    {
        self.apply_defaults::<R>(&mut node.settings);
        let (bound, has_own_read_ahead) =
            (node.settings.bound(), node.settings.read_ahead.is_some());
        let rules = rules::<In, R>(&node.settings, &inputs);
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
        let Built { record, cache, feed, item_type } =
            node.build(Placing { reading, scope: scope.as_deref(), lookahead });
        let sides = || inputs.iter().map(|input| input.side.as_deref().cloned());
        let any_cache = (!R::IS_PULLED).then(|| Arc::clone(&cache) as Arc<dyn AnyCache>);
        let pump = Box::new(Pump::new(feed, R::IS_TERMINAL));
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
        let notes = Notes {
            entry: draft.graft.entries.len(),
            has_own_read_ahead,
            bound,
            ..Notes::default()
        };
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
        inputs.iter().for_each(|input| draft.connect(input, index, &cache));
        (cache, Origin::main(Some(index), record, Pacing { read_ahead, is_limited }, scope))
    }

    fn apply_defaults<R: Role>(&self, settings: &mut Settings) {
        if settings.capacity.is_none() && !R::IS_PULLED {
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
    pub fn own_outlet<T: Send + 'static>(&self, origin: &Origin<T>) -> Option<Outlet<T>> {
        let mut draft = self.draft.lock();
        let index = origin.own_node().filter(|&index| !draft.notes[index].has_other_wires)?;
        let mut reader =
            draft.bare_cache(index).unwrap_or_else(|| draft.results_cache(origin, index));
        reader.reading = reader.reading.telling_of_its_end(draft.graft.hub.is_some());
        draft.entry(index).outlet = Some(Arc::clone(reader.cache()) as Arc<dyn AnyCache>);
        Some(Outlet::new(Feed::Cache(reader), &origin.record))
    }

    pub fn note_other_wire<T>(&self, origin: &Origin<T>) {
        if let Some(index) = origin.own_node() {
            self.draft.lock().notes[index].has_other_wires = true;
        }
    }

    /// Whether this is the only wire from a node on this board.
    pub fn is_alone<T>(&self, origin: &Origin<T>) -> bool {
        origin.own_node().is_some_and(|index| !self.draft.lock().notes[index].has_other_wires)
    }

    pub fn add_catch<T>(&self, origin: &Origin<T>) -> Origin<Error> {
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
            copy: Some(Vec::extend_from_slice),
            index: origin.own_node(),
            ..origin.beside(CATCH, Side::Catch)
        }
    }

    pub fn begin_route<T>(&self, route: &Origin<T>) {
        self.draft.lock().loose_ports.extend(route.index.map(|index| (index, MAIN)));
    }

    pub fn add_arm<T: 'static, U: Send + 'static>(
        &self,
        route: &Origin<T>,
        label: Cow<'static, str>,
    ) -> Origin<U> {
        let mut draft = self.draft.lock();
        let index = route.index.expect("a route is at a node of this board");
        let port = draft.pump::<T>(index).expect("a route's node has a pump").add_arm::<U>();
        draft.loose_ports.insert((index, port));
        route.beside(port, Side::Arm(label))
    }

    pub fn end_route<T: 'static>(
        &self,
        route: &Origin<T>,
        choose: impl FnMut(T, Choice<'_>) + Send + 'static,
    ) {
        let mut draft = self.draft.lock();
        let index = route.index.expect("a route is at a node of this board");
        draft.loose_ports.remove(&(index, MAIN));
        draft.pump::<T>(index).expect("a route's node has a pump").route_by(choose);
    }

    pub fn note_hub<T>(&self, origin: &Origin<T>) {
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

fn rules<In, R: Role>(settings: &Settings, inputs: &[Origin<In>]) -> Rules {
    let kind = match () {
        () if R::IS_PULLED => Kind::Source,
        () if R::IS_TERMINAL => Kind::Sink,
        () if settings.makes_items => Kind::Generator,
        () => Kind::Relay,
    };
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
        has_own_wake_ups: settings.needs_task || inputs.is_empty(),
        ..Rules::new(kind, bound, inputs.iter().filter_map(|input| input.pacing.read_ahead).min())
    }
}
