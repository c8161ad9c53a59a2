//! A node as stats, diagrams, a drain and an abort see it.

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::cache::AnyCache;
use crate::record::{Mark, Record};

#[derive(Clone)]
pub(crate) struct Entry {
    pub record: Arc<Record>,
    pub item_type: fn() -> &'static str,
    /// By their records' keys. Once a node is forgotten a later one may get its key, but an input
    /// always comes earlier.
    pub inputs: SmallVec<[usize; 2]>,
    /// One for each input, if any of them is a route's arm or a catch.
    #[allow(clippy::box_collection, reason = "most nodes have none, and pay one word")]
    pub sides: Option<Box<Vec<Option<Side>>>>,
    pub cache: Option<Arc<dyn AnyCache>>,
    pub outlet: Option<Arc<dyn AnyCache>>,
    /// Its listener reads the cache that its items arrive in.
    pub is_only_an_outlet: bool,
    pub part: Part,
    /// Its cache drops or fails when it is full, and so holds nobody back.
    pub is_lossy: bool,
    pub is_fed_by_a_hub: bool,
    pub warnings: Box<[String]>,
}

/// What a node is in the user's eyes.
#[derive(Clone)]
pub(crate) enum Part {
    Node,
    /// A node with this cache for what is fed back to it.
    Looped(Arc<dyn AnyCache>),
    /// Only the `ack` edges of its input.
    Tokens,
    /// Only a `feed_back` edge from each input, to the node with this key.
    BackEdge(usize),
    /// Only one input of the join that it feeds.
    JoinInput(JoinInput),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Join {
    Zip,
    Latest,
    WithLatest,
}

impl Join {
    pub fn word(self) -> &'static str {
        match self {
            Self::Zip => "zip",
            Self::Latest => "latest",
            Self::WithLatest => "with_latest",
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct JoinInput {
    pub join: Join,
    /// With this many items waiting, it holds up the nodes above.
    pub most: u32,
}

/// An edge that carries only some of a node's items.
#[derive(Clone, Debug)]
pub(crate) enum Side {
    Arm(Cow<'static, str>),
    Catch,
    Ack,
}

/// The subscribers, or the other forks, that have joined below one of the flow's own nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Crowd {
    /// That node's place among the entries.
    pub anchor: usize,
    pub is_of_subscribers: bool,
}

impl Crowd {
    pub fn of(entry: &Entry) -> Option<Self> {
        let link = &entry.record.link;
        let is_of_subscribers = entry.record.fate.is(Mark::Isolated);
        link.is_late().then(|| Self { anchor: link.anchor(), is_of_subscribers })
    }
}

impl Entry {
    pub fn new(
        record: &Arc<Record>,
        item_type: fn() -> &'static str,
        cache: Option<Arc<dyn AnyCache>>,
    ) -> Self {
        Self {
            record: Arc::clone(record),
            item_type,
            inputs: SmallVec::new(),
            sides: None,
            cache,
            outlet: None,
            is_only_an_outlet: false,
            part: Part::Node,
            is_lossy: false,
            is_fed_by_a_hub: false,
            warnings: Box::default(),
        }
    }

    pub fn add_input(&mut self, from: &Record, side: Option<&Side>) {
        if side.is_some() {
            let sides = self.sides.get_or_insert_default();
            sides.resize(self.inputs.len(), None);
            sides.push(side.cloned());
        }
        self.inputs.push(from.key());
    }

    /// For each node of a fork that joins this hub.
    pub fn hang_from(&mut self, hub: &Record) {
        self.record.link.set_anchor(hub.link.anchor());
        self.is_fed_by_a_hub = self.inputs.contains(&hub.key());
    }

    pub fn returns(&self) -> Option<&Arc<dyn AnyCache>> {
        if let Part::Looped(cache) = &self.part { Some(cache) } else { None }
    }

    pub(super) fn side(&self, input: usize) -> Option<Side> {
        self.sides.as_ref()?.get(input)?.clone()
    }
}

/// How many items are in the node with this key and in those above it.
pub(crate) fn items_on_their_way(entries: &[Entry], to: usize) -> usize {
    let (mut above, mut items) = (HashSet::from([to]), 0);
    for entry @ Entry { record, inputs, cache, .. } in entries.iter().rev() {
        if above.remove(&record.key()) {
            above.extend(inputs);
            items += (record.counts.running.get() + record.counts.kept.get()) as usize;
            items += cache.iter().chain(entry.returns()).map(|it| it.level().held).sum::<usize>();
        }
    }
    items
}
