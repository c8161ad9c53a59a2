//! One step: a node pulls as many items as there is demand for and hands them on, and the chain
//! below it takes that batch as far as it can.

use std::task::Context;

use futures::task::waker_ref;

use super::demand::DISCARDS;
use super::graph::Graph;
use super::node::{Node, Phase};
use super::rules::Kind;
use crate::base::clock::Clock;
use crate::cache::Status;
use crate::inspect::Caller;
use crate::record::NodeId;

/// A fork of more clones than this is followed by a look at the clock, since they may be slow.
const UNTIMED_CLONES: usize = 8;

/// How a step left a node that has not ended.
#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    /// It waits for input, and can take just what it could before.
    AsBefore,
    Waits,
    RanOutOfTime,
    /// It has used its whole quota.
    HasMore,
}

impl Graph {
    /// A batch that passes through a node changes nothing there. So only the node where it comes to
    /// rest is settled, and then the one where it set out. See the row "pulled, four nodes, to a fold".
    #[inline(always)]
    pub fn step(&mut self, first: NodeId, clock: &mut Clock) {
        let Some(node) = self.nodes.get(first).filter(|node| node.phase == Phase::Ready) else {
            return;
        };
        node.phase = Phase::Waiting;
        if node.pump.is_none() {
            return self.measure(first);
        }
        let (mut id, mut setting_out) = (first, None);
        while let Some((items, outcome)) = self.move_items(id, clock) {
            let goes_on = items > 0 && (outcome == Outcome::AsBefore || id == first);
            let next = self.nodes[id].branches.only_edge().filter(|_| goes_on);
            let next = next.map(|edge| (edge.to, &self.nodes[edge.to]));
            if next.is_some_and(|(_, next)| next.rules.kind == Kind::Outlet && next.merge.is_none())
                && setting_out.is_none()
                && outcome == Outcome::AsBefore
                && self.ready.is_empty()
            {
                return self.unsettled = Some((id, items));
            }
            let takes_it = |(_, next): &(_, &Node)| next.takes_a_passing_batch();
            let has_news = self.shared.signal.inbox.has_news();
            let Some((next, _)) =
                next.filter(takes_it).filter(|_| !has_news && !clock.step_ends_turn())
            else {
                self.settle(id, items, outcome);
                break;
            };
            if outcome != Outcome::AsBefore {
                setting_out = Some(outcome);
            }
            id = next;
        }
        // What ended below may have closed it.
        let runs = |_: &Outcome| self.nodes.get(first).is_some_and(|node| node.pump.is_some());
        if let Some(outcome) = setting_out.filter(runs) {
            self.settle(first, 0, outcome);
        }
    }

    /// Gives the items that its main branches have yet to hear of, unless the node has ended.
    #[inline]
    fn move_items(&mut self, id: NodeId, clock: &mut Clock) -> Option<(usize, Outcome)> {
        if self.nodes[id].is_jammed() {
            self.flush_ports(id);
        }
        if self.nodes[id].feeds_a_merge {
            self.ask_merges(id);
        }
        let mut node = &mut self.nodes[id];
        if node.rules.kind == Kind::Generator && node.below().has(DISCARDS) {
            node.measure();
        }
        let quota = node.quota() as usize;
        node.pull(quota, clock);
        // A fork that was added before one of these items was piped must get that item.
        if node.record.link.is_held_open() && self.shared.signal.inbox.has_news() {
            self.admit_forks();
            node = &mut self.nodes[id];
        }
        let (items, mut status) = if node.books.is_none() {
            node.deliver(clock)
        } else {
            let delivered = self.deliver_and_book(id, clock);
            node = &mut self.nodes[id];
            delivered
        };
        let (has_changed, mut unnoted) = (node.measure_after_step(), items);
        if node.ports.is_some() {
            self.note_delivery(id, std::mem::take(&mut unnoted));
            self.flush_ports(id);
            status = if self.nodes[id].is_jammed() { Status::More } else { status };
        }
        let outcome = match status {
            Status::Pending if has_changed => Outcome::Waits,
            Status::Pending => Outcome::AsBefore,
            Status::More if items < quota => Outcome::RanOutOfTime,
            Status::More => Outcome::HasMore,
            Status::End(result) => {
                self.note_delivery(id, unnoted);
                self.finish(id, result.into());
                return None;
            }
        };
        if let Outcome::AsBefore | Outcome::Waits = outcome {
            self.nodes[id].record.counts.blocked.set(false);
        }
        Some((unnoted, outcome))
    }

    /// Its branches are woken and measured, it finds its next phase, and the nodes above learn of any
    /// change in demand.
    fn settle(&mut self, id: NodeId, items: usize, outcome: Outcome) {
        self.note_delivery(id, items);
        if let Outcome::RanOutOfTime | Outcome::HasMore = outcome {
            if outcome == Outcome::RanOutOfTime || self.nodes[id].can_move() {
                self.wake(id);
            }
            let node = &mut self.nodes[id];
            if node.phase == Phase::Waiting {
                node.phase = Phase::Blocked;
            }
            node.record.counts.blocked.set(node.phase == Phase::Blocked);
        }
        if self.nodes[id].feeds_a_merge {
            self.let_merges_move_on(id);
        }
        self.pass_demand_up(id);
    }

    /// A task that has nothing else to do sleeps without measuring the outlet that it has just fed. By
    /// the time that it wakes, the listener has usually taken the batch. See the rows "narrow flow".
    #[inline]
    pub fn settle_on_waking(&mut self) {
        let Some((id, items)) = self.unsettled.take() else { return };
        if !self.nodes[self.nodes[id].branches.list[0].edge.to].is_empty_as_before() {
            self.settle(id, items, Outcome::AsBefore);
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
    /// Otherwise it must go through the queue.
    #[inline]
    fn takes_a_passing_batch(&self) -> bool {
        let is_idle = self.phase == Phase::Waiting && self.pump.is_some();
        is_idle && self.merge.is_none() && self.quota() > 0
    }

    #[inline]
    fn pull(&mut self, quota: usize, clock: &mut Clock) {
        let pump = self.pump.as_mut().expect("a node that takes a step has not finished");
        let (record, waker) = (&self.record, waker_ref(&self.record));
        Caller::of(record)
            .run(|| pump.pull(&mut Context::from_waker(&waker), quota, clock, record));
    }

    #[inline(always)]
    pub(super) fn deliver(&mut self, clock: &mut Clock) -> (usize, Status) {
        let room = self.below().room as usize;
        let pump = self.pump.as_mut().expect("a fork stops no node");
        let (items, status) = pump.deliver(room, self.ports.as_deref_mut(), &self.record);
        if items * self.branches.list.len().saturating_sub(1) > UNTIMED_CLONES {
            clock.lap(0);
        }
        (items, status)
    }
}
