//! The edges out of one node, and the demand on each.

use std::mem;

use smallvec::SmallVec;

use super::demand::{Demand, UNLIMITED};
use super::pump::{CATCH, MAIN, PortId};
use crate::record::NodeId;

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub to: NodeId,
    /// Which of that node's inputs this is.
    pub input: u32,
    pub port: PortId,
}

pub(super) struct Branch {
    pub edge: Edge,
    pub demand: Demand,
    /// An item waits at its port for room, and no other may pass that.
    pub is_jammed: bool,
    /// With those at twice its position plus one and plus two, and so on.
    total: Demand,
}

/// A binary tree of totals, so that a change to one of 10,000 branches costs 14 steps at most.
pub(super) struct Branches {
    pub list: SmallVec<[Branch; 1]>,
    /// What holds whatever the branches say.
    base: Demand,
    total: Demand,
    /// The shortest at or above the node.
    pub read_ahead: Option<u32>,
    pub main_edges: u32,
    catches: u32,
}

impl Branches {
    pub fn new(base: Demand, read_ahead: Option<u32>) -> Self {
        Self { list: SmallVec::new(), base, total: base, read_ahead, main_edges: 0, catches: 0 }
    }

    /// A catch alone does not keep a node open.
    pub fn take_items(&self) -> bool {
        self.list.len() > self.catches as usize
    }

    /// Its one edge, if that gets every item.
    #[inline]
    pub fn only_edge(&self) -> Option<Edge> {
        (self.list.len() == 1 && self.main_edges == 1).then(|| self.list[0].edge)
    }

    pub fn edges(&self) -> impl DoubleEndedIterator<Item = Edge> {
        self.list.iter().map(|branch| branch.edge)
    }

    /// What all of them can take together.
    #[inline]
    pub fn total(&self) -> Demand {
        self.total
    }

    pub fn set_base(&mut self, base: Demand) {
        self.base = base;
        self.add_up_from(0);
    }

    /// Gives its position.
    pub fn push(&mut self, edge: Edge) -> usize {
        self.main_edges += u32::from(edge.port == MAIN);
        self.catches += u32::from(edge.port == CATCH);
        let (demand, total) = (Demand::ANY, Demand::NO_BRANCH);
        self.list.push(Branch { edge, demand, is_jammed: false, total });
        self.set_demand(self.list.len() - 1, demand);
        self.list.len() - 1
    }

    /// Gives the edge that has moved into its position, if any.
    pub fn swap_remove(&mut self, position: usize) -> Option<Edge> {
        let removed = self.list.swap_remove(position);
        self.main_edges -= u32::from(removed.edge.port == MAIN);
        self.catches -= u32::from(removed.edge.port == CATCH);
        if let Some(moved) = self.list.get_mut(position) {
            // A total belongs to its position.
            moved.total = removed.total;
        }
        if self.list.len() < self.list.capacity() / 4 {
            self.list.shrink_to_fit();
        }
        self.add_up_from(self.list.len().saturating_sub(1) / 2);
        self.add_up_from(position);
        self.list.get(position).map(|moved| moved.edge)
    }

    #[inline]
    pub fn set_demand(&mut self, position: usize, demand: Demand) {
        self.list[position].demand = demand;
        if self.only_edge().is_some() {
            (self.list[0].total, self.total) = (demand, demand);
        } else {
            self.add_up_from(position);
        }
    }

    /// For setting every branch, from the last to the first, in one step each.
    #[inline]
    pub fn set_demand_backwards(&mut self, position: usize, demand: Demand) {
        if position == 0 {
            return self.set_demand(position, demand);
        }
        self.list[position].demand = demand;
        self.add_up(position);
    }

    /// A port sees to its own room, so that it holds up only the items that are for it.
    pub fn room_of_port(&self, demand: Demand) -> u32 {
        self.read_ahead.map_or(UNLIMITED, |items| demand.allowed(items)).min(demand.room)
    }

    /// What a branch's demand means for the node.
    fn weigh(&self, &Branch { edge, demand, is_jammed, .. }: &Branch) -> Demand {
        // Only the item after the last that fits can show whether it needs this port.
        let room = || self.room_of_port(demand).saturating_add(u32::from(!is_jammed));
        match edge.port {
            MAIN => demand,
            CATCH => Demand { room: room(), ..Demand::NO_BRANCH },
            _ => Demand { room: room(), least_room: UNLIMITED, longest: 0, ..demand },
        }
    }

    /// Says whether the total at this position changed.
    fn add_up(&mut self, position: usize) -> bool {
        let below = self.list.iter().skip(2 * position + 1).take(2);
        let own = self.weigh(&self.list[position]);
        let total = below.fold(own, |total, below| total.beside(below.total));
        mem::replace(&mut self.list[position].total, total) != total
    }

    #[inline(never)]
    fn add_up_from(&mut self, mut position: usize) {
        while position < self.list.len() && self.add_up(position) && position > 0 {
            position = (position - 1) / 2;
        }
        self.total = self.list.first().map_or(self.base, |all| all.total.beside(self.base));
    }
}
