//! Runs a flow's nodes in one task. `docs/architecture.md` says in what order, and why.
//!
//! An item, a join, a departure or an ending touches only the nodes that it concerns. Nothing here
//! visits every node, but for the end of the flow, `fail_fast` and the opening of its ledger.

mod admission;
mod booking;
mod books;
mod branches;
mod circuit;
mod commits;
mod delivery;
mod demand;
mod endings;
mod graft;
mod graph;
mod loops;
mod measuring;
mod merge;
mod node;
mod opening;
mod pump;
mod ready;
mod rules;
mod shared;
mod step;
mod task;

pub(crate) use circuit::Circuit;
pub(crate) use commits::Abort;
pub(crate) use demand::{DEFAULT_READ_AHEAD, UNLIMITED, count, shorter};
pub(crate) use graft::Graft;
pub(crate) use node::Node;
pub(crate) use pump::{AnyPump, CATCH, Cloning, MAIN, Outflow, PortId, Pump, cloning};
pub use pump::{Arm, Choice};
pub(crate) use rules::{Kind, Rules};
pub(crate) use shared::{Defaults, Needs, Shared};
pub(crate) use task::Task;
