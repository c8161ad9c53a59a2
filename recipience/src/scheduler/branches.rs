//! The edges out of one node, and the demand on each.

use std::collections::BTreeSet;
use std::mem;

use smallvec::SmallVec;

use super::demand::{Demand, UNLIMITED};
use super::pump::{CATCH, MAIN, PortId, PortTurn};
use crate::record::NodeId;

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub to: NodeId,
    /// Which of that node's inputs this is.
    pub input: u32,
    pub port: PortId,
}

struct Branch {
    edge: Edge,
    demand: Demand,
}

pub(super) struct Branches {
    list: SmallVec<[Branch; 1]>,
    total: Demand,
    /// `None` while there is one plain edge at most.
    tree: Option<Box<Tree>>,
}

/// A binary tree of totals, so that a change to one of 10,000 branches costs 14 steps at most.
struct Tree {
    /// Of the branch at that position, with those at twice that plus one and plus two, and so on.
    totals: Vec<Demand>,
    /// What holds whatever the branches say.
    base: Demand,
    /// The shortest at or above the node.
    read_ahead: Option<u32>,
    /// By port. Empty for a node whose items all go to all its branches at once.
    jams: Vec<bool>,
    /// The ports that lead to the same node as another.
    sharing: BTreeSet<PortId>,
    catches: usize,
}

impl Tree {
    /// A port sees to its own room, so that it holds up only the items that are for it.
    fn room_of_port(&self, demand: Demand) -> u32 {
        self.read_ahead.map_or(UNLIMITED, |items| demand.allowed(items)).min(demand.room)
    }

    /// What a branch's demand means for the node.
    fn weigh(&self, Branch { edge, demand }: &Branch) -> Demand {
        if edge.port == MAIN {
            return *demand;
        }
        // Only the item after the last that fits can show whether it needs this port.
        let may_try_one_more = !self.jams[edge.port as usize];
        let room = self.room_of_port(*demand).saturating_add(may_try_one_more.into());
        match edge.port {
            CATCH => Demand { room, ..Demand::NO_BRANCH },
            _ => Demand { room, least_room: UNLIMITED, longest: 0, ..*demand },
        }
    }

    /// Says whether the total changed.
    fn add_up(&mut self, list: &[Branch], position: usize) -> bool {
        let below = self.totals.iter().skip(2 * position + 1).take(2);
        let total = below.fold(self.weigh(&list[position]), |total, below| total.beside(*below));
        mem::replace(&mut self.totals[position], total) != total
    }

    #[inline(never)]
    fn add_up_from(&mut self, list: &[Branch], mut position: usize) -> Demand {
        while position < list.len() && self.add_up(list, position) && position > 0 {
            position = (position - 1) / 2;
        }
        self.totals.first().map_or(self.base, |all| all.beside(self.base))
    }
}

