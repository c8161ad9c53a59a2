//! Where wires put their nodes and edges until these become a flow or join one.

use std::collections::HashSet;
use std::mem;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::base::sync::Lock;
use crate::base::text::OneLine;
use crate::cache::{AnyCache, Bound, Cache, Reader, Reading};
use crate::inspect::Entry;
use crate::node::Built;
use crate::node::role::sealed::Role;
use crate::record::{HoldOpen, NodeId, Record};
use crate::scheduler::{
    CopyBatch, DEFAULT_READ_AHEAD, Defaults, Graft, Kind, Node, Outflow, Pump, Rules, Shared, count,
};
use crate::stage::Feed;
use crate::{Error, ErrorKind, Outlet, Overflow, Recipience};

/// A node that a wire comes from.
pub(super) struct Origin<T> {
    /// `None` for the running node of a hub.
    pub index: Option<usize>,
    pub record: Arc<Record>,
    /// The shortest at or above it.
    pub read_ahead: Option<u32>,
    pub copy: Option<CopyBatch<T>>,
}

pub(super) type Origins<T> = SmallVec<[Origin<T>; 1]>;

impl<T> Clone for Origin<T> {
    fn clone(&self) -> Self {
        Self { record: Arc::clone(&self.record), ..*self }
    }
}

pub(super) struct Board {
    pub shared: Arc<Shared>,
    pub defaults: Defaults,
    draft: Lock<Draft>,
}

#[derive(Default)]
struct Draft {
    graft: Graft,
    /// Per node.
    notes: SmallVec<[Notes; 4]>,
    mistake: Option<Error>,
}

#[derive(Default)]
struct Notes {
    entry: usize,
    has_other_wires: bool,
    has_hub: bool,
    bound: Bound,
    has_own_read_ahead: bool,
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
        let settings = &mut node.settings;
        settings.capacity = settings.capacity.or(self.defaults.capacity).filter(|_| !R::IS_PULLED);
        settings.read_ahead = settings.read_ahead.or(self.defaults.read_ahead);
        let has_own_read_ahead = settings.read_ahead.is_some();
        let bound = settings.bound();
        let rules = rules(&node, &inputs);
        let across_tasks = Reading::across_tasks(bound, rules.read_ahead_above);
        let Built { record, cache, feed, item_type } = node.build(match rules.kind {
            Kind::Through if inputs.is_empty() => across_tasks.leaving_hooks_to_the_flow(),
            Kind::Through => across_tasks,
            _ if inputs.is_empty() => across_tasks.by_the_node().leaving_hooks_to_the_flow(),
            _ => Reading::WITHIN_THE_TASK,
        });
        let any_cache = (!R::IS_PULLED).then(|| Arc::clone(&cache) as Arc<dyn AnyCache>);
        let pump = Box::new(Pump::new(feed, R::IS_TERMINAL));
        let node = Node::new(&record, rules, any_cache.clone(), Some(pump));
        let entry = Entry {
            record: Arc::clone(&record),
            item_type,
            inputs: inputs.iter().map(|input| Entry::key_of(&input.record)).collect(),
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
            draft.graft.make_merge(index, inputs.iter().map(|input| input.read_ahead));
            let mut seen = HashSet::new();
            if let Some(twice) = inputs.iter().find(|input| !seen.insert(input.index)) {
                let cause = format!("`{}` feeds it twice", OneLine(twice.record.meta.name()));
                draft.note_mistake(&record, cause);
            }
        }
        inputs.iter().for_each(|input| draft.connect(input, index, &cache));
        let read_ahead = rules.read_ahead_for_branches();
        (cache, Origin { index: Some(index), record, read_ahead, copy: None })
    }

    /// The node's own outlet, unless it feeds others too.
    pub fn own_outlet<T: Send + 'static>(&self, origin: &Origin<T>) -> Option<Outlet<T>> {
        let mut draft = self.draft.lock();
        let index = origin.index.filter(|&index| !draft.notes[index].has_other_wires)?;
        let mut reader =
            draft.bare_cache(index).unwrap_or_else(|| draft.results_cache(origin, index));
        reader.reading = reader.reading.telling_of_its_end(draft.graft.hub.is_some());
        draft.entry(index).outlet = Some(Arc::clone(reader.cache()) as Arc<dyn AnyCache>);
        Some(Outlet::new(Feed::Cache(reader), &origin.record))
    }

    pub fn note_other_wire<T>(&self, origin: &Origin<T>) {
        origin
            .index
            .into_iter()
            .for_each(|index| self.draft.lock().notes[index].has_other_wires = true);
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
        let is_loose = |(node, notes): &(&Box<Node>, &Notes)| {
            let is_an_end = matches!(node.rules.kind, Kind::Sink | Kind::Outlet);
            !is_an_end && !node.has_branched() && !notes.has_hub
        };
        if let Some((node, _)) = draft.graft.nodes.iter().zip(&draft.notes).find(is_loose) {
            let record = Arc::clone(&node.record);
            let cause = "its wire leads nowhere; end it with `pipe`, `outlet` or `hub`";
            draft.note_mistake(&record, cause.to_owned());
        }
        match draft.mistake {
            None => Ok(draft.graft),
            Some(mistake) => {
                draft.graft.halt(&mistake);
                Err(mistake)
            }
        }
    }
}

