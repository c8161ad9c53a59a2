//! The one queue under every inlet, edge and outlet.
//!
//! Writers push under a lock. The single reader takes a whole chunk at a time into its
//! *hand*, and works through that without the lock. It publishes how many items are still in its
//! hand, so that they count towards the capacity.
//!
//! No user code runs under the lock: items, errors, hooks and wakers are made before it, and are
//! dropped, run or woken after it.

mod bound;
mod budget;
mod control;
mod listening;
mod queue;
mod read;
mod room;
mod senders;
mod state;
mod supervisor;
mod waiters;
mod weights;
mod write;

pub(crate) use bound::Bound;
pub use bound::Overflow;
pub(crate) use control::AnyCache;
pub(crate) use listening::book_outlet;
pub(crate) use queue::{chunk_len, move_first, reusable};
pub(crate) use read::{Reader, Reading, Status};
pub(crate) use state::Cache;
pub(crate) use waiters::Ticket;
pub(crate) use weights::Weigh;
pub(crate) use write::Manner;
