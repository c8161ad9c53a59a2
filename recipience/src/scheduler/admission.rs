//! Nodes join a running flow, and those that came through a hub are forgotten after they leave.

use std::mem;
use std::sync::Arc;

use futures::task::waker;
use smallvec::SmallVec;

use super::branches::Edge;
use super::demand::UNLIMITED;
use super::graft::Graft;
use super::graph::Graph;
use super::node::Node;
use super::rules::Kind;
use crate::cache::AnyCache;
use crate::record::{Mark, NodeId, Record, Stop};

impl Graph {
    pub fn admit_forks(&mut self) {
        self.shared.take_grafts().into_iter().for_each(|graft| self.admit(graft));
    }

    pub fn admit_first(&mut self, graft: &mut Graft) {
        self.nodes.0 = mem::take(&mut graft.nodes);
        let ids = 0..self.nodes.0.len() as NodeId;
        ids.clone().rev().for_each(|id| self.set_first_demand(id));
        ids.for_each(|id| self.set_going(id));
        while let Some(circuit) = graft.circuits.pop() {
            self.add_circuit(circuit);
        }
    }

    fn admit(&mut self, mut graft: Graft) {
        self.nodes.0.reserve(graft.nodes.len());
        let hub = graft.hub.take();
        let hub_id = hub.as_ref().and_then(|hub| self.running(hub.record()));
        if let (Some(hub), None) = (&hub, hub_id) {
            graft.end_edges_from_hub(hub, self.shared.abort_error());
        }
        let nodes = mem::take(&mut graft.nodes).into_iter();
        let ids: SmallVec<[_; 8]> =
            nodes.map(|(_, node)| self.nodes.0.insert(node) as NodeId).collect();
        if !ids.iter().copied().eq(0..ids.len() as NodeId) {
            ids.iter().for_each(|&id| self.nodes[id].renumber(|index| ids[index as usize]));
        }
        if let Some(hub_id) = hub_id {
            let hub = &mut self.nodes[hub_id];
            if let Some(((items, copy), pump)) = graft.history.zip(hub.pump.as_mut()) {
                pump.keep_last(items, copy);
                hub.stop_caching_for_first_branch();
                hub.record.fate.mark(Mark::Broadcasts);
            }
            let hub = &self.nodes[hub_id].record.fate;
            ids.iter().for_each(|&id| self.nodes[id].record.fate.inherit(Mark::TooLate, hub));
            if ids.first().is_some_and(|&id| self.nodes[id].record.fate.is(Mark::Isolated)) {
                hub.mark(Mark::Broadcasts);
            }
            for (edge, outflow) in graft.edges_from_hub.drain(..) {
                let edge = Edge { to: ids[edge.to as usize], ..edge };
                let feeds_a_merge = self.nodes[edge.to].merge.is_some();
                let hub = &mut self.nodes[hub_id];
                let (position, history) = hub.add_branch(edge, outflow, feeds_a_merge);
                // Its results must not overflow either.
                let outlet = self.nodes[edge.to].own_outlet.map(|id| &self.nodes[id]);
                let lossy = outlet.filter(|outlet| outlet.rules.is_lossy());
                lossy
                    .into_iter()
                    .flat_map(|outlet| &outlet.cache)
                    .for_each(|cache| cache.expect_history(history));
                let input = &mut self.nodes[edge.to].inputs[edge.input as usize];
                (input.from, input.position) = (hub_id, position);
            }
        }
        ids.iter().rev().for_each(|&id| self.set_first_demand(id));
        hub_id.into_iter().for_each(|hub| self.pass_demand_up(hub));
        ids.iter().for_each(|&id| self.set_going(id));
        self.book_nodes(&ids);
        for mut circuit in mem::take(&mut graft.circuits) {
            circuit.renumber(|index| ids[index as usize]);
            self.add_circuit(circuit);
        }
        if self.shared.signal.has(Stop::Drain) {
            ids.iter().for_each(|&id| self.drain_node(id));
        }
    }

