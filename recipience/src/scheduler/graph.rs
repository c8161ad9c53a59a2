//! The nodes of a running flow, and how a change in demand travels up through them.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use slab::Slab;

use super::circuit::Circuit;
use super::demand::Demand;
use super::node::{Input, Node, Phase};
use super::pump::PortId;
use super::ready::{Ready, Work};
use super::rules::Kind;
use super::shared::Shared;
use crate::Error;
use crate::ledger::Ledger;
use crate::record::NodeId;

#[derive(Default)]
pub(super) struct Nodes(pub Slab<Node>);

impl Nodes {
    pub fn get(&mut self, id: NodeId) -> Option<&mut Node> {
        self.0.get_mut(id as usize)
    }
}

impl Index<NodeId> for Nodes {
    type Output = Node;

    #[inline]
    fn index(&self, id: NodeId) -> &Node {
        &self.0[id as usize]
    }
}

impl IndexMut<NodeId> for Nodes {
    #[inline]
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.0[id as usize]
    }
}

pub(super) struct Graph {
    pub nodes: Nodes,
    pub ready: Ready,
    /// How many nodes have a pump.
    pub unfinished: usize,
    /// The node and the items of the last step before the task ran out of work.
    pub unsettled: Option<(NodeId, usize)>,
    /// Nodes that are shut but not yet stopped: they have lost their last branch, or are a route
    /// that has lost one to this error.
    pub closing: Vec<(NodeId, Option<Error>)>,
    /// Empty but within `flush_ports`.
    pub flushing: Vec<PortId>,
    /// Where the flow's first error began, until the flow has acted on it.
    pub first_to_fail: Option<NodeId>,
    pub fail_fast: bool,
    pub is_started: bool,
    /// Since `nodes` last gave memory back.
    pub nodes_removed: usize,
    pub circuits: Vec<Circuit>,
    /// Once its nodes are booked there.
    pub ledger: Option<Arc<Ledger>>,
    pub shared: Arc<Shared>,
}

impl Graph {
    pub fn new(shared: Arc<Shared>) -> Self {
        Self {
            nodes: Nodes::default(),
            ready: Ready::default(),
            unfinished: 0,
            unsettled: None,
            closing: Vec::new(),
            flushing: Vec::new(),
            first_to_fail: None,
            fail_fast: false,
            is_started: false,
            nodes_removed: 0,
            circuits: Vec::new(),
            ledger: None,
            shared,
        }
    }

    #[inline]
    pub fn wake(&mut self, id: NodeId) {
        if let Some(node) = self.nodes.get(id).filter(|node| node.phase != Phase::Ready) {
            node.phase = Phase::Ready;
            self.ready.push(Work::Step(id));
        }
    }

    /// For a node that has been handed items or an ending.
    #[inline]
    pub fn wake_fed(&mut self, id: NodeId) {
        let node = &mut self.nodes[id];
        if node.phase != Phase::Ready && node.rules.kind != Kind::Outlet {
            node.phase = Phase::Ready;
            self.ready.push_fed(id);
        }
    }

    /// Tells the nodes above of a change in what this one holds or has below it, for as far up as
    /// that makes a difference, and wakes those that it unblocks.
    #[inline]
    pub fn pass_demand_up(&mut self, id: NodeId) {
        let (node, mark) = (&self.nodes[id], self.ready.mark());
        if node.is_measured || node.phase == Phase::Blocked {
            self.climb(id);
        }
        // The highest first, or a generator could use up all demand before its input got any.
        self.ready.reverse_since(mark);
    }

    pub fn measure(&mut self, id: NodeId) {
        if self.nodes[id].is_measured {
            self.nodes[id].measure();
        }
        self.pass_demand_up(id);
    }

    /// A merge's turn to serve its line again.
    pub fn serve(&mut self, id: NodeId) {
        let Some(merge) = self.nodes.get(id).and_then(|node| node.merge.as_mut()) else { return };
        merge.is_serving = false;
        self.serve_if_idle(id);
    }

    /// For a merge whose line may have become able to move.
    #[inline]
    pub fn serve_if_idle(&mut self, id: NodeId) {
        let mark = self.ready.mark();
        if let Some(input) = self.serve_one(id) {
            self.climb(input);
            self.ready.reverse_since(mark);
        }
    }

    fn climb(&mut self, mut id: NodeId) {
        loop {
            let node = &mut self.nodes[id];
            if node.phase == Phase::Blocked && node.can_move() {
                node.phase = Phase::Ready;
                self.ready.push(Work::Step(id));
            }
            if !node.is_measured || node.open_inputs == 0 {
                return;
            }
            let has_changed = node.update_demand();
            let (input, demand) = (node.inputs[0], node.demand);
            id = match node.merge {
                Some(_) => match self.serve_one(id) {
                    Some(input) => input,
                    None => return,
                },
                None if has_changed => self.set_demand(input, demand),
                None => return,
            };
        }
    }

    /// Gives the input that was served. The next is served after that one has had its step.
    fn serve_one(&mut self, id: NodeId) -> Option<NodeId> {
        let node = &mut self.nodes[id];
        let can_keep_a_place = node.can_keep_a_place();
        let merge = node.merge.as_mut().filter(|merge| merge.has_line() && !merge.is_serving)?;
        let (number, share) = merge.serve(node.demand)?;
        let is_short = merge.line_up_if_short(number, share);
        merge.is_serving = true;
        self.ready.push(Work::Serve(id));

        let input = node.inputs[number as usize];
        let feeder = &self.nodes[input.from];
        if !is_short && feeder.phase != Phase::Waiting {
            let keeps_a_place = can_keep_a_place && feeder.branches.list.len() > 1;
            self.nodes[id]
                .merge
                .iter_mut()
                .for_each(|merge| merge.give_turn(number, keeps_a_place));
        }
        Some(self.set_demand(input, share))
    }

    /// Gives the node at the edge's upper end.
    #[inline]
    pub fn set_demand(&mut self, input: Input, demand: Demand) -> NodeId {
        self.nodes[input.from].branches.set_demand(input.position as usize, demand);
        input.from
    }
}
