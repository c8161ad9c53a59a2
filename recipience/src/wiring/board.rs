//! Where wires put their nodes and edges until these become a flow or join one.

use std::collections::HashSet;
use std::mem;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::cache::{AnyCache, Cache};
use crate::flow::fork::{CopyBatch, Edge, Fork, push_snugly};
use crate::flow::graft::{Entry, Graft};
use crate::flow::shared::Shared;
use crate::flow::slot::{Kind, Slot};
use crate::node::Built;
use crate::node::role::sealed::Role;
use crate::record::{HoldOpen, Record};
use crate::stage::Feed;
use crate::text::OneLine;
use crate::{Error, ErrorKind, Outlet, Overflow, Recipience};

/// A node that a wire comes from.
pub(super) struct Origin<T> {
    /// `None` for the running node of a hub.
    pub slot: Option<usize>,
    pub record: Arc<Record>,
    pub copy: Option<CopyBatch<T>>,
}

pub(super) struct Board {
    pub shared: Arc<Shared>,
    draft: Mutex<Draft>,
}

#[derive(Default)]
struct Draft {
    graft: Graft,
    /// Per slot.
    notes: Vec<Notes>,
    mistake: Option<Error>,
}

#[derive(Default)]
struct Notes {
    entry: usize,
    has_other_wires: bool,
    has_hub: bool,
}

impl Board {
    pub fn new(shared: &Arc<Shared>, hub: Option<HoldOpen>) -> Self {
        let mut draft = Draft::default();
        draft.graft.hub = hub;
        Self { shared: Arc::clone(shared), draft: Mutex::new(draft) }
    }

    fn draft(&self) -> MutexGuard<'_, Draft> {
        self.draft.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds a node with all its inputs at once, which is why no cycle can be made.
    pub fn add<In, Out, R>(
        &self,
        inputs: Vec<Origin<In>>,
        node: Recipience<In, Out, R>,
    ) -> (Arc<Cache<In>>, Origin<Out>)
    where
        In: Send + 'static,
        Out: Send + 'static,
        R: Role,
    {
        let has_through = node.settings.has_through;
        let Built { cache, feed } = node.build();
        let record = Arc::clone(cache.record());
        let kind = match () {
            () if R::IS_PULLED => Kind::Source,
            () if R::IS_TERMINAL => Kind::Sink,
            () if has_through => Kind::Through,
            () if cache.bound().is_bounded() => Kind::Bounded,
            () => Kind::Eager,
        };
        let any_cache = (!R::IS_PULLED).then(|| Arc::clone(&cache) as Arc<dyn AnyCache>);
        let fork = Box::new(Fork::new(feed, R::IS_TERMINAL, &record));
        let mut slot = Slot::new(&record, kind, any_cache.clone(), Some(fork));
        slot.is_merge = inputs.len() > 1;

        let mut draft = self.draft();
        let entry = draft.graft.entries.len();
        draft.graft.entries.push(Entry {
            record: Arc::clone(&record),
            inputs: inputs.iter().map(|input| Arc::clone(&input.record)).collect(),
            cache: any_cache,
            outlet: None,
        });
        let index = draft.push(slot, Notes { entry, ..Notes::default() });
        let mut seen = HashSet::new();
        for input in inputs {
            if seen.insert(input.slot) {
                draft.connect(&input, index, &cache);
            } else {
                let cause = format!("`{}` feeds it twice", OneLine(input.record.meta.name()));
                draft.note_mistake(&record, cause);
            }
        }
        (cache, Origin { slot: Some(index), record, copy: None })
    }

