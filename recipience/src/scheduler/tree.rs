//! The edges of a node that has several, or has ports, with their demand added up.

use std::collections::BTreeSet;
use std::mem;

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

pub(super) struct Branch {
    pub edge: Edge,
    pub demand: Demand,
    /// With those at twice its position plus one and plus two, and so on.
    total: Demand,
}

/// A binary tree of totals, so that a change to one of 10,000 branches costs 14 steps at most.
pub(super) struct Tree {
    pub list: Vec<Branch>,
    /// What holds whatever the branches say.
    pub base: Demand,
    /// The shortest at or above the node.
    read_ahead: Option<u32>,
    /// By port. Empty for a node whose items all go to all its branches at once.
    jams: Vec<bool>,
    /// The ports that lead to the same node as another.
    sharing: BTreeSet<PortId>,
    catches: usize,
}

impl Tree {
    /// `demand` is that of the `first` edge, or else the base.
    pub fn new(first: Option<Edge>, demand: Demand) -> Box<Self> {
        Box::new(Self {
            list: Vec::from_iter(first.map(|edge| Branch { edge, demand, total: demand })),
            base: if first.is_some() { Demand::NO_BRANCH } else { demand },
            read_ahead: None,
            jams: Vec::new(),
            sharing: BTreeSet::new(),
            catches: 0,
        })
    }

    pub fn has_more_than_catches(&self) -> bool {
        self.list.len() > self.catches
    }

    /// A port sees to its own room, so that it holds up only the items that are for it.
    fn room_of_port(&self, demand: Demand) -> u32 {
        self.read_ahead.map_or(UNLIMITED, |items| demand.allowed(items)).min(demand.room)
    }

    /// What a branch's demand means for the node.
    fn weigh(&self, Branch { edge, demand, .. }: &Branch) -> Demand {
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

    /// Says whether the total at this position changed.
    pub fn add_up(&mut self, position: usize) -> bool {
        let below = self.list.iter().skip(2 * position + 1).take(2);
        let own = self.weigh(&self.list[position]);
        let total = below.fold(own, |total, below| total.beside(below.total));
        mem::replace(&mut self.list[position].total, total) != total
    }

    /// Gives the total of all.
    #[inline(never)]
    pub fn add_up_from(&mut self, mut position: usize) -> Demand {
        while position < self.list.len() && self.add_up(position) && position > 0 {
            position = (position - 1) / 2;
        }
        self.list.first().map_or(self.base, |all| all.total.beside(self.base))
    }

    pub fn use_port(&mut self, port: PortId, read_ahead: Option<u32>) {
        self.read_ahead = read_ahead;
        self.jams.resize(self.jams.len().max(port.max(CATCH) as usize + 1), false);
    }

    /// Gives the new total.
    pub fn push(&mut self, edge: Edge) -> Demand {
        // A node is added with all its inputs, so edges to the same one come together.
        let last = self.list.last().map(|last| last.edge);
        let twin = last.filter(|last| last.to == edge.to && last.port != edge.port);
        self.sharing.extend(twin.iter().flat_map(|twin| [twin.port, edge.port]));
        self.catches += usize::from(edge.port == CATCH);
        self.list.push(Branch { edge, demand: Demand::ANY, total: Demand::NO_BRANCH });
        self.add_up_from(self.list.len() - 1)
    }

    /// Gives the new total.
    pub fn swap_remove(&mut self, position: usize) -> Demand {
        let removed = self.list.swap_remove(position);
        self.catches -= usize::from(removed.edge.port == CATCH);
        if let Some(moved) = self.list.get_mut(position) {
            // A total belongs to its position.
            moved.total = removed.total;
        }
        if self.list.len() < self.list.capacity() / 4 {
            self.list.shrink_to_fit();
        }
        self.add_up_from(self.list.len().saturating_sub(1) / 2);
        self.add_up_from(position)
    }

    pub fn is_jammed(&self) -> bool {
        self.jams.contains(&true)
    }

    /// Whether new items could take the room that one at another port waits for.
    pub fn must_clear_a_jam(&self) -> bool {
        self.sharing.iter().any(|&port| self.jams[port as usize])
    }

    /// Adds the room of each port to the empty `turns`, if deliveries go by port.
    pub fn plan(&self, turns: &mut Vec<PortTurn>) {
        if self.jams.is_empty() {
            return;
        }
        let turn =
            PortTurn { room: usize::MAX, shares_room: false, delivered: 0, is_jammed: false };
        turns.resize(self.jams.len(), turn);
        self.sharing.iter().for_each(|&port| turns[port as usize].shares_room = true);
        for Branch { edge, demand, .. } in &self.list {
            let room = &mut turns[edge.port as usize].room;
            *room = (self.room_of_port(*demand) as usize).min(*room);
        }
    }

    /// Every branch's demand must be set after this.
    pub fn note_jams(&mut self, turns: &[PortTurn]) {
        self.jams.iter_mut().zip(turns).for_each(|(jam, turn)| *jam = turn.is_jammed);
    }
}
