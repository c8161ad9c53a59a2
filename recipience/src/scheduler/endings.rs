//! Endings travel down, and departures travel up.

use std::collections::HashSet;
use std::mem;

use super::branches::{Branches, Edge};
use super::demand::Demand;
use super::graph::Graph;
use super::node::{Input, Node, halt};
use super::pump::CATCH;
use super::rules::Kind;
use crate::Error;
use crate::base::error::Ending;
use crate::record::{Mark, NodeId};

impl Graph {
    /// A node has failed, or has lost its listener or its last hub.
    pub fn note_change(&mut self, id: NodeId) {
        let Some(node) = self.nodes.get(id) else { return };
        node.record.link.expect_change();
        let own_outlet = node.own_outlet;
        if !node.is_fed() {
            self.ready.push_hooks(id);
        }
        self.note_failure(id);
        for id in own_outlet.into_iter().chain([id]) {
            let node = &self.nodes[id];
            if node.open_inputs > 0 && node.cache.as_ref().is_some_and(|cache| cache.is_shut()) {
                node.note_outlet_ending();
                self.cut_inputs(id, |_| true);
            }
        }
        self.close_if_unheard(id);
        self.stop_closing();
        self.forget_if_gone(id);
    }

    /// Drops all that the node owns, then passes its ending down.
    pub fn finish(&mut self, id: NodeId, ending: Ending) {
        self.unfinished -= 1;
        let node = &mut self.nodes[id];
        debug_assert!(node.pump.is_some(), "a node finishes once");
        let error = match node.stop(ending) {
            Ending::Failed(error) => Some(error),
            Ending::Done | Ending::Left => None,
        };
        if let Some(error) = &error {
            node.record.note_failure(error);
            self.note_failure(id);
        }
        self.cut_inputs(id, |_| true);
        self.end_branches(id, error.as_ref());
        self.stop_closing();
        self.forget_if_gone(id);
    }

    fn end_branches(&mut self, id: NodeId, error: Option<&Error>) {
        let branches =
            mem::replace(&mut self.nodes[id].branches, Branches::new(Demand::NO_BRANCH, None));
        // All first, since serving one merge may pass demand up through another of these edges.
        branches.edges().for_each(|edge| self.nodes[edge.to].close_input(edge.input));
        for edge in branches.edges().rev() {
            self.nodes[edge.to].record.fate.inherit(Mark::Drained, &self.nodes[id].record.fate);
            self.end_input(edge.to, error);
        }
    }

    fn end_input(&mut self, id: NodeId, error: Option<&Error>) {
        let node = &mut self.nodes[id];
        let mut error = error.cloned();
        if let Some(merge) = &mut node.merge {
            let flow = &self.shared.signal;
            let is_real =
                |error: &Option<Error>| error.as_ref().is_some_and(|e| !flow.has_cut_short(e));
            let is_the_flows =
                error.as_ref().zip(flow.verdict.error()).is_some_and(|(a, b)| a.is(b));
            let begins_to_fail = is_real(&error) && !is_real(&merge.error);
            if begins_to_fail || is_the_flows || merge.error.is_none() {
                merge.error = error;
            }
            error = merge.error.clone();
            if let Some(error) = error.as_ref().filter(|_| begins_to_fail) {
                node.record.extras().cause.get_or_init(|| error.clone());
                // The others hold items that were accepted before an error, and end by themselves.
                self.cut_inputs(id, |feeder| !feeder.is_bound_to_fail);
            }
        }
        if self.nodes[id].open_inputs > 0 {
            return self.serve_if_idle(id);
        }
        self.nodes[id].end_cache(error.map_or(Ending::Done, Ending::Failed));
        self.nodes[id].note_outlet_ending();
        self.wake_fed(id);
    }

    /// Takes the node out of its inputs' branches. Those left with none are shut.
    fn cut_inputs(&mut self, id: NodeId, is_chosen: impl Fn(&Node) -> bool) {
        for number in 0..self.nodes[id].inputs.len() {
            let Input { from, position, is_open } = self.nodes[id].inputs[number];
            if !is_open || !is_chosen(&self.nodes[from]) {
                continue;
            }
            self.nodes[id].close_input(number as u32);
            let cause = self.nodes[id].record.cause();
            let port = self.nodes[from].branches.list[position as usize].edge.port;
            if let Some(Edge { to, input, .. }) = self.nodes[from].remove_branch(position) {
                self.nodes[to].inputs[input as usize].position = position;
            }
            if let Some(cause) = cause.as_ref().filter(|_| port != CATCH) {
                self.nodes[from].record.extras().cause.get_or_init(|| cause.clone());
            }
            // An item of a route has no other way to go.
            if port > CATCH && cause.is_some() {
                self.shut(from, cause);
            } else if !self.close_if_unheard(from) {
                self.pass_demand_up(from);
            }
        }
    }

