//! Runs a flow's nodes in one task. `docs/architecture.md` says in what order, and why.
//!
//! An item, a join, a departure or an ending touches only the nodes that it concerns. Nothing here
//! visits every node, but for the end of the flow and `fail_fast`.

mod admission;
mod branches;
mod commits;
mod demand;
mod endings;
mod graft;
mod graph;
mod merge;
mod moved;
mod node;
mod pump;
mod ready;
mod settling;
mod shared;
mod step;
mod task;
mod tree;

pub(crate) use commits::Abort;
pub(crate) use demand::{DEFAULT_READ_AHEAD, count, shorter};
pub(crate) use graft::Graft;
pub(crate) use node::{Kind, Node, Rules};
pub(crate) use pump::{AnyPump, CATCH, Cloning, MAIN, Outflow, PortId, Pump, cloning, history_of};
pub use pump::{Arm, Choice};
pub(crate) use shared::{Defaults, Shared};
pub(crate) use task::Task;
