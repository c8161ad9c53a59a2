//! Knows how far items are handled. Acks, receipts, flushes and budgets all ask it.
//!
//! Items pass every place in order, so an item is known by its *position* there. Such a place is a
//! *point*: a cache, the output of a stage, an arm. When items leave a point, they leave a *debt*
//! behind: the positions further down that must be handled before they are. So a point's items are
//! handled up to the first that has not left or has an unpaid debt, and what is paid at a sink travels
//! up. So does a *loss*, the first position that will never be handled. A flush travels down, as a *wave*.
//!
//! A flow has no ledger until somebody asks. What is under way then is booked as one lump.

mod account;
mod ages;
mod book;
mod debts;
mod least;
mod loss;
mod mirror;
mod point;
mod runs;
mod scale;
mod trail;
mod watch;
mod waves;

pub(crate) use account::{Account, Entrance, Flusher, Ledger, Traceable};
pub(crate) use book::Book;
pub(crate) use debts::Debt;
pub(crate) use loss::{Fault, Loss};
pub(crate) use mirror::Mirror;
pub(crate) use point::{FIRST, PointId, Way};
pub(crate) use scale::Scale;
pub(crate) use trail::{Tracing, Trail};
pub use watch::Receipt;
pub(crate) use watch::{Following, Watch};