    /// The node's own outlet, unless it feeds others too.
    pub fn own_outlet<T: Send + 'static>(&self, origin: &Origin<T>) -> Option<Outlet<T>> {
        let mut draft = self.draft();
        let index = origin.slot.filter(|&index| !draft.notes[index].has_other_wires)?;
        let entry = draft.notes[index].entry;
        let (feed, cache) =
            draft.bare_cache(index).unwrap_or_else(|| draft.results_cache(origin, index));
        draft.graft.entries[entry].outlet = Some(cache);
        Some(Outlet::new(feed, &origin.record))
    }

    pub fn note_other_wire<T>(&self, origin: &Origin<T>) {
        origin.slot.into_iter().for_each(|index| self.draft().notes[index].has_other_wires = true);
    }

    pub fn note_hub<T>(&self, origin: &Origin<T>) {
        origin.slot.into_iter().for_each(|index| self.draft().notes[index].has_hub = true);
    }

    pub fn note_mistake(&self, node: &Record, cause: &str) {
        self.draft().note_mistake(node, cause.to_owned());
    }

    /// After a mistake, every node ends with that error.
    pub fn finish(&self) -> Result<Graft, Error> {
        let mut draft = mem::take(&mut *self.draft());
        let is_loose = |(slot, notes): &(&Slot, &Notes)| {
            !matches!(slot.kind, Kind::Sink | Kind::Outlet) && !slot.ever_branched && !notes.has_hub
        };
        if let Some((slot, _)) = draft.graft.slots.iter().zip(&draft.notes).find(is_loose) {
            let record = Arc::clone(&slot.record);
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

impl Draft {
    fn push(&mut self, slot: Slot, notes: Notes) -> usize {
        self.graft.slots.push(slot);
        self.notes.push(notes);
        self.notes.len() - 1
    }

    fn note_mistake(&mut self, node: &Record, cause: String) {
        self.mistake.get_or_insert_with(|| {
            Error::new(ErrorKind::Wiring, Some(node.meta.shared_name()), cause)
        });
    }

    fn connect<T: Send + 'static>(&mut self, from: &Origin<T>, to: usize, cache: &Arc<Cache<T>>) {
        cache.add_writer();
        let edge = Box::new(Edge { into: Arc::clone(cache), copy: from.copy });
        match from.slot {
            None => self.graft.edges_from_hub.push((to, edge)),
            Some(from) => {
                let slot = &mut self.graft.slots[from];
                slot.fork.as_mut().expect("a node with a wire has a fork").attach(edge);
                push_snugly(&mut slot.branches, to);
                slot.ever_branched = true;
            }
        }
    }

    /// A fed node with no stage needs no step: its listener reads its cache directly.
    fn bare_cache<T: 'static>(&mut self, index: usize) -> Option<(Feed<T>, Arc<dyn AnyCache>)> {
        let entry = &mut self.graft.entries[self.notes[index].entry];
        let slot = &mut self.graft.slots[index];
        let fork = slot.fork.as_mut()?.as_any().downcast_mut::<Fork<T>>()?;
        if entry.inputs.is_empty() || !matches!(fork.feed, Feed::Cache(_)) {
            return None;
        }
        let feed = mem::replace(&mut fork.feed, Feed::Ended);
        slot.fork = None;
        slot.kind = Kind::Outlet;
        entry.cache.take().map(|cache| (feed, cache))
    }

    /// A second cache, for the results that wait for the listener.
    fn results_cache<T: Send + 'static>(
        &mut self,
        origin: &Origin<T>,
        index: usize,
    ) -> (Feed<T>, Arc<dyn AnyCache>) {
        let node = &mut self.graft.slots[index];
        let has_through = node.kind == Kind::Through;
        let has_inlet = self.graft.entries[self.notes[index].entry].inputs.is_empty();
        let mut bound = node.bound();
        // What `through` makes on demand is never dropped. And an overflow belongs at the inlet,
        // where the producer learns of it, not after `pipe` has accepted the item.
        if has_through || (has_inlet && bound.overflow == Overflow::Fail) {
            bound.overflow = Overflow::Wait;
        }
        if bound.is_lossy() {
            // Otherwise stale results would wait for the listener while newer items are dropped.
            node.kind = Kind::Eager;
        }
        let (cache, reader) = Cache::open(bound, &origin.record);
        let any_cache = Arc::clone(&cache) as Arc<dyn AnyCache>;
        let mut outlet =
            Slot::new(&origin.record, Kind::Outlet, Some(Arc::clone(&any_cache)), None);
        outlet.shares_capacity = cache.makes_writers_wait() && !has_through;
        let outlet = self.push(outlet, Notes::default());
        self.connect(origin, outlet, &cache);
        (Feed::Cache(reader), any_cache)
    }
}
