//! A join is shown as one node, with the inputs and the counts of its two input nodes.

use super::entry::{Join, JoinInput};
use super::node::{NodeState, NodeStats, Unpaired};
use crate::base::text::OneLine;

/// An input node, until its join comes.
pub(super) struct InputStats {
    pub part: JoinInput,
    pub stats: NodeStats,
    /// It has dropped items for which a drain left no partner.
    pub was_cut_short: bool,
}

impl InputStats {
    fn waiting_for(&self, other: &Self) -> Option<Unpaired> {
        let feeders = |stats: &NodeStats| stats.inputs.iter().map(|&(node, _)| node).collect();
        let (JoinInput { join, most }, items) = (self.part, self.stats.cached);
        (items > 0 && other.stats.cached == 0).then(|| Unpaired {
            join,
            items,
            pushes_back: items >= most as usize,
            from: feeders(&self.stats),
            awaited: feeders(&other.stats),
        })
    }

    fn warning(&self) -> Option<String> {
        let NodeStats { meta, dropped, .. } = &self.stats;
        (self.was_cut_short && *dropped > 0).then(|| {
            format!(
                "A drain left {dropped} of the items in `{}` without a partner, and they were \
                 dropped. Put `require_done` on their first node to make that an error.",
                OneLine(meta.name())
            )
        })
    }
}

impl NodeStats {
    /// There are two `inputs`, unless they came through a hub and one is forgotten.
    pub(super) fn take_in(&mut self, inputs: Vec<InputStats>) {
        if let [first, second] = inputs.as_slice() {
            self.unpaired = match first.part.join {
                Join::Zip => first.waiting_for(second).or_else(|| second.waiting_for(first)),
                Join::WithLatest if second.stats.items_in == 0 => first.waiting_for(second),
                Join::WithLatest | Join::Latest => None,
            };
        }
        self.items_in = 0;
        self.warnings = inputs.iter().filter_map(InputStats::warning).collect();
        for InputStats { stats: input, .. } in inputs {
            self.state = match (self.state, input.state) {
                (NodeState::Interrupted, NodeState::Failed) => NodeState::Failed,
                (NodeState::Idle | NodeState::Busy, NodeState::Blocked) => NodeState::Blocked,
                (NodeState::Idle, NodeState::Busy) if self.unpaired.is_none() => NodeState::Busy,
                (own, _) => own,
            };
            self.inputs.extend(input.inputs);
            self.items_in += input.items_in;
            self.skipped += input.skipped;
            self.dropped += input.dropped;
            self.running += input.running;
            self.cached += input.cached;
            self.peak = self.peak.max(input.peak).max(self.cached);
            self.busy_time += input.busy_time;
            self.blocked_time += input.blocked_time;
            self.is_blocked |= input.is_blocked;
        }
    }
}
