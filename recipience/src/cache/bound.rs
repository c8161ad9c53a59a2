//! How much a cache holds, and what it does with more.

/// What a node does with an item when it already holds its
/// [`capacity`](crate::Recipience::capacity), or when its [`budget`](crate::Recipience::budget) is full.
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
    /// `Wait` if it cannot fill.
    pub overflow: Overflow,
    pub has_budget: bool,
}

impl Bound {
    pub const NONE: Self =
        Self { capacity: usize::MAX, overflow: Overflow::Wait, has_budget: false };

    pub fn is_bounded(self) -> bool {
        self.capacity != usize::MAX
    }

    pub fn can_fill(self) -> bool {
        self.is_bounded() || self.has_budget
    }

    /// Whether a full cache gives up items rather than making its writers wait.
    pub fn is_lossy(self) -> bool {
        self.overflow != Overflow::Wait
    }

    pub fn drops(self) -> bool {
        self.is_lossy() && self.overflow != Overflow::Fail
    }

    pub fn makes_writers_wait(self) -> bool {
        self.can_fill() && self.overflow == Overflow::Wait
    }
}

impl Default for Bound {
    fn default() -> Self {
        Self::NONE
    }
}
