//! What the builder methods have said about a node.

use std::any::Any;
use std::num::NonZeroUsize;

use sync_wrapper::SyncWrapper;

use crate::Overflow;
use crate::base::meta::Pair;
use crate::cache::Bound;
use crate::stage::calls::Concurrency;

pub(crate) struct Settings {
    pub meta: Vec<Pair>,
    pub name_in_plumbing: Option<&'static str>,
    pub capacity: Option<NonZeroUsize>,
    pub overflow: Option<Overflow>,
    pub read_ahead: Option<NonZeroUsize>,
    pub concurrency: Concurrency,
    /// Some stage does work that must go on while the listener is busy.
    pub needs_task: bool,
    /// Some stage has work to do before its first item.
    pub starts_itself: bool,
    /// Some stage hands its input to the user's code as an outlet.
    pub lends_its_input: bool,
    /// Some stage may make any number of results from an item.
    pub makes_items: bool,
    /// Some stage makes one result from many items.
    pub gathers: bool,
    /// Its results are timed, and would be spoilt by waiting in a queue.
    pub is_timed: bool,
    /// A `Box<dyn Keys<In>>`.
    pub keys: Option<SyncWrapper<Box<dyn Any + Send>>>,
    /// Neither a drain nor a dropped inlet may pass for its ending.
    pub must_be_whole: bool,
    pub is_isolated: bool,
    pub is_parallel: bool,
}

impl Default for Settings {
    #[inline]
    fn default() -> Self {
        Self {
            meta: Vec::new(),
            name_in_plumbing: None,
            capacity: None,
            overflow: None,
            read_ahead: None,
            concurrency: Concurrency { limit: 1, ordered: true },
            needs_task: false,
            starts_itself: false,
            lends_its_input: false,
            makes_items: false,
            gathers: false,
            is_timed: false,
            keys: None,
            must_be_whole: false,
            is_isolated: false,
            is_parallel: false,
        }
    }
}

impl Settings {
    pub fn note_timer(&mut self) {
        (self.is_timed, self.needs_task) = (true, true);
    }

    #[inline]
    pub fn bound(&self) -> Bound {
        self.capacity.map_or(Bound::NONE, |capacity| Bound {
            capacity: capacity.get(),
            overflow: self.overflow.unwrap_or_default(),
        })
    }
}

#[track_caller]
pub(crate) fn checked_capacity(items: usize) -> NonZeroUsize {
    NonZeroUsize::new(items).expect("`capacity` must be at least 1")
}

#[track_caller]
pub(crate) fn checked_read_ahead(items: usize) -> NonZeroUsize {
    NonZeroUsize::new(items).expect("`read_ahead` must be at least 1")
}
