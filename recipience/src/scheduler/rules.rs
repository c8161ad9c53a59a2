//! What the scheduler is told about a node when it is wired. `node::policy` decides it.

use super::demand::shorter;
use crate::Overflow;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Source,
    Relay,
    /// A relay that makes items of its own, as by `through` or `flat_map`.
    Generator,
    /// The tokens of an `ack`. As on an arm, they go whether or not anybody asks.
    Tokens,
    Sink,
    /// Only a cache, which a listener reads.
    Outlet,
}

#[derive(Clone, Copy)]
pub(crate) struct Rules {
    pub kind: Kind,
    /// `UNLIMITED` if it has none, and then the overflow is `Wait`.
    pub capacity: u32,
    pub overflow: Overflow,
    /// `None` for a node that hands on whatever arrives, as far as there is room.
    pub read_ahead: Option<u32>,
    /// The shortest read-ahead of any node above.
    pub read_ahead_above: Option<u32>,
    /// Its cache is read outside its own steps: by the user's code in any task, or by a `zip`'s other input.
    pub lends_its_input: bool,
    /// It makes few results from many items, so it goes on reading while it is blocked.
    pub gathers: bool,
    /// It may have work to do before anything arrives.
    pub starts_itself: bool,
    /// The results in its own outlet count towards its capacity.
    pub shares_capacity: bool,
}

impl Rules {
    /// `read_ahead_above` for its branches.
    pub fn read_ahead_for_branches(&self) -> Option<u32> {
        shorter(self.read_ahead, self.read_ahead_above)
    }

    #[inline]
    pub(super) fn is_lossy(&self) -> bool {
        self.overflow != Overflow::Wait
    }
}
