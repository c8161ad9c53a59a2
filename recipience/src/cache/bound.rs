//! How much a cache holds, and what it does with more.

/// What a node does with an item when it already holds its
/// [`capacity`](crate::Recipience::capacity).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Overflow {
    /// `send` and upstream nodes wait, and `pipe` reports full. A
    /// [`callback`](crate::Inlet::callback) can do neither, so it fails the stream.
    #[default]
    Wait,
    /// The oldest waiting item makes way, and counts as dropped.
    DropOldest,
    /// The new item is discarded, and counts as dropped.
    DropNewest,
    /// The stream ends with [`ErrorKind::Overflow`](crate::ErrorKind::Overflow), after the items
    /// that it holds.
    Fail,
}

#[derive(Clone, Copy)]
pub(crate) struct Bound {
    pub capacity: usize,
    pub overflow: Overflow,
}

impl Bound {
    pub const NONE: Self = Self { capacity: usize::MAX, overflow: Overflow::Wait };

    pub fn is_bounded(self) -> bool {
        self.capacity != usize::MAX
    }

    /// Whether a full cache gives up items rather than making its writers wait.
    pub fn is_lossy(self) -> bool {
        self.is_bounded() && self.overflow != Overflow::Wait
    }

    pub fn drops(self) -> bool {
        self.is_lossy() && self.overflow != Overflow::Fail
    }

    pub fn makes_writers_wait(self) -> bool {
        self.is_bounded() && self.overflow == Overflow::Wait
    }
}

impl Default for Bound {
    fn default() -> Self {
        Self::NONE
    }
}
