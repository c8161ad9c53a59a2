//! Looking inside a flow: counts per node, as values, a table or a diagram.

mod caller;
mod diagnosis;
mod diagram;
mod entry;
mod join;
mod node;
mod stats;
mod table;

pub(crate) use caller::Caller;
pub(crate) use diagram::Counts;
pub(crate) use entry::{Entry, Join, JoinInput, Part, Side, items_on_their_way};
pub use node::{NodeState, NodeStats};
pub use stats::Stats;
