//! Looking inside a flow: counts per node, as values, a table or a diagram.

mod caller;
mod diagnosis;
mod diagram;
mod entry;
mod join;
mod stats;
mod table;

pub(crate) use caller::Caller;
pub(crate) use diagram::Counts;
pub(crate) use entry::{Entry, Join, JoinInput, Part, Side, items_on_their_way};
pub use stats::{NodeState, NodeStats, Stats};
