//! One step: a node pulls as many items as there is demand for and hands them on, and the chain
//! below it takes that batch as far as it can.

use std::sync::atomic::Ordering::Relaxed;
use std::task::Context;

use futures::task::waker_ref;

use super::demand::{DISCARDS, count};
use super::graph::Graph;
use super::moved::{Moved, Outcome};
use super::node::{Kind, Node, Phase};
use super::pump::{Delivery, PortTurn};
use super::tree::{Edge, Tree};
use crate::base::clock::Clock;
use crate::cache::Status;
use crate::record::NodeId;

/// A fork of more clones than this is followed by a look at the clock, since they may be slow.
const UNTIMED_CLONES: usize = 8;

impl Graph {
    /// A batch that passes through a node changes nothing there. So only the node where it comes to
    /// rest is settled, and then the one where it set out.
    pub fn step(&mut self, first: NodeId, clock: &mut Clock) {
        let Some(mut node) = self.nodes.get(first).filter(|node| node.phase == Phase::Ready) else {
            return;
        };
        let mut quota = node.quota();
        if quota == 0 {
            self.watch_outlets();
            node = &mut self.nodes[first];
            quota = node.quota();
        }
        node.phase = Phase::Waiting;
        let (mut id, mut setting_out) = (first, None);
        let last = loop {
            if !node.has_a_plain_step() {
                let Some(new_quota) = self.prepare_step(id) else { return self.measure(id) };
                (node, quota) = (&mut self.nodes[id], new_quota);
            }
            node.pull(quota, clock);
            // A fork that was added before one of these items was piped must get that item.
            if node.record.link.is_held_open() && self.shared.signal.inbox.has_news() {
                self.admit_forks();
                node = &mut self.nodes[id];
            }
            let Delivery { items, status } = node.deliver(&mut self.turns, clock);
            let has_changed = node.measure_after_step();
            let outcome = match status {
                Status::Pending => {
                    node.record.counts.blocked.store(false, Relaxed);
                    if has_changed { Outcome::Waits } else { Outcome::AsBefore }
                }
                Status::More if items < quota as usize => Outcome::RanOutOfTime,
                Status::More => Outcome::HasMore,
                Status::End(result) => {
                    self.note_delivery(id, items);
                    self.finish(id, result.into());
                    break None;
                }
            };
            let moved = Moved { node: id, items, outcome };
            let goes_on = items > 0 && (outcome == Outcome::AsBefore || id == first);
            let Some(Edge { to, .. }) = node.branches.only_edge().filter(|_| goes_on) else {
                break Some(moved);
            };
            node = &mut self.nodes[to];
            if node.rules.kind == Kind::Outlet && setting_out.is_none() {
                return self.settle_now_or_on_waking(moved);
            }
            quota = node.quota_for_a_passing_batch();
            let must_stop = self.ready.is_shuffled() || self.shared.signal.inbox.has_news();
            if quota == 0 || must_stop || clock.step_ends_turn() {
                break Some(moved);
            }
            if outcome != Outcome::AsBefore {
                setting_out = Some(outcome);
            }
            id = to;
        };
        last.into_iter().for_each(|last| self.settle(last));
        // What ended below may have closed it.
        let runs = |_: &Outcome| self.nodes.get(first).is_some_and(|node| node.pump.is_some());
        if let Some(outcome) = setting_out.filter(runs) {
            self.settle_phase(first, outcome);
            self.pass_own_demand_up(first);
        }
    }

    /// Gives the quota of a node whose step is not plain, unless it has no pump.
    fn prepare_step(&mut self, id: NodeId) -> Option<u32> {
        self.nodes[id].pump.as_ref()?;
        if self.nodes[id].feeds_a_merge {
            self.ask_merges(id);
        }
        let node = &mut self.nodes[id];
        if node.rules.kind == Kind::Generator && node.below().has(DISCARDS) {
            node.held = node.cache.as_ref().map_or(0, |cache| count(cache.len()));
        }
        let must_clear_a_jam = node.branches.tree().is_some_and(Tree::must_clear_a_jam);
        Some(if must_clear_a_jam { 0 } else { node.quota() })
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

    /// Its waker may also mean that a listener has taken from its own outlet.
    pub fn note_wake_up(&mut self, id: NodeId) {
        let Some(node) = self.nodes.get(id) else { return };
        let has_work = node.record.link.expect_wake();
        let (own_outlet, lends_its_input) = (node.own_outlet, node.rules.lends_its_input);
        if node.rules.kind == Kind::Outlet {
            return self.measure(id);
        }
        own_outlet.into_iter().for_each(|outlet| self.measure(outlet));
        if has_work || lends_its_input {
            self.wake(id);
        }
    }
}

impl Node {
    #[inline(always)]
    fn has_a_plain_step(&self) -> bool {
        self.pump.is_some()
            && !self.feeds_a_merge
            && self.rules.kind != Kind::Generator
            && self.branches.tree().is_none()
    }

    /// 0 for a node that must go through the queue.
    #[inline(always)]
    fn quota_for_a_passing_batch(&self) -> u32 {
        let is_idle = self.phase == Phase::Waiting && self.pump.is_some();
        if is_idle && self.merge.is_none() { self.quota() } else { 0 }
    }

    #[inline(always)]
    fn pull(&mut self, quota: u32, clock: &mut Clock) {
        let Some(pump) = &mut self.pump else { return };
        let waker = waker_ref(&self.record);
        pump.pull(&mut Context::from_waker(&waker), quota as usize, clock, &self.record);
    }

    #[inline(always)]
    fn deliver(&mut self, turns: &mut Vec<PortTurn>, clock: &mut Clock) -> Delivery {
        let room = self.below().room as usize;
        let pump = self.pump.as_mut().expect("a fork stops no node");
        turns.clear();
        let Some(tree) = self.branches.tree() else {
            return pump.deliver(room, &mut [], &self.record);
        };
        tree.plan(turns);
        let delivery = pump.deliver(room, turns, &self.record);
        if delivery.items * tree.list.len().saturating_sub(1) > UNTIMED_CLONES {
            clock.lap();
        }
        delivery
    }
}
