//! Nodes on their way into a flow: all of a new one, or a fork for a running one.

use slab::Slab;

use super::branches::Edge;
use super::circuit::Circuit;
use super::merge::Merge;
use super::node::{Input, Node, halt};
use super::pump::{Cloning, Outflow, PortId};
use crate::Error;
use crate::base::error::Ending;
use crate::inspect::Entry;
use crate::record::{HoldOpen, Mark, NodeId};

#[derive(Default)]
pub(crate) struct Graft {
    /// Every edge leads from an earlier node to a later one. Ids are keys in here.
    pub nodes: Slab<Node>,
    /// In the order of the nodes. A node's own outlet has none.
    pub entries: Vec<Entry>,
    /// The running node that feeds it, kept open until the graft has arrived.
    pub hub: Option<HoldOpen>,
    /// How many of its last items the hub is to keep.
    pub history: Option<(usize, Cloning)>,
    pub circuits: Vec<Circuit>,
    pub(super) edges_from_hub: Vec<(Edge, Outflow)>,
}

impl Graft {
    #[inline]
    pub fn at(hub: Option<HoldOpen>) -> Self {
        let (nodes, entries, circuits, edges_from_hub) = Default::default();
        Self { nodes, entries, hub, history: None, circuits, edges_from_hub }
    }

    /// For a node that is about to get these inputs, each given by the shortest read-ahead at or
    /// above it.
    pub fn make_merge(&mut self, node: usize, inputs: impl Iterator<Item = Option<u32>>) {
        self.nodes[node].merge = Some(Box::new(Merge::new(inputs)));
    }

    /// `from` is `None` for the hub.
    pub fn connect(&mut self, (from, port): (Option<usize>, PortId), to: usize, outflow: Outflow) {
        let edge = Edge { to: to as NodeId, input: self.nodes[to].inputs.len() as u32, port };
        let feeds_a_merge = self.nodes[to].merge.is_some();
        let position = match from {
            Some(from) => self.nodes[from].add_branch(edge, outflow, feeds_a_merge).0,
            None => {
                self.edges_from_hub.push((edge, outflow));
                0
            }
        };
        let node = &mut self.nodes[to];
        node.inputs.push(Input { from: from.unwrap_or(to) as NodeId, position, is_open: true });
        node.open_inputs += 1;
    }

    /// For a graft whose hub has finished: its nodes get that ending and nothing else.
    pub(super) fn end_edges_from_hub(&mut self, hub: &HoldOpen, abort: Option<&Error>) {
        let fate = &hub.record().fate;
        let error = match fate.ending() {
            Some(Ending::Failed(error)) => Some(error),
            _ if abort.is_some() => abort.cloned(),
            Some(Ending::Done) => None,
            Some(Ending::Left) | None => {
                Some(Error::aborted("the node was closed before this fork"))
            }
        };
        for (_, node) in &self.nodes {
            node.record.fate.mark(Mark::TooLate);
            node.record.fate.inherit(Mark::Drained, fate);
            if error.is_some() {
                // The flow has had this error already, or was never meant to.
                node.record.fate.mark(Mark::Isolated);
            }
        }
        for (Edge { to, input, .. }, _) in self.edges_from_hub.drain(..) {
            let node = &mut self.nodes[to as usize];
            node.close_input(input);
            if node.open_inputs == 0 {
                node.end_cache(error.clone().map_or(Ending::Done, Ending::Failed));
            } else if let Some(merge) = &mut node.merge {
                merge.error.clone_from(&error);
            }
        }
    }

    pub fn halt(&mut self, error: &Error) {
        halt(&mut Vec::from_iter(self.nodes.iter_mut().map(|(_, node)| node)), error);
        self.nodes.clear();
    }
}

impl Drop for Graft {
    fn drop(&mut self) {
        if !self.nodes.is_empty() {
            self.halt(&Error::aborted("the plumbing was dropped before it became a flow"));
        }
    }
}