impl Branches {
    /// `total` holds until the first branch that takes items is added.
    pub fn new(total: Demand) -> Self {
        Self { list: SmallVec::new(), total, tree: None }
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// A catch alone does not keep a node open.
    pub fn take_items(&self) -> bool {
        self.list.len() > self.tree.as_ref().map_or(0, |tree| tree.catches)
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

    fn tree(&mut self) -> &mut Tree {
        self.tree.get_or_insert_with(|| {
            let totals = self.list.iter().map(|branch| branch.demand).collect();
            let base = if self.list.is_empty() { self.total } else { Demand::NO_BRANCH };
            Box::new(Tree {
                totals,
                base,
                read_ahead: None,
                jams: Vec::new(),
                sharing: BTreeSet::new(),
                catches: 0,
            })
        })
    }

    /// From now on, having no branch means that items are discarded.
    pub fn stop_waiting_for_first(&mut self) {
        match &mut self.tree {
            Some(tree) => {
                tree.base = Demand::NO_BRANCH;
                self.total = tree.add_up_from(&self.list, 0);
            }
            None if self.list.is_empty() => self.total = Demand::NO_BRANCH,
            None => {}
        }
    }

    /// Makes deliveries go port by port.
    pub fn use_port(&mut self, port: PortId, read_ahead: Option<u32>) {
        let tree = self.tree();
        tree.read_ahead = read_ahead;
        tree.jams.resize(tree.jams.len().max(port.max(CATCH) as usize + 1), false);
    }

    /// Gives its position.
    pub fn push(&mut self, edge: Edge) -> usize {
        let position = self.list.len();
        if position > 0 || self.tree.is_some() {
            // A node is added with all its inputs, so edges to the same one come together.
            let twin = self
                .edges()
                .next_back()
                .filter(|last| last.to == edge.to && last.port != edge.port);
            let tree = self.tree();
            tree.sharing.extend(twin.iter().flat_map(|twin| [twin.port, edge.port]));
            tree.totals.push(Demand::NO_BRANCH);
            tree.catches += usize::from(edge.port == CATCH);
        }
        self.list.push(Branch { edge, demand: Demand::ANY });
        self.set_demand(position, Demand::ANY);
        position
    }

    /// Gives the edge that has moved into its position, if any.
    pub fn swap_remove(&mut self, position: usize) -> Option<Edge> {
        let removed = self.list.swap_remove(position);
        let last = self.list.len();
        self.total = Demand::NO_BRANCH;
        if let Some(tree) = &mut self.tree {
            tree.totals.pop();
            tree.catches -= usize::from(removed.edge.port == CATCH);
            tree.add_up_from(&self.list, last.saturating_sub(1) / 2);
            self.total = tree.add_up_from(&self.list, position);
            if last < tree.totals.capacity() / 4 {
                tree.totals.shrink_to_fit();
                self.list.shrink_to_fit();
            }
        }
        self.list.get(position).map(|moved| moved.edge)
    }

    #[inline(always)]
    pub fn set_demand(&mut self, position: usize, demand: Demand) {
        self.list[position].demand = demand;
        self.total = match &mut self.tree {
            None => demand,
            Some(tree) => tree.add_up_from(&self.list, position),
        };
    }

    /// For setting every branch, from the last to the first, in one step each.
    #[inline(always)]
    pub fn set_demand_backwards(&mut self, position: usize, demand: Demand) {
        match &mut self.tree {
            Some(tree) if position > 0 => {
                self.list[position].demand = demand;
                tree.add_up(&self.list, position);
            }
            _ => self.set_demand(position, demand),
        }
    }

    /// Its one edge, if that is a plain one.
    #[inline]
    pub fn only_edge(&self) -> Option<Edge> {
        self.list.first().filter(|_| self.tree.is_none()).map(|only| only.edge)
    }

    /// Until the node at its `only_edge` has said how much there is.
    #[inline]
    pub fn assume_no_room(&mut self) {
        self.total.room = 0;
        self.list[0].demand.room = 0;
    }

    /// Something waits in the pump that needs only room, and no demand.
    #[inline]
    pub fn is_jammed(&self) -> bool {
        self.tree.as_ref().is_some_and(|tree| tree.jams.contains(&true))
    }

    /// Whether new items could take the room that one at another port waits for.
    #[inline]
    pub fn must_clear_a_jam(&self) -> bool {
        self.tree
            .as_ref()
            .is_some_and(|tree| tree.sharing.iter().any(|&port| tree.jams[port as usize]))
    }

    /// Fills `turns` with the room of each port, if deliveries go by port.
    #[inline]
    pub fn plan(&self, turns: &mut Vec<PortTurn>) {
        turns.clear();
        let Some(tree) = self.tree.as_ref().filter(|tree| !tree.jams.is_empty()) else { return };
        let turn =
            PortTurn { room: usize::MAX, shares_room: false, delivered: 0, is_jammed: false };
        turns.resize(tree.jams.len(), turn);
        tree.sharing.iter().for_each(|&port| turns[port as usize].shares_room = true);
        for Branch { edge, demand } in &self.list {
            let room = &mut turns[edge.port as usize].room;
            *room = (tree.room_of_port(*demand) as usize).min(*room);
        }
    }

    /// Every branch's demand must be set after this.
    pub fn note_jams(&mut self, turns: &[PortTurn]) {
        let jams = self.tree.iter_mut().flat_map(|tree| &mut tree.jams);
        jams.zip(turns).for_each(|(jam, turn)| *jam = turn.is_jammed);
    }
}
