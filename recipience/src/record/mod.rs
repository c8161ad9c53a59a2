//! What the parts of one node share across threads, and how they reach their flow.

mod catcher;
mod commit;
mod counts;
mod fate;
mod inbox;
mod link;
mod node;
mod parts;
mod signal;
mod spawns;
mod verdict;
mod waits;

pub(crate) use fate::{Mark, is_dropped_by_panic};
pub(crate) use inbox::{Mail, NodeId};
pub(crate) use node::Record;
pub(crate) use parts::{HoldOpen, RunningCount, WaitTimer};
pub(crate) use signal::{Presence, Signal, Stop};
