//! The edges out of one node, and the demand on each.

use super::demand::Demand;
use super::pump::{PortId, PortTurn};
use super::tree::{Edge, Tree};
use crate::record::NodeId;

pub(super) struct Branches {
    shape: Shape,
    total: Demand,
}

enum Shape {
    None,
    /// From the main port. Its demand is the total.
    Only(Edge),
    Tree(Box<Tree>),
}

impl Branches {
    /// `total` holds until the first branch that takes items is added.
    #[inline]
    pub fn new(total: Demand) -> Self {
        Self { shape: Shape::None, total }
    }

    #[inline]
    pub fn len(&self) -> usize {
        match &self.shape {
            Shape::None => 0,
            Shape::Only(_) => 1,
            Shape::Tree(tree) => tree.list.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// A catch alone does not keep a node open.
    pub fn take_items(&self) -> bool {
        self.tree().map_or(!self.is_empty(), Tree::has_more_than_catches)
    }

    #[inline]
    pub fn edge(&self, position: usize) -> Edge {
        match &self.shape {
            Shape::None => unreachable!("there is no edge"),
            Shape::Only(edge) => *edge,
            Shape::Tree(tree) => tree.list[position].edge,
        }
    }

    /// Its one edge, if that is a plain one.
    #[inline]
    pub fn only_edge(&self) -> Option<Edge> {
        if let Shape::Only(edge) = self.shape { Some(edge) } else { None }
    }

    #[inline]
    pub fn edges(&self) -> impl DoubleEndedIterator<Item = Edge> {
        (0..self.len()).map(|position| self.edge(position))
    }

    pub fn renumber(&mut self, new_id: impl Fn(NodeId) -> NodeId) {
        let renumber = |edge: &mut Edge| edge.to = new_id(edge.to);
        match &mut self.shape {
            Shape::None => {}
            Shape::Only(edge) => renumber(edge),
            Shape::Tree(tree) => tree.list.iter_mut().for_each(|branch| renumber(&mut branch.edge)),
        }
    }

    #[inline]
    pub fn demand(&self, position: usize) -> Demand {
        self.tree().map_or(self.total, |tree| tree.list[position].demand)
    }

    /// What all of them can take together.
    #[inline]
    pub fn total(&self) -> Demand {
        self.total
    }

    #[inline]
    pub fn tree(&self) -> Option<&Tree> {
        if let Shape::Tree(tree) = &self.shape { Some(tree) } else { None }
    }

    fn grow_tree(&mut self) -> &mut Tree {
        if self.tree().is_none() {
            self.shape = Shape::Tree(Tree::new(self.only_edge(), self.total));
        }
        let Shape::Tree(tree) = &mut self.shape else { unreachable!("it was just made") };
        tree
    }

    /// From now on, having no branch means that items are discarded.
    #[inline]
    pub fn stop_waiting_for_first(&mut self) {
        match &mut self.shape {
            Shape::None => self.total = Demand::NO_BRANCH,
            Shape::Only(_) => {}
            Shape::Tree(tree) => {
                tree.base = Demand::NO_BRANCH;
                self.total = tree.add_up_from(0);
            }
        }
    }

    /// Makes deliveries go port by port.
    pub fn use_port(&mut self, port: PortId, read_ahead: Option<u32>) {
        self.grow_tree().use_port(port, read_ahead);
    }

    /// Gives its position.
    #[inline]
    pub fn push(&mut self, edge: Edge) -> usize {
        if let Shape::None = self.shape {
            *self = Self { shape: Shape::Only(edge), total: Demand::ANY };
        } else {
            self.total = self.grow_tree().push(edge);
        }
        self.len() - 1
    }

    /// Gives the edge that has moved into its position, if any.
    pub fn swap_remove(&mut self, position: usize) -> Option<Edge> {
        let Shape::Tree(tree) = &mut self.shape else {
            *self = Self::new(Demand::NO_BRANCH);
            return None;
        };
        self.total = tree.swap_remove(position);
        tree.list.get(position).map(|moved| moved.edge)
    }

    #[inline(always)]
    pub fn set_demand(&mut self, position: usize, demand: Demand) {
        self.total = match &mut self.shape {
            Shape::Tree(tree) => {
                tree.list[position].demand = demand;
                tree.add_up_from(position)
            }
            _ => demand,
        };
    }

    /// For setting every branch, from the last to the first, in one step each.
    #[inline(always)]
    pub fn set_demand_backwards(&mut self, position: usize, demand: Demand) {
        match &mut self.shape {
            Shape::Tree(tree) if position > 0 => {
                tree.list[position].demand = demand;
                tree.add_up(position);
            }
            _ => self.set_demand(position, demand),
        }
    }

    /// Something waits in the pump that needs only room, and no demand.
    #[inline]
    pub fn is_jammed(&self) -> bool {
        self.tree().is_some_and(Tree::is_jammed)
    }

    /// Every branch's demand must be set after this.
    #[inline]
    pub fn note_jams(&mut self, turns: &[PortTurn]) {
        if let Shape::Tree(tree) = &mut self.shape {
            tree.note_jams(turns);
        }
    }
}
