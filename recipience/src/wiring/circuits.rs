//! Finds the loops of a draft, and what stands where it cannot: below an `ack`, or in a loop.

use std::sync::Arc;

use super::draft::{Draft, Notes};
use super::feed_back::NOT_ABOVE;
use super::join::IN_A_LOOP;
use crate::cache::AnyCache;
use crate::inspect::Part;
use crate::record::{Mark, NodeId};
use crate::scheduler::{Circuit, Kind};
use crate::stage::{looping, through};

/// For each node, those that it leads to.
type Edges = Vec<Vec<usize>>;

/// For each node, whether it is one of `starts` or can be reached from one.
fn reached(edges: &Edges, starts: impl IntoIterator<Item = usize>) -> Vec<bool> {
    let (mut is_reached, mut unvisited) = (vec![false; edges.len()], Vec::from_iter(starts));
    while let Some(index) = unvisited.pop() {
        if !std::mem::replace(&mut is_reached[index], true) {
            unvisited.extend(&edges[index]);
        }
    }
    is_reached
}

impl Draft {
    pub fn check_acks_and_loops(&mut self) {
        let (down, up) = self.edges();
        let is_acked = self.check_acks(&down);
        let mut is_in_a_loop = vec![false; down.len()];
        for start in 0..down.len() {
            if !is_in_a_loop[start] && self.returns(start).is_some() {
                let (below, above) = (reached(&down, [start]), reached(&up, [start]));
                let nodes = Vec::from_iter((0..down.len()).filter(|&it| below[it] && above[it]));
                nodes.iter().for_each(|&index| is_in_a_loop[index] = true);
                if nodes.iter().any(|&index| is_acked[index] || self.notes[index].has_ack) {
                    self.note_mistake_at(start, looping::BELOW_AN_ACK);
                }
                self.add_circuit(&nodes, &above);
            }
        }
        for index in 0..down.len() {
            let is_isolated = self.graft.nodes[index].record.fate.is(Mark::Isolated);
            if self.notes[index].has_through
                && (is_in_a_loop[index] || is_acked[index] && !is_isolated)
            {
                self.note_mistake_at(index, through::BELOW_AN_ACK);
            } else if self.back_edge_to(index).is_some_and(|to| !self.share_a_circuit(index, to)) {
                self.note_mistake_at(index, NOT_ABOVE);
            } else if is_in_a_loop[index] && matches!(self.part(index), Some(Part::JoinInput(_))) {
                self.note_mistake_at(index, IN_A_LOOP);
            }
        }
    }

    /// Downwards and upwards, with those from a node to its tokens and those that feed back.
    fn edges(&self) -> (Edges, Edges) {
        let (mut down, mut up) =
            (vec![Vec::new(); self.notes.len()], vec![Vec::new(); self.notes.len()]);
        for (index, node) in &self.graft.nodes {
            let partner = self.notes[index].partner.map(|partner| partner as usize);
            let hidden = partner
                .map(|it| if node.rules.kind == Kind::Tokens { (it, index) } else { (index, it) });
            for (from, to) in node.branch_ids().map(|to| (index, to as usize)).chain(hidden) {
                down[from].push(to);
                up[to].push(from);
            }
        }
        (down, up)
    }

    /// Gives for each node whether an `ack` waits for its items.
    fn check_acks(&self, down: &Edges) -> Vec<bool> {
        let nodes = &self.graft.nodes;
        let is_below_one =
            self.graft.hub.as_ref().is_some_and(|hub| hub.record().fate.is(Mark::Acked));
        let with_ack = nodes.iter().filter(|&(index, _)| self.notes[index].has_ack);
        let branches = with_ack.flat_map(|(_, node)| node.branch_ids().map(|id| id as usize));
        let is_acked =
            reached(down, branches.chain(if is_below_one { 0..down.len() } else { 0..0 }));
        for (_, node) in nodes.iter().filter(|&(it, _)| is_acked[it] || self.notes[it].has_ack) {
            node.record.fate.mark(Mark::Acked);
        }
        is_acked
    }

    fn part(&self, index: usize) -> Option<&Part> {
        let Notes { entry, with_own_outlet, .. } = self.notes[index];
        with_own_outlet.map(|_| &self.graft.entries[entry as usize].part)
    }

    fn returns(&self, index: usize) -> Option<&Arc<dyn AnyCache>> {
        if let Part::Looped(cache) = self.part(index)? { Some(cache) } else { None }
    }

    fn back_edge_to(&self, index: usize) -> Option<usize> {
        let partner = self.notes[index].partner.map(|partner| partner as usize);
        partner.filter(|_| self.graft.nodes[index].rules.kind == Kind::Sink)
    }

    fn share_a_circuit(&self, one: usize, other: usize) -> bool {
        self.graft.circuits.iter().any(|it| it.has(one as NodeId) && it.has(other as NodeId))
    }

    fn add_circuit(&mut self, nodes: &[usize], is_above: &[bool]) {
        // A drain cuts a loop short even after its input has ended.
        let mut above = self.graft.nodes.iter().filter(|&(index, _)| is_above[index]);
        if above.any(|(_, node)| node.record.fate.is(Mark::MustBeWhole)) {
            let fed =
                nodes.iter().map(|&index| &self.graft.nodes[index]).filter(|node| node.is_fed());
            fed.for_each(|node| node.record.fate.mark(Mark::MustBeWhole));
        }
        let record = |index: usize| Arc::clone(&self.graft.nodes[index].record);
        let returns =
            nodes.iter().filter_map(|&it| Some((Arc::clone(self.returns(it)?), record(it))));
        let back_edges = nodes.iter().filter(|&&index| self.back_edge_to(index).is_some());
        let circuit = Circuit::new(
            nodes.iter().map(|&index| (index as NodeId, record(index))).collect(),
            returns.collect(),
            back_edges.map(|&index| index as NodeId).collect(),
        );
        self.graft.circuits.push(circuit);
    }

    fn note_mistake_at(&mut self, index: usize, cause: &str) {
        self.note_mistake(&Arc::clone(&self.graft.nodes[index].record), cause.to_owned());
    }
}
