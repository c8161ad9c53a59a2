//! What a step did at one node.

use crate::record::NodeId;

/// How a step left a node that has not ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Outcome {
    /// It waits for input, and can take just what it could before.
    AsBefore,
    Waits,
    RanOutOfTime,
    /// It has used its whole quota.
    HasMore,
}

#[derive(Clone, Copy)]
pub(super) struct Moved {
    pub node: NodeId,
    pub items: usize,
    pub outcome: Outcome,
}
