//! A node as stats, diagrams, a drain and an abort see it.

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::cache::AnyCache;
use crate::record::Record;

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
    /// Its cache drops or fails when it is full, and so holds nobody back.
    pub is_lossy: bool,
    pub warnings: Box<[String]>,
}

/// An edge that carries only some of a node's items.
#[derive(Clone, Debug)]
pub(crate) enum Side {
    Arm(Cow<'static, str>),
    Catch,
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
            is_lossy: false,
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

    pub(super) fn side(&self, input: usize) -> Option<Side> {
        self.sides.as_ref()?.get(input)?.clone()
    }
}

/// How many items are in the node with this key and in those above it.
pub(crate) fn items_on_their_way(entries: &[Entry], to: usize) -> usize {
    let (mut above, mut items) = (HashSet::from([to]), 0);
    for Entry { record, inputs, cache, .. } in entries.iter().rev() {
        if above.remove(&record.key()) {
            above.extend(inputs);
            items += (record.counts.running.get() + record.counts.kept.get()) as usize;
            items += cache.as_ref().map_or(0, |cache| cache.level().held);
        }
    }
    items
}