fn rules<In, Out, R: Role>(node: &Recipience<In, Out, R>, inputs: &[Origin<In>]) -> Rules {
    let (settings, bound) = (&node.settings, node.settings.bound());
    let kind = match () {
        () if R::IS_PULLED => Kind::Source,
        () if R::IS_TERMINAL => Kind::Sink,
        () if settings.has_through => Kind::Through,
        () => Kind::Relay,
    };
    let runs_on_demand = kind != Kind::Relay || bound.is_bounded();
    let read_ahead =
        settings.read_ahead.map(count).or(runs_on_demand.then_some(DEFAULT_READ_AHEAD));
    // What has left a node that drops can no longer make way for newer items.
    let most = if bound.drops() { count(bound.capacity) } else { u32::MAX };
    Rules {
        read_ahead: read_ahead.filter(|_| kind != Kind::Sink).map(|items| items.min(most)),
        starts_itself: settings.starts_itself,
        has_own_wake_ups: settings.needs_task || inputs.is_empty(),
        ..Rules::new(kind, bound, inputs.iter().filter_map(|input| input.read_ahead).min())
    }
}

impl Draft {
    fn push(&mut self, node: Box<Node>, notes: Notes) -> usize {
        self.graft.nodes.push(node);
        self.notes.push(notes);
        self.notes.len() - 1
    }

    fn entry(&mut self, index: usize) -> &mut Entry {
        &mut self.graft.entries[self.notes[index].entry]
    }

    fn note_mistake(&mut self, node: &Record, cause: String) {
        self.mistake.get_or_insert_with(|| {
            Error::new(ErrorKind::Wiring, Some(node.meta.shared_name()), cause)
        });
    }

    fn connect<T: Send + 'static>(&mut self, from: &Origin<T>, to: usize, cache: &Arc<Cache<T>>) {
        self.graft.connect(from.index, to, Outflow { into: Arc::clone(cache), copy: from.copy });
    }

    /// A fed node with no stage needs no step: its listener reads its cache directly.
    fn bare_cache<T: 'static>(&mut self, index: usize) -> Option<Reader<T>> {
        let node = &mut self.graft.nodes[index];
        let is_fed = node.is_fed();
        let feed = &mut node.pump.as_mut()?.as_any().downcast_mut::<Pump<T>>()?.feed;
        let mut reader = match mem::replace(feed, Feed::Ended) {
            Feed::Cache(reader) if is_fed => reader,
            other => {
                *feed = other;
                return None;
            }
        };
        reader.reading = Reading::across_tasks(reader.cache().bound(), node.rules.read_ahead_above);
        node.become_outlet();
        self.entry(index).cache = None;
        Some(reader)
    }

    /// A second cache, for the results that wait for the listener.
    fn results_cache<T: Send + 'static>(&mut self, origin: &Origin<T>, index: usize) -> Reader<T> {
        let outlet_index = self.notes.len();
        let node = &mut self.graft.nodes[index];
        let (has_through, is_fed) = (node.rules.kind == Kind::Through, node.is_fed());
        let mut bound = self.notes[index].bound;
        // What `through` makes on demand is never dropped. And an overflow belongs at the inlet,
        // where the producer learns of it, not after `pipe` has accepted the item.
        if has_through || (!is_fed && bound.overflow == Overflow::Fail) {
            bound.overflow = Overflow::Wait;
        }
        if bound.is_lossy() && !self.notes[index].has_own_read_ahead {
            // Otherwise stale results would wait for the listener while newer items are dropped.
            node.rules.read_ahead = None;
        }
        node.rules.shares_capacity = is_fed && !has_through && bound.makes_writers_wait();
        node.own_outlet = Some(outlet_index as NodeId);
        let read_ahead_above = node.rules.read_ahead_for_branches();
        let rules = Rules::new(Kind::Outlet, bound, read_ahead_above);
        let reading = Reading::across_tasks(bound, read_ahead_above);
        let reader = Reader::open(bound, reading, &origin.record);
        let cache = Arc::clone(reader.cache()) as Arc<dyn AnyCache>;
        self.push(Node::new(&origin.record, rules, Some(cache), None), Notes::default());
        self.connect(origin, outlet_index, reader.cache());
        reader
    }
}
