//! What a node, with all that lies below it, can take.

/// How many items a node that runs on demand is ahead of what is below it, unless it says otherwise.
pub(crate) const DEFAULT_READ_AHEAD: u32 = 64;

pub(crate) const UNLIMITED: u32 = u32::MAX;

/// No step moves nearly so many items that the difference could show.
pub(crate) fn count(items: usize) -> u32 {
    items.min(UNLIMITED as usize - 1) as u32
}

/// Of two read-aheads, where `None` is no limit.
#[inline]
pub(crate) fn shorter(one: Option<u32>, other: Option<u32>) -> Option<u32> {
    one.zip(other).map(|(one, other)| one.min(other)).or(one).or(other)
}

/// It has backlogs rather than spare places, so that nodes with any read-ahead can share it. A way's
/// backlog is the sum of what waits along it, which an item that moves on does not change.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Demand {
    /// What fits in the next cache. This binds every node; the rest binds those that run on demand.
    pub room: u32,
    /// What fits in the fullest cache that waits, however far below.
    pub least_room: u32,
    /// The backlog of the hungriest way to a sink or a listener.
    pub shortest: u32,
    /// The backlog of the slowest way, without what only waits for a listener.
    pub longest: u32,
    /// One word, since reading two bools back as one stalls the processor.
    pub traits: u32,
}

/// Some listener below may lag without limit, because its cache has no capacity.
pub(super) const MAY_LAG: u32 = 1;

/// Everything below takes whatever comes: it is a lossy cache, or a hub that has lost its branches.
pub(super) const DISCARDS: u32 = 2;

impl Demand {
    pub const ANY: Self =
        Self { room: UNLIMITED, least_room: UNLIMITED, shortest: 0, longest: 0, traits: 0 };

    pub const NO_BRANCH: Self = Self { shortest: UNLIMITED, traits: DISCARDS, ..Self::ANY };

    /// A node that has never had a branch caches for its first.
    pub const NOT_YET: Self = Self { room: 0, shortest: UNLIMITED, traits: MAY_LAG, ..Self::ANY };

    /// What two branches can take together.
    #[inline]
    pub fn beside(self, other: Self) -> Self {
        Self {
            room: self.room.min(other.room),
            least_room: self.least_room.min(other.least_room),
            shortest: self.shortest.min(other.shortest),
            longest: self.longest.max(other.longest),
            traits: (self.traits | other.traits) & MAY_LAG | self.traits & other.traits & DISCARDS,
        }
    }

    pub fn has(self, flag: u32) -> bool {
        self.traits & flag != 0
    }

    /// What some branch asks for.
    pub fn wanted(self, read_ahead: u32) -> u32 {
        read_ahead.saturating_sub(self.shortest)
    }

    /// What no branch objects to.
    pub fn allowed(self, read_ahead: u32) -> u32 {
        read_ahead.saturating_sub(self.longest).min(self.least_room)
    }
}
