//! The typed half of a running node: it pulls a batch and hands it to the node's branches.

mod fan;
mod history;
mod port;
mod ports;
mod typed;

pub(crate) use fan::{Cloning, Outflow, cloning};
pub(crate) use history::history_of;
pub use port::{Arm, Choice};
pub(crate) use port::{CATCH, MAIN, PortId, PortTurn};
pub(crate) use typed::{AnyPump, Delivery, Pump};
