//! One loop of a flow.

use std::sync::Arc;

use crate::Receipt;
use crate::cache::AnyCache;
use crate::ledger::Flusher;
use crate::record::{NodeId, Record};

/// Nodes that all reach each other.
pub(crate) struct Circuit {
    /// In order. One that has left may have given its id to another, which its record tells.
    pub(super) nodes: Vec<(NodeId, Arc<Record>)>,
    /// What has come back, with the node that reads it.
    pub(super) returns: Vec<(Arc<dyn AnyCache>, Arc<Record>)>,
    /// The sinks that stand for its `feed_back` edges, among `nodes`.
    pub(super) back_edges: Vec<NodeId>,
    pub(super) had_exits: bool,
    pub(super) flusher: Option<Flusher>,
    /// Of what its operators keep, with how many items had come back before it.
    pub(super) flush: Option<(Receipt, u64)>,
}

impl Circuit {
    pub fn new(
        nodes: Vec<(NodeId, Arc<Record>)>,
        returns: Vec<(Arc<dyn AnyCache>, Arc<Record>)>,
        back_edges: Vec<NodeId>,
    ) -> Self {
        Self { nodes, returns, back_edges, had_exits: false, flusher: None, flush: None }
    }

    pub(super) fn renumber(&mut self, new_id: impl Fn(NodeId) -> NodeId) {
        self.nodes.iter_mut().for_each(|(id, _)| *id = new_id(*id));
        self.nodes.sort_by_key(|&(id, _)| id);
        self.back_edges.iter_mut().for_each(|id| *id = new_id(*id));
    }

    pub fn has(&self, id: NodeId) -> bool {
        self.nodes.binary_search_by_key(&id, |&(id, _)| id).is_ok()
    }
}
