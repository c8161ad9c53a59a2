//! Looking inside a flow: counts per node, as values, a table, a diagram, metrics or a page.

mod caller;
mod diagnosis;
mod diagram;
mod entry;
mod join;
mod node;
mod prometheus;
mod stats;
mod table;
mod totals;
mod units;
#[cfg(feature = "view")]
mod view;

pub(crate) use caller::Caller;
pub(crate) use diagram::Counts;
pub(crate) use entry::{Entry, Join, JoinInput, Part, Side, items_on_their_way};
pub use node::{NodeState, NodeStats};
pub use stats::Stats;
pub(crate) use totals::Crowds;
