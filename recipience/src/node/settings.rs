//! What the builder methods have said about a node.

use crate::Overflow;
use crate::base::meta::Pair;
use crate::cache::Bound;
use crate::stage::calls::Concurrency;

pub(crate) struct Settings {
    pub meta: Vec<Pair>,
    pub name_in_plumbing: Option<&'static str>,
    pub capacity: Option<usize>,
    pub overflow: Overflow,
    pub read_ahead: Option<usize>,
    pub concurrency: Concurrency,
    pub require_done: bool,
    /// Some stage does work that must go on while the listener is busy.
    pub needs_task: bool,
    /// Some stage has work to do before its first item.
    pub starts_itself: bool,
    pub has_through: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            meta: Vec::new(),
            name_in_plumbing: None,
            capacity: None,
            overflow: Overflow::Wait,
            read_ahead: None,
            concurrency: Concurrency { limit: 1, ordered: true },
            require_done: false,
            needs_task: false,
            starts_itself: false,
            has_through: false,
        }
    }
}

impl Settings {
    pub fn bound(&self) -> Bound {
        self.capacity.map_or(Bound::NONE, |capacity| Bound { capacity, overflow: self.overflow })
    }
}

#[track_caller]
pub(crate) fn checked_capacity(items: usize) -> usize {
    assert!(items > 0, "`capacity` must be at least 1");
    items
}

#[track_caller]
pub(crate) fn checked_read_ahead(items: usize) -> usize {
    assert!(items > 0, "`read_ahead` must be at least 1");
    items
}
