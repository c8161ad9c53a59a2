//! What the page shows of a flow: a card for each node or crowd, and the arrows between them.

use crate::base::text::{OneLine, without_module_paths};
use crate::inspect::diagram::{Edge, Line};
use crate::inspect::totals::Totals;
use crate::inspect::units::Unit;
use crate::inspect::{NodeState, NodeStats, Stats};

/// Up to this many nodes of a hub's late forks get a card each. Subscribers always share one.
const FORKS_UNFOLDED: usize = 12;

pub(super) struct Card<'a> {
    pub label: String,
    pub state: NodeState,
    pub totals: Totals,
    pub members: Vec<&'a NodeStats>,
    pub is_a_crowd: bool,
}

pub(super) struct Arrow {
    pub from: usize,
    pub to: usize,
    pub line: Line,
    pub label: String,
    /// The items that have crossed it, if that can be told.
    pub count: Option<u64>,
}

pub(super) struct Picture<'a> {
    pub cards: Vec<Card<'a>>,
    pub arrows: Vec<Arrow>,
    /// For each of the stats' nodes.
    pub card_of: Vec<usize>,
}

impl<'a> Picture<'a> {
    pub fn of(stats: &'a Stats) -> Self {
        let card_of = vec![0; stats.nodes.len()];
        let mut picture = Self { cards: Vec::new(), arrows: Vec::new(), card_of };
        stats.units().into_iter().for_each(|unit| picture.add_unit(stats, unit));
        let edges = Vec::from_iter(stats.edges());
        for inputs in edges.chunk_by(|one, next| one.to == next.to) {
            if !picture.cards[picture.card_of[inputs[0].to]].is_a_crowd {
                picture.add_inputs(stats, inputs);
            }
        }
        picture
    }

    fn add_unit(&mut self, stats: &'a Stats, unit: Unit) {
        let Some((crowd, hub)) = unit.crowd else {
            return self.add_node(stats, unit.members[0], unit.label);
        };
        if !crowd.is_of_subscribers && (1..=FORKS_UNFOLDED).contains(&unit.members.len()) {
            for index in unit.members {
                self.add_node(stats, index, OneLine(stats.nodes[index].meta.name()).to_string());
            }
            return;
        }
        let Unit { label, members, totals, .. } = unit;
        members.iter().for_each(|&index| self.card_of[index] = self.cards.len());
        self.arrows.push(Arrow {
            from: hub,
            to: self.cards.len(),
            line: Line::Items,
            label: without_module_paths(stats.nodes[hub].item_type).into_owned(),
            count: Some(totals.items_in),
        });
        let members = Vec::from_iter(members.into_iter().map(|index| &stats.nodes[index]));
        let state = state_of_a_crowd(&members, stats.nodes[hub].state);
        self.cards.push(Card { label, state, totals, members, is_a_crowd: true });
    }

    fn add_node(&mut self, stats: &'a Stats, index: usize, label: String) {
        let node = &stats.nodes[index];
        let (state, totals) = (node.state, Totals::of(node));
        self.card_of[index] = self.cards.len();
        self.cards.push(Card { label, state, totals, members: vec![node], is_a_crowd: false });
    }

    /// Nodes have counts and edges have none. So where the node above cannot tell what an edge
    /// carried, it gets what the others leave of the items that arrived, if it is the only such edge.
    fn add_inputs(&mut self, stats: &Stats, inputs: &[Edge]) {
        let told = |edge: &Edge| match edge.line {
            _ if inputs.len() == 1 => None,
            Line::Items => Some(stats.nodes[edge.from].items_out),
            Line::Catch => Some(stats.nodes[edge.from].caught),
            Line::Arm | Line::Ack | Line::Back => None,
        };
        let untold = inputs.iter().filter(|edge| told(edge).is_none()).count();
        let arrived = stats.nodes[inputs[0].to].items_in;
        let rest = arrived.saturating_sub(inputs.iter().filter_map(told).sum());
        self.arrows.extend(inputs.iter().map(|edge| Arrow {
            from: self.card_of[edge.from],
            to: self.card_of[edge.to],
            line: edge.line,
            label: edge.label.clone(),
            count: told(edge).or((untold == 1).then_some(rest)),
        }));
    }
}

/// The state that says most. A subscriber's failure is its own, and not the crowd's.
fn state_of_a_crowd(members: &[&NodeStats], hub: NodeState) -> NodeState {
    use NodeState::*;
    let counts = |node: &&&NodeStats| !(node.state == Failed && node.is_isolated);
    let has = |state: &NodeState| members.iter().filter(counts).any(|node| node.state == *state);
    let of_none = match hub {
        Failed => Interrupted,
        ending if ending.is_an_ending() => ending,
        _ => Idle,
    };
    [Failed, Unread, Busy, Blocked, Idle, Held].into_iter().find(has).unwrap_or(of_none)
}

impl NodeState {
    pub(super) fn is_an_ending(self) -> bool {
        !matches!(self, Self::Held | Self::Idle | Self::Busy | Self::Blocked | Self::Unread)
    }
}
