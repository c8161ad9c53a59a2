//! The edges out of one node, and the demand on each.

use smallvec::SmallVec;

use super::demand::Demand;
use crate::record::NodeId;

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub to: NodeId,
    /// Which of that node's inputs this is.
    pub input: u32,
}

struct Branch {
    edge: Edge,
    demand: Demand,
    /// With the branches at twice its position plus one and plus two, and so on down.
    total: Demand,
}

/// The positions double as a binary tree of totals, so that a change to one of 10,000 branches costs
/// 14 steps at most.
#[derive(Default)]
pub(super) struct Branches(SmallVec<[Branch; 1]>);

impl Branches {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn edge(&self, position: usize) -> Edge {
        self.0[position].edge
    }

    pub fn edges(&self) -> impl DoubleEndedIterator<Item = Edge> {
        self.0.iter().map(|branch| branch.edge)
    }

    pub fn renumber(&mut self, new_id: impl Fn(NodeId) -> NodeId) {
        self.0.iter_mut().for_each(|branch| branch.edge.to = new_id(branch.edge.to));
    }

    pub fn demand(&self, position: usize) -> Demand {
        self.0[position].demand
    }

    /// What all of them can take together.
    #[inline]
    pub fn total(&self) -> Demand {
        self.0.first().map_or(Demand::NO_BRANCH, |root| root.total)
    }

    /// Gives its position. Its demand is yet to be set.
    pub fn push(&mut self, edge: Edge) -> usize {
        self.0.push(Branch { edge, demand: Demand::NO_BRANCH, total: Demand::NO_BRANCH });
        self.0.len() - 1
    }

    /// Gives the edge that has moved into its position, if any.
    pub fn swap_remove(&mut self, position: usize) -> Option<Edge> {
        let last = self.0.len() - 1;
        let moved = (self.edge(last), self.demand(last));
        self.set_demand(last, Demand::NO_BRANCH);
        self.0.pop();
        if self.0.len() < self.0.capacity() / 4 {
            self.0.shrink_to_fit();
        }
        (position < last).then(|| {
            self.0[position].edge = moved.0;
            self.set_demand(position, moved.1);
            moved.0
        })
    }

    #[inline]
    pub fn set_demand(&mut self, mut position: usize, demand: Demand) {
        self.0[position].demand = demand;
        while self.add_up(position) && position > 0 {
            position = (position - 1) / 2;
        }
    }

    /// For setting every branch, from the last to the first, in one step each.
    #[inline]
    pub fn set_demand_backwards(&mut self, position: usize, demand: Demand) {
        self.0[position].demand = demand;
        self.add_up(position);
    }

    /// Says whether the total changed.
    #[inline]
    fn add_up(&mut self, position: usize) -> bool {
        let branches = self.0.as_mut_slice();
        let below = branches.iter().skip(2 * position + 1).take(2);
        let total = below.fold(branches[position].demand, |total, below| total.beside(below.total));
        std::mem::replace(&mut branches[position].total, total) != total
    }
}
