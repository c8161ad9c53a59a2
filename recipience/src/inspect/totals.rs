//! Counts that only rise, for one node or for all that ever joined a hub.

use std::collections::BTreeMap;
use std::time::Duration;

use super::entry::{Crowd, Entry, Part};
use super::node::NodeStats;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Totals {
    pub items_in: u64,
    pub items_out: u64,
    pub skipped: u64,
    pub dropped: u64,
    pub caught: u64,
    pub busy: Duration,
    pub blocked: Duration,
}

impl Totals {
    pub fn of(node: &NodeStats) -> Self {
        let NodeStats { items_in, items_out, skipped, dropped, caught, .. } = *node;
        let (busy, blocked) = (node.busy_time, node.blocked_time);
        Self { items_in, items_out, skipped, dropped, caught, busy, blocked }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Crowds(pub(super) BTreeMap<Crowd, Totals>);

impl Crowds {
    /// For a node whose entry is about to be forgotten.
    pub fn remember(&mut self, entry: &Entry) {
        if !matches!(entry.part, Part::Tokens | Part::BackEdge(_)) {
            self.add(entry, &NodeStats::of(entry, Vec::new(), true));
        }
    }

    /// An item that goes down a fork of several nodes comes in and goes out once, at the first.
    pub(super) fn add(&mut self, entry: &Entry, node: &NodeStats) {
        let Some(crowd) = Crowd::of(entry) else { return };
        let totals = self.0.entry(crowd).or_default();
        if entry.is_fed_by_a_hub {
            totals.items_in += node.items_in;
            totals.items_out += node.items_out;
        }
        totals.skipped += node.skipped;
        totals.dropped += node.dropped;
        totals.caught += node.caught;
        totals.busy += node.busy_time;
        totals.blocked += node.blocked_time;
    }
}
