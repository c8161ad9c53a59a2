//! What happens on a node's edges: asking merges for room, and telling branches of new items.

use std::mem;

use super::branches::Edge;
use super::demand::{Demand, UNLIMITED};
use super::graph::Graph;
use super::node::Phase;
use super::pump::MAIN;
use crate::record::NodeId;

impl Graph {
    /// Sets the demand on each edge that gets every item to what `renew` gives. It goes backwards, so
    /// that the first branch is the first to take its step.
    #[inline]
    fn renew_main_edges(&mut self, id: NodeId, renew: impl Fn(&mut Self, Edge, Demand) -> Demand) {
        let branches = &self.nodes[id].branches;
        for position in (0..if branches.main_edges > 0 { branches.list.len() } else { 0 }).rev() {
            let branch = &self.nodes[id].branches.list[position];
            let (edge, seen) = (branch.edge, branch.demand);
            let demand = if edge.port == MAIN { renew(self, edge, seen) } else { seen };
            self.nodes[id].branches.set_demand_backwards(position, demand);
        }
    }

    /// Before a step. A port asks only once it has items.
    pub(super) fn ask_merges(&mut self, id: NodeId) {
        self.renew_main_edges(id, Self::ask);
    }

    fn ask(&mut self, edge: Edge, seen: Demand) -> Demand {
        let branch = &mut self.nodes[edge.to];
        branch
            .merge
            .as_mut()
            .map_or(seen, |merge| merge.before_step(edge.input, seen, branch.demand))
    }

    pub(super) fn note_delivery(&mut self, id: NodeId, items: usize) {
        if items > 0 {
            self.renew_main_edges(id, |graph, edge, _| graph.note_arrival(edge, items));
        }
    }

    /// Gives the edge's new demand.
    #[inline]
    fn note_arrival(&mut self, edge: Edge, items: usize) -> Demand {
        self.wake_fed(edge.to);
        let branch = &mut self.nodes[edge.to];
        if branch.is_measured {
            branch.measure();
            branch.update_demand();
        }
        match &mut branch.merge {
            Some(merge) => merge.after_delivery(edge.input, items, branch.demand),
            None => branch.demand,
        }
    }

    /// Hands on what waits at the node's arms and its catch, one port after another, since two may
    /// lead to the same merge.
    pub(super) fn flush_ports(&mut self, id: NodeId) {
        let Some(mut ports) = self.nodes[id].ports.take() else { return };
        ports.load_caught_errors();
        mem::swap(&mut self.flushing, &mut ports.loaded);
        while let Some(port) = self.flushing.pop() {
            let mut room = UNLIMITED;
            for &position in ports.positions(port) {
                let branch = &self.nodes[id].branches.list[position as usize];
                let demand = self.ask(branch.edge, branch.demand);
                let branches = &mut self.nodes[id].branches;
                branches.list[position as usize].demand = demand;
                room = room.min(branches.room_of_port(demand));
            }
            let flushed = ports.flush(port, room as usize);
            let is_whole = flushed.is_ok();
            let items = flushed.unwrap_or_else(|error| {
                self.nodes[id].fail(error);
                1
            });
            if self.nodes[id].books.is_some() && items > 0 {
                self.nodes[id].ports = Some(ports);
                self.book_delivery(id, port, items, is_whole);
                ports = self.nodes[id].ports.take().expect("they were just put back");
            }
            for &position in ports.positions(port) {
                let branch = &mut self.nodes[id].branches.list[position as usize];
                branch.is_jammed = ports.loaded.last() == Some(&port);
                let (edge, seen) = (branch.edge, branch.demand);
                let demand = if items > 0 { self.note_arrival(edge, items) } else { seen };
                self.nodes[id].branches.set_demand(position as usize, demand);
            }
        }
        ports.count_waiting();
        self.nodes[id].ports = Some(ports);
    }

    /// After a step.
    pub(super) fn let_merges_move_on(&mut self, id: NodeId) {
        let has_no_items = self.nodes[id].phase == Phase::Waiting;
        let gathers = self.nodes[id].rules.gathers;
        for position in 0..self.nodes[id].branches.list.len() {
            let Edge { to, input, port } = self.nodes[id].branches.list[position].edge;
            let Some(merge) = &mut self.nodes[to].merge else { continue };
            match (has_no_items, gathers && port == MAIN) {
                // It asks again before its next step, and no node above it waits to hear.
                (true, true) => merge.leave(input),
                (true, false) => merge.end_turn(input),
                (false, _) => {}
            }
            self.serve_if_idle(to);
        }
    }
}
