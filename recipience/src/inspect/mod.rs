//! Looking inside a flow: counts per node, as values, a table or a diagram.

mod diagram;
mod stats;
mod table;

pub(crate) use diagram::Counts;
pub(crate) use stats::Entry;
pub use stats::{NodeState, NodeStats, Stats};
