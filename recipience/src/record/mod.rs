//! What the parts of one node share across threads, and how they reach their flow.

mod blocked;
mod budget_stall;
mod catcher;
mod commit;
mod counts;
mod fate;
mod hold_open;
mod inbox;
mod link;
mod node;
mod signal;
mod tally;
mod verdict;
mod waits;

pub(crate) use budget_stall::BudgetStall;
pub(crate) use fate::{Mark, is_dropped_by_panic};
pub(crate) use hold_open::HoldOpen;
pub(crate) use inbox::{Mail, NodeId};
pub(crate) use node::Record;
pub(crate) use signal::{Presence, Signal, Stop};
pub(crate) use tally::Tally;
