//! An operator's account of the items that it has taken.

use std::cell::Cell;
use std::mem;

/// Stands for items that an operator has taken and not yet dealt with.
///
/// Keep it beside the items, and give it back by [`release`](super::Emitter::release) or
/// [`skip`](super::Emitter::skip). Until then the items count as running. If it is never given back,
/// they count as dropped. The default stands for no item.
#[derive(Debug, Default)]
#[must_use = "give it back by `release` or `skip`, or its items count as dropped"]
pub struct Hold {
    items: u64,
}

impl Hold {
    /// Makes this stand for the items of both.
    #[inline]
    pub fn join(&mut self, other: Self) {
        self.items += other.into_items();
    }

    #[inline]
    pub(super) fn of(items: usize) -> Self {
        Self { items: items as u64 }
    }

    #[inline]
    pub(super) fn into_items(mut self) -> u64 {
        mem::take(&mut self.items)
    }
}

thread_local! {
    /// A pointer to its node in each hold would cost two atomic steps an item.
    static DROPPED: Cell<u64> = const { Cell::new(0) };
}

/// The items of all holds that were dropped on this thread. Only differences mean anything.
#[inline]
pub(crate) fn dropped_on_this_thread() -> u64 {
    DROPPED.get()
}

impl Drop for Hold {
    #[inline]
    fn drop(&mut self) {
        if self.items > 0 {
            DROPPED.set(DROPPED.get().wrapping_add(self.items));
        }
    }
}
