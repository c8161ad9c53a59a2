//! Where wires put their nodes and edges until these become a flow or join one.

use std::any::Any;
use std::borrow::Cow;
use std::sync::Arc;

use super::draft::{Draft, Notes, Origin};
use crate::base::sync::Lock;
use crate::cache::{AnyCache, Cache};
use crate::inspect::{Entry, Part, Side};
use crate::node::policy::{Pacing, decide};
use crate::node::role::sealed::Role;
use crate::node::{Built, Placing, Settings};
use crate::record::{HoldOpen, Record};
use crate::scheduler::{AnyPump, CATCH, Defaults, Graft, Kind, MAIN, Node, Pump, Shared, cloning};
use crate::stage::Feed;
use crate::{Choice, Error, Outlet, Recipience};

pub(super) struct Board {
    pub shared: Arc<Shared>,
    pub defaults: Defaults,
    /// It is for a fork of a hub, and not for a new flow.
    pub is_late: bool,
    pub draft: Lock<Draft>,
}

/// A built node without its item types, so that the rest of wiring is compiled once.
pub(super) struct Parts {
    record: Arc<Record>,
    cache: Arc<dyn AnyCache>,
    /// The same, for the pumps that feed it.
    typed_cache: Arc<dyn Any + Send + Sync>,
    pump: Box<dyn AnyPump>,
    item_type: fn() -> &'static str,
    warnings: Box<[String]>,
    returns: Option<Arc<dyn AnyCache>>,
    has_through: bool,
}

impl Parts {
    pub fn of<In: Send + 'static, Out: Send + 'static>(
        built: Built<In, Out>,
        is_sink: bool,
    ) -> Self {
        let Built { record, cache, feed, item_type, warnings, returns } = built;
        let (pump, typed_cache) = (Box::new(Pump::new(feed, is_sink)), cache.clone());
        Self { record, cache, typed_cache, pump, item_type, warnings, returns, has_through: false }
    }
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
        node: Recipience<In, Out, R>,
        keep_cache: impl FnOnce(&Arc<Cache<In>>),
    ) -> Origin
    where
        In: Send + 'static,
        Out: Send + 'static,
        R: Role,
    {
        let placing = self.plan(inputs, &node.settings, kind_of::<R>());
        let has_through = !R::IS_TERMINAL && placing.policy.rules.lends_its_input;
        let built = node.build(&placing);
        keep_cache(&built.cache);
        self.place(inputs, placing, Parts { has_through, ..Parts::of(built, R::IS_TERMINAL) })
    }

    pub fn plan(&self, inputs: &[Origin], settings: &Settings, role: Kind) -> Placing<'_> {
        let above = inputs.iter().map(|input| input.pacing).reduce(Pacing::beside);
        Placing {
            flow: Some(&self.shared),
            is_late: self.is_late,
            scope: inputs.iter().find_map(|input| input.scope.clone()),
            policy: decide(settings, role, above, self.defaults),
        }
    }

    pub fn place(&self, inputs: &[Origin], placing: Placing<'_>, parts: Parts) -> Origin {
        let (rules, pacing) = (placing.policy.rules, placing.policy.pacing);
        let Parts { record, cache, typed_cache, pump, item_type, warnings, returns, has_through } =
            parts;
        let is_pulled = inputs.is_empty() && matches!(rules.kind, Kind::Source | Kind::Sink);
        let cache = (!is_pulled).then_some(cache);
        let node = Node::new(&record, rules, cache.clone(), Some(pump));
        let is_lossy = placing.policy.bound.is_lossy();
        let (is_looped, part) = (returns.is_some(), returns.map_or(Part::Node, Part::Looped));
        let mut entry = Entry { warnings, is_lossy, part, ..Entry::new(&record, item_type, cache) };
        inputs.iter().for_each(|input| entry.add_input(&input.record, input.side.as_deref()));

        let mut draft = self.draft.lock();
        let notes = Notes {
            entry: draft.graft.entries.len() as u32,
            with_own_outlet: Some(placing.policy.with_own_outlet),
            has_through,
            ..Notes::default()
        };
        draft.needs_check |= is_looped;
        if placing.policy.bound.has_budget && !inputs.is_empty() {
            let cause = "it has a `budget`, but other nodes feed it; put that on the first node or the source";
            draft.note_mistake(&record, cause.to_owned());
        }
        let index = draft.push(node, notes);
        draft.graft.entries.push(entry);
        match inputs {
            [] => {}
            [only] => draft.connect(only, index, typed_cache),
            several => draft.merge(several, index, &typed_cache),
        }
        Origin::main(Some(index), record, pacing, placing.scope)
    }

    /// The node's own outlet, unless it feeds others too.
    pub fn own_outlet<T: Send + 'static>(&self, origin: &Origin) -> Option<Outlet<T>> {
        let mut draft = self.draft.lock();
        let index = origin.own_node().filter(|&index| !draft.notes[index].has_other_wires)?;
        let reader = draft.bare_cache(index).unwrap_or_else(|| draft.results_cache(origin, index));
        let cache = Arc::clone(reader.cache()) as Arc<dyn AnyCache>;
        draft.entry(index).outlet = Some(Arc::clone(&cache));
        Some(Outlet::new(Feed::Cache(reader), &origin.record).listening_on(cache, false))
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
                let cause = "`catch` must follow a node, and not a hub, an arm, an `ack` or another `catch`";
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

    pub fn add_arm<U: Send + 'static>(&self, route: &Origin, label: Cow<'static, str>) -> Origin {
        let mut draft = self.draft.lock();
        let index = route.index.expect("a route is at a node of this board");
        let port = draft.graft.nodes[index].ports().add_arm::<U>();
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
        draft.graft.nodes[index].ports().route_by(choose);
    }

    pub fn note_hub(&self, origin: &Origin) {
        origin.index.into_iter().for_each(|index| self.draft.lock().notes[index].has_hub = true);
    }

    pub fn note_mistake(&self, node: &Record, cause: &str) {
        self.draft.lock().note_mistake(node, cause.to_owned());
    }

    pub fn finish(&mut self) -> Result<Graft, Error> {
        let draft = self.draft.get_mut();
        if draft.needs_check {
            draft.check_acks_and_loops();
        }
        draft.finish()
    }
}

/// The inlets of a flow that never ran may still ask what became of their items.
impl Drop for Board {
    fn drop(&mut self) {
        let entries = &mut self.draft.get_mut().graft.entries;
        if !self.is_late && !entries.is_empty() {
            self.shared.enter_first_nodes(std::mem::take(entries));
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
