//! One step of one node: it pulls as many items as there is demand for, and hands them on.

use std::sync::atomic::Ordering::Relaxed;
use std::task::Context;

use futures::task::waker_ref;

use super::branches::Edge;
use super::demand::{DISCARDS, count};
use super::graph::Graph;
use super::node::{Kind, Phase};
use super::pump::Delivery;
use crate::base::clock::Clock;
use crate::cache::Status;
use crate::record::NodeId;

/// A fork of more clones than this is followed by a look at the clock, since they may be slow.
const UNTIMED_CLONES: usize = 8;

impl Graph {
    /// Gives the quota that the node had, unless it has no pump.
    pub fn pull(&mut self, id: NodeId, clock: &mut Clock) -> Option<u32> {
        let node = self.nodes.get(id).filter(|node| node.phase == Phase::Ready)?;
        if node.quota() == 0 {
            self.watch_outlets();
        }
        let node = &mut self.nodes[id];
        node.phase = Phase::Waiting;
        if node.pump.is_none() {
            self.measure(id);
            return None;
        }
        if node.rules.kind == Kind::Generator && node.below().has(DISCARDS) {
            node.held = node.cache.as_ref().map_or(0, |cache| count(cache.len()));
        }
        if node.feeds_a_merge {
            self.ask_merges(id);
        }
        let node = &mut self.nodes[id];
        let quota = if node.branches.must_clear_a_jam() { 0 } else { node.quota() };
        let waker = waker_ref(&node.record);
        node.pump.as_mut()?.pull(
            &mut Context::from_waker(&waker),
            quota as usize,
            clock,
            &node.record,
        );
        Some(quota)
    }

    pub fn hand_on(&mut self, id: NodeId, quota: u32, clock: &mut Clock) {
        let node = &mut self.nodes[id];
        let room = node.below().room as usize;
        let Some(pump) = &mut node.pump else { return };
        node.branches.plan(&mut self.turns);
        let Delivery { items, status } = pump.deliver(room, &mut self.turns, &node.record);
        let mut branch_will_report = false;
        if let Some(Edge { to, .. }) = node.branches.only_edge().filter(|_| items > 0) {
            branch_will_report = self.feed_along_chain(id, to, items);
        }
        if !branch_will_report && (items > 0 || !self.turns.is_empty()) {
            let branches = &mut self.nodes[id].branches;
            if items * branches.len().saturating_sub(1) > UNTIMED_CLONES {
                clock.lap();
            }
            branches.note_jams(&self.turns);
            self.note_delivery(id, items);
        }
        let node = &mut self.nodes[id];
        match status {
            Status::End(result) => return self.finish(id, result.into()),
            Status::More if items < quota as usize || node.can_move() => self.wake(id),
            Status::More if node.phase == Phase::Waiting => {
                node.phase = Phase::Blocked;
                self.blocked += 1;
                self.watch_outlets();
            }
            Status::More | Status::Pending => {}
        }
        let node = &mut self.nodes[id];
        node.record.counts.blocked.store(node.phase == Phase::Blocked, Relaxed);
        if branch_will_report {
            if node.is_measured {
                node.measure();
            }
            return;
        }
        if node.feeds_a_merge {
            self.let_merges_move_on(id);
        }
        self.measure(id);
    }

    /// In a chain the branch steps next, which changes its demand again. So demand is worked out once,
    /// from where the batch comes to rest. Says whether this edge is such a link.
    #[inline]
    fn feed_along_chain(&mut self, from: NodeId, to: NodeId, items: usize) -> bool {
        let branch = &mut self.nodes[to];
        // One that is in the queue already keeps its place there.
        let steps_next = branch.phase != Phase::Ready && branch.pump.is_some();
        let is_link = steps_next && branch.is_measured && branch.merge.is_none();
        if is_link {
            (branch.held, branch.owes_demand) = (branch.held.saturating_add(count(items)), true);
            self.wake_fed(to);
            self.nodes[from].branches.assume_no_room();
        }
        is_link
    }

    /// Its waker may also mean that a listener has taken from its own outlet.
    pub fn note_wake_up(&mut self, id: NodeId) {
        let Some(node) = self.nodes.get(id) else { return };
        let has_work = node.record.link.expect_wake();
        let (own_outlet, rules) = (node.own_outlet, node.rules);
        if rules.kind == Kind::Outlet {
            return self.measure(id);
        }
        own_outlet.into_iter().for_each(|outlet| self.measure(outlet));
        if has_work || rules.lends_its_input {
            self.wake(id);
        }
    }

    /// From now on, each wakes the flow when its listener takes an item.
    #[inline]
    fn watch_outlets(&mut self) {
        while let Some(id) = self.unwatched.pop() {
            if let Some(outlet) = self.nodes.get(id).filter(|outlet| outlet.is_unwatched) {
                outlet.is_unwatched = false;
                self.measure(id);
            }
        }
    }

    #[inline]
    fn measure(&mut self, id: NodeId) {
        let node = &mut self.nodes[id];
        if node.is_measured {
            node.measure();
        } else if node.phase != Phase::Blocked {
            return;
        }
        self.pass_demand_up(id);
    }

    fn ask_merges(&mut self, id: NodeId) {
        for position in (0..self.nodes[id].branches.len()).rev() {
            let branches = &self.nodes[id].branches;
            let (Edge { to, input, .. }, mut demand) =
                (branches.edge(position), branches.demand(position));
            let branch = &mut self.nodes[to];
            if let Some(merge) = &mut branch.merge {
                demand = merge.before_step(input, demand, branch.demand);
            }
            self.nodes[id].branches.set_demand_backwards(position, demand);
        }
    }

    /// Backwards, so that the first branch is the first to take its step.
    fn note_delivery(&mut self, id: NodeId, items: usize) {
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
