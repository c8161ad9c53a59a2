//! After a node has handed items on: its branches are woken and measured, it finds its next phase,
//! and the nodes above learn of any change in demand.

use std::sync::atomic::Ordering::Relaxed;

use super::graph::Graph;
use super::moved::{Moved, Outcome};
use super::node::Phase;
use super::tree::Edge;
use crate::record::NodeId;

impl Graph {
    /// For a node whose one branch is an outlet. A task that has nothing else to do leaves that
    /// unmeasured: by the time that it wakes, the listener has usually taken the batch.
    #[inline]
    pub(super) fn settle_now_or_on_waking(&mut self, moved: Moved) {
        if moved.outcome == Outcome::AsBefore && self.blocked == 0 && self.ready.is_empty() {
            self.unsettled = Some(moved);
        } else {
            self.settle(moved);
        }
    }

    /// Comes before anything else that the task does after it was idle.
    #[inline]
    pub fn settle_on_waking(&mut self) {
        let Some(moved) = self.unsettled.take() else { return };
        let outlet = self.nodes[moved.node].branches.edge(0).to;
        if !self.nodes[outlet].is_empty_as_before() {
            self.settle(moved);
        }
    }

    pub(super) fn settle(&mut self, Moved { node, items, outcome }: Moved) {
        self.note_delivery(node, items);
        self.settle_phase(node, outcome);
        if self.nodes[node].feeds_a_merge {
            self.let_merges_move_on(node);
        }
        self.pass_own_demand_up(node);
    }

    #[inline]
    pub(super) fn settle_phase(&mut self, id: NodeId, outcome: Outcome) {
        if let Outcome::AsBefore | Outcome::Waits = outcome {
            return;
        }
        let node = &mut self.nodes[id];
        if outcome == Outcome::RanOutOfTime || node.can_move() {
            self.wake(id);
        } else if node.phase == Phase::Waiting {
            node.phase = Phase::Blocked;
            self.blocked += 1;
            self.watch_outlets();
        }
        let node = &self.nodes[id];
        node.record.counts.blocked.store(node.phase == Phase::Blocked, Relaxed);
    }

    /// From now on, each wakes the flow when its listener takes an item.
    #[inline]
    pub(super) fn watch_outlets(&mut self) {
        while let Some(id) = self.unwatched.pop() {
            if let Some(outlet) = self.nodes.get(id).filter(|outlet| outlet.is_unwatched) {
                outlet.is_unwatched = false;
                self.measure(id);
            }
        }
    }

    #[inline]
    pub(super) fn measure(&mut self, id: NodeId) {
        let node = &mut self.nodes[id];
        if node.is_measured {
            node.measure();
        }
        self.pass_own_demand_up(id);
    }

    #[inline]
    pub(super) fn pass_own_demand_up(&mut self, id: NodeId) {
        let node = &self.nodes[id];
        if node.is_measured || node.phase == Phase::Blocked {
            self.pass_demand_up(id);
        }
    }

    /// Backwards, so that the first branch is the first to take its step.
    pub(super) fn note_delivery(&mut self, id: NodeId, items: usize) {
        if items == 0 && self.turns.is_empty() {
            return;
        }
        let plain = |edge: &Edge| !self.nodes[edge.to].is_measured && !self.nodes[id].feeds_a_merge;
        if let Some(edge) = self.nodes[id].branches.only_edge().filter(plain) {
            return self.wake_fed(edge.to);
        }
        self.nodes[id].branches.note_jams(&self.turns);
        for position in (0..self.nodes[id].branches.len()).rev() {
            let branches = &mut self.nodes[id].branches;
            let Edge { to, input, port } = branches.edge(position);
            let items = self.turns.get(port as usize).map_or(items, |turn| turn.delivered);
            if items == 0 {
                branches.set_demand_backwards(position, branches.demand(position));
                continue;
            }
            self.wake_fed(to);
            let branch = &mut self.nodes[to];
            if branch.is_measured {
                if self.blocked > 0 || !branch.may_go_unwatched() {
                    branch.measure();
                } else if branch.measure_without_watching() {
                    self.unwatched.push(to);
                }
                branch.update_demand();
            }
            let demand = match &mut branch.merge {
                Some(merge) => merge.after_delivery(input, items, branch.demand),
                None => branch.demand,
            };
            self.nodes[id].branches.set_demand_backwards(position, demand);
        }
    }

    fn let_merges_move_on(&mut self, id: NodeId) {
        let has_no_items = self.nodes[id].phase == Phase::Waiting;
        for position in 0..self.nodes[id].branches.len() {
            let Edge { to, input, .. } = self.nodes[id].branches.edge(position);
            if let Some(merge) = &mut self.nodes[to].merge {
                if has_no_items {
                    merge.end_turn(input);
                }
                self.serve_if_idle(to);
            }
        }
    }
}
