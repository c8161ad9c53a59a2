//! The typed half of a running node: it pulls a batch and hands it to the node's branches.

mod arm;
mod fan;
mod port;
mod ports;
mod typed;

pub use arm::{Arm, Choice};
pub(crate) use fan::{Cloning, Outflow, cloning};
pub(crate) use port::{CATCH, MAIN, PortId};
pub(crate) use ports::Ports;
pub(crate) use typed::{AnyPump, Pump};