    fn running(&mut self, record: &Arc<Record>) -> Option<NodeId> {
        let id = record.link.id();
        let node = self.nodes.get(id)?;
        (Arc::ptr_eq(&node.record, record) && node.pump.is_some()).then_some(id)
    }

    /// Those below it have had their turn.
    fn set_first_demand(&mut self, id: NodeId) {
        let node = &self.nodes[id];
        let is_limited = node.rules.read_ahead_above.is_some() || node.rules.capacity != UNLIMITED;
        if !is_limited && node.merge.is_none() {
            return;
        }
        let is_shared_outlet = |node: &Node| {
            let feeder = node.inputs.first().filter(|input| input.is_open);
            feeder
                .map(|input| &self.nodes[input.from])
                .is_some_and(|feeder| feeder.rules.shares_capacity && feeder.own_outlet == Some(id))
        };
        let shares_capacity = is_shared_outlet(&self.nodes[id]);
        let node = &mut self.nodes[id];
        node.prepare_measuring(shares_capacity);
        if !node.is_measured && node.merge.is_none() {
            return;
        }
        if node.is_measured {
            node.update_demand();
        }
        for number in 0..node.inputs.len() {
            let node = &self.nodes[id];
            let share = node.merge.as_ref().map(|merge| merge.share(number as u32, node.demand));
            let (input, demand) = (node.inputs[number], share.unwrap_or(node.demand));
            if input.is_open {
                self.nodes[id].merge.iter_mut().for_each(|merge| {
                    merge.line_up_if_short(number as u32, demand);
                });
                self.set_demand(input, demand);
            }
        }
    }

    fn set_going(&mut self, id: NodeId) {
        let node = &self.nodes[id];
        let feeders = node.inputs.iter().filter(|input| input.is_open).map(|i| &self.nodes[i.from]);
        let (mut is_bound_to_fail, mut is_own_outlet) = (false, false);
        for feeder in feeders {
            is_bound_to_fail |= feeder.is_bound_to_fail;
            is_own_outlet |= feeder.own_outlet == Some(id);
        }
        let node = &mut self.nodes[id];
        node.is_bound_to_fail = is_bound_to_fail;
        if is_own_outlet {
            return;
        }
        let link = &node.record.link;
        link.admit(id);
        link.expect_wake();
        self.unfinished += usize::from(node.pump.is_some());
        // A node with nothing to do takes no step: see the row "quiet merge of 10000 inlets".
        let is_quiet = |cache: &Arc<dyn AnyCache>| {
            cache.wait_for_first((!node.is_fed()).then(|| waker(Arc::clone(&node.record))))
        };
        if node.pump.is_some()
            && (node.rules.starts_itself || !node.cache.as_ref().is_some_and(is_quiet))
        {
            self.wake(id);
        }
    }

    /// Once it has finished, and its listener has read to the end or left.
    pub fn forget_if_gone(&mut self, id: NodeId) {
        let Some(node) = self.nodes.0.get(id as usize) else { return };
        let Some(entry) = node.late_entry.filter(|_| node.pump.is_none()) else { return };
        let last = &self.nodes[node.own_outlet.unwrap_or(id)];
        let has_listener = last.rules.kind == Kind::Outlet
            && !last.cache.as_ref().is_some_and(|cache| cache.is_closed_by_reader());
        if has_listener || node.open_inputs > 0 || node.has_edges() {
            return;
        }
        for id in node.own_outlet.into_iter().chain([id]) {
            self.nodes.0.remove(id as usize);
            self.nodes_removed += 1;
        }
        self.shared.note_departure(entry.get());
        if self.nodes_removed > (self.nodes.0.capacity() / 2).max(1_024) {
            self.nodes_removed = 0;
            self.nodes.0.shrink_to_fit();
            self.ready.shrink_to_fit();
        }
    }
}
