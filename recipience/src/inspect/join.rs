//! A join is shown as one node, with the inputs and the counts of its two input nodes.

use std::collections::BTreeSet;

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

/// The arms of one fork stay in step only if neither leaves an item out.
fn warning_of_a_zip(
    zip: &NodeStats,
    inputs: [&InputStats; 2],
    nodes: &[NodeStats],
) -> Option<String> {
    let [first, second] = inputs.map(|input| {
        let (mut above, mut unvisited) = (BTreeSet::new(), input.stats.inputs.clone());
        while let Some((node, _)) = unvisited.pop() {
            unvisited.extend(
                above.insert(node).then(|| nodes[node].inputs.clone()).into_iter().flatten(),
            );
        }
        above
    });
    first.intersection(&second).next()?;
    let mut arms = first.symmetric_difference(&second).map(|&node| &nodes[node]);
    let shed = |node: &NodeStats| if node.is_lossy { node.dropped } else { 0 };
    let culprit = arms.find(|node| node.skipped + node.caught + shed(node) > 0)?;
    Some(format!(
        "`{}` has left items out on one arm of the fork that `{}` pairs, so later pairs may not belong \
         together. Give an `Option` or a `Result` for every item there, and filter below the join.",
        OneLine(culprit.meta.name()),
        OneLine(zip.meta.name())
    ))
}

impl NodeStats {
    /// There are two `inputs`, unless they came through a hub and one is forgotten.
    pub(super) fn take_in(&mut self, inputs: Vec<InputStats>, nodes: &[Self]) {
        let mut out_of_step = None;
        if let [first, second] = inputs.as_slice() {
            if first.part.join == Join::Zip {
                out_of_step = warning_of_a_zip(self, [first, second], nodes);
            }
            self.unpaired = match first.part.join {
                Join::Zip => first.waiting_for(second).or_else(|| second.waiting_for(first)),
                Join::WithLatest if second.stats.items_in == 0 => first.waiting_for(second),
                Join::WithLatest | Join::Latest => None,
            };
        }
        self.items_in = 0;
        self.warnings = inputs.iter().filter_map(InputStats::warning).chain(out_of_step).collect();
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
