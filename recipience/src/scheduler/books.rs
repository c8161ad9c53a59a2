//! A node's points in the ledger, at its edges.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use crate::ledger::PointId;

pub(super) struct Books {
    pub input: Place,
    /// By port.
    pub outputs: Vec<Output>,
    /// As in `Tracing`.
    pub stored: Option<(PointId, Arc<AtomicU64>)>,
}

/// A point, and how many items have crossed there.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub point: PointId,
    pub count: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Output {
    pub left: Place,
    /// For an arm: with the items that wait at it.
    pub routed: u64,
}
