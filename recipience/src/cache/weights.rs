//! What a cache with a budget knows of its items.

use crate::ledger::{Following, Scale};
use crate::record::BudgetStall;

pub(crate) type Weigh<T> = Box<dyn Fn(&T) -> usize + Send + Sync>;

pub(super) struct Weights {
    pub scale: Scale,
    /// Of the item whose sender is first in line, or else 1. No lighter one may pass it.
    pub awaited: usize,
    /// Of the last item, to guess how many senders there is room for.
    pub usual: usize,
    /// Of any item so far, up to half the limit.
    pub heaviest: usize,
    /// A flush was asked for, up to this position.
    pub flushed: u64,
    /// Items that made way for newer ones. They keep their positions, since one may replace several.
    pub evicted: u64,
    /// From when a sender has to wait until there is room for it.
    pub stall: BudgetStall,
    /// The ledger's news of what is handled, and of what is flushed.
    pub following: [Following; 2],
}