    /// Says whether it closes.
    fn close_if_unheard(&mut self, id: NodeId) -> bool {
        let Some(node) = self.nodes.get(id) else { return false };
        let feeds_nobody = !node.branches.take_items() && !node.record.link.is_held_open();
        let closes = feeds_nobody && node.pump.is_some() && node.rules.kind != Kind::Sink;
        if closes {
            self.shut(id, None);
        }
        closes
    }

    fn shut(&mut self, id: NodeId, error: Option<Error>) {
        self.nodes[id].end_cache(Ending::Left);
        self.closing.push((id, error));
    }

    pub(super) fn close_nodes(&mut self, ids: Vec<NodeId>) {
        ids.into_iter().for_each(|id| self.shut(id, None));
        self.stop_closing();
    }

    /// Every node that closes is shut before the first is dropped.
    fn stop_closing(&mut self) {
        while !self.closing.is_empty() {
            let mut next = 0;
            while let Some(&(id, _)) = self.closing.get(next) {
                if self.nodes.get(id).is_some() {
                    self.cut_inputs(id, |_| true);
                }
                next += 1;
            }
            mem::take(&mut self.closing).into_iter().for_each(|(id, error)| self.stop(id, error));
        }
    }

    fn stop(&mut self, id: NodeId, error: Option<Error>) {
        let Some(node) = self.nodes.get(id).filter(|node| node.pump.is_some()) else { return };
        self.unfinished -= 1;
        node.stop(error.clone().map_or(Ending::Left, Ending::Failed));
        // A catch may be left. What it got is not all that there would have been.
        if let Some(error) = error.or_else(|| node.record.cause()).filter(|_| node.has_edges()) {
            self.mark_bound_to_fail(id);
            self.end_branches(id, Some(&error));
        } else {
            self.end_branches(id, None);
        }
        self.forget_if_gone(id);
    }

    fn note_failure(&mut self, id: NodeId) {
        let fate = &self.nodes[id].record.fate;
        if !fate.is(Mark::Failing) {
            return;
        }
        if fate.is(Mark::FirstToFail) && !self.shared.signal.verdict.is_published() {
            self.first_to_fail = Some(id);
            self.act_on_first_error();
        }
        self.mark_bound_to_fail(id);
    }

    fn mark_bound_to_fail(&mut self, id: NodeId) {
        self.visit_downwards(id, |_, node| !mem::replace(&mut node.is_bound_to_fail, true));
    }

    /// A flow that is held keeps its errors to itself.
    pub fn act_on_first_error(&mut self) {
        let Some(origin) = self.first_to_fail.take_if(|_| self.is_started) else { return };
        let verdict = &self.shared.signal.verdict;
        verdict.publish();
        if let Some(error) = verdict.error().filter(|_| self.fail_fast).cloned() {
            self.halt_other_branches(origin, &error);
        }
    }

    /// The failure's own branch is spared, so that it delivers what came before the error.
    fn halt_other_branches(&mut self, origin: NodeId, error: &Error) {
        let mut spared = HashSet::new();
        self.visit_downwards(origin, |id, node| {
            node.is_bound_to_fail = true;
            spared.insert(id)
        });
        let others = self.nodes.0.iter_mut().map(|(id, node)| (id as NodeId, node));
        let (ids, mut others): (Vec<_>, Vec<_>) =
            others.filter(|(id, _)| !spared.contains(id)).unzip();
        for node in &mut others {
            self.unfinished -= usize::from(node.pump.is_some());
            node.is_bound_to_fail = true;
        }
        halt(&mut others, error);
        ids.into_iter().for_each(|id| self.end_branches(id, Some(error)));
    }

    /// Goes on below each node for which `enter` says so.
    fn visit_downwards(&mut self, id: NodeId, mut enter: impl FnMut(NodeId, &mut Node) -> bool) {
        let mut unvisited = vec![id];
        while let Some(id) = unvisited.pop() {
            if let Some(node) = self.nodes.get(id) {
                if enter(id, node) {
                    unvisited.extend(node.branches.edges().map(|edge| edge.to));
                }
            }
        }
    }

    /// The inlets are closed already. The sources find the drain at their next step.
    pub fn drain(&mut self) {
        let ids = Vec::from_iter(self.nodes.0.iter().map(|(id, _)| id as NodeId));
        ids.into_iter().for_each(|id| self.drain_node(id));
        self.end_idle_loops();
    }

    pub(super) fn drain_node(&mut self, id: NodeId) {
        let Some(node) = self.nodes.get(id).filter(|node| node.pump.is_some()) else { return };
        node.stop_caching_for_first_branch();
        if node.cache.is_none() {
            self.wake(id);
        }
        self.pass_demand_up(id);
    }

    /// Ends whatever has not ended.
    pub fn halt(&mut self, error: &Error) {
        halt(&mut Vec::from_iter(self.nodes.0.iter_mut().map(|(_, node)| node)), error);
    }

    pub fn run_hooks(&mut self, id: NodeId) {
        self.nodes
            .get(id)
            .into_iter()
            .flat_map(|node| &node.cache)
            .for_each(|cache| cache.run_hooks());
    }
}
