//! The edges out of one node, and the demand on each.

use std::mem;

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
pub(super) struct Branches {
    list: SmallVec<[Branch; 1]>,
    total: Demand,
}

impl Branches {
    /// `total` holds until the first is added.
    pub fn new(total: Demand) -> Self {
        Self { list: SmallVec::new(), total }
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    #[inline]
    pub fn edge(&self, position: usize) -> Edge {
        self.list[position].edge
    }

    pub fn edges(&self) -> impl DoubleEndedIterator<Item = Edge> {
        self.list.iter().map(|branch| branch.edge)
    }

    pub fn renumber(&mut self, new_id: impl Fn(NodeId) -> NodeId) {
        self.list.iter_mut().for_each(|branch| branch.edge.to = new_id(branch.edge.to));
    }

    #[inline]
    pub fn demand(&self, position: usize) -> Demand {
        self.list[position].demand
    }

    /// What all of them can take together.
    #[inline]
    pub fn total(&self) -> Demand {
        self.total
    }

    /// Gives its position.
    pub fn push(&mut self, edge: Edge) -> usize {
        let position = self.list.len();
        self.list.push(Branch { edge, demand: Demand::NO_BRANCH, total: Demand::NO_BRANCH });
        self.set_demand(position, Demand::ANY);
        position
    }

    /// Gives the edge that has moved into its position, if any.
    pub fn swap_remove(&mut self, position: usize) -> Option<Edge> {
        let last = self.list.len() - 1;
        let (edge, demand) = (self.edge(last), self.demand(last));
        self.set_demand(last, Demand::NO_BRANCH);
        self.list.pop();
        if self.list.len() < self.list.capacity() / 4 {
            self.list.shrink_to_fit();
        }
        (position < last).then(|| {
            self.list[position].edge = edge;
            self.set_demand(position, demand);
            edge
        })
    }

    #[inline(always)]
    pub fn set_demand(&mut self, position: usize, demand: Demand) {
        match self.list.as_mut_slice() {
            [only] => (only.demand, only.total, self.total) = (demand, demand, demand),
            list => self.total = set_in_tree(list, position, demand),
        }
    }

    /// For setting every branch, from the last to the first, in one step each.
    #[inline(always)]
    pub fn set_demand_backwards(&mut self, position: usize, demand: Demand) {
        if position == 0 {
            return self.set_demand(position, demand);
        }
        self.list[position].demand = demand;
        add_up(&mut self.list, position);
    }
}

/// Gives the total of all.
#[inline(never)]
fn set_in_tree(list: &mut [Branch], mut position: usize, demand: Demand) -> Demand {
    list[position].demand = demand;
    while add_up(list, position) && position > 0 {
        position = (position - 1) / 2;
    }
    list[0].total
}

/// Says whether the total changed.
fn add_up(list: &mut [Branch], position: usize) -> bool {
    let below = list.iter().skip(2 * position + 1).take(2);
    let total = below.fold(list[position].demand, |total, below| total.beside(below.total));
    mem::replace(&mut list[position].total, total) != total
}
