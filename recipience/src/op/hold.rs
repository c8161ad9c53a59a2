//! An operator's account of the items that it has taken.

use std::cell::{Cell, RefCell};
use std::mem;
use std::ops::Range;

/// Stands for items that an operator has taken and not yet dealt with.
///
/// Keep it beside the items, and give it back by [`release`](super::Emitter::release) or
/// [`skip`](super::Emitter::skip). Until then the items count as running, and are not acknowledged. If
/// it is never given back, they count as dropped. The default stands for no item.
///
/// Only a hold for no item can be cloned, so that an operator can derive `Clone` for
/// [`per_key`](super::per_key). Cloning any other panics.
#[derive(Debug, Default)]
#[must_use = "give it back by `release` or `skip`, or its items count as dropped"]
pub struct Hold {
    items: u64,
    /// Of its oldest items, which keep all later ones from being handled. Empty if the node had no trail
    /// when it read them.
    positions: Range<u64>,
}

impl Hold {
    /// Makes this stand for the items of both.
    #[inline]
    pub fn join(&mut self, other: Self) {
        let (items, positions) = other.into_parts();
        if positions.start == self.positions.end {
            (self.items, self.positions.end) = (self.items + items, positions.end);
        } else {
            self.join_apart(items, positions);
        }
    }

    fn join_apart(&mut self, mut items: u64, mut positions: Range<u64>) {
        let is_older = positions.end <= self.positions.start;
        if self.items == 0 || (items > 0 && is_older) {
            mem::swap(&mut self.items, &mut items);
            mem::swap(&mut self.positions, &mut positions);
        }
        self.items += items;
        if items > 0 {
            note(Note::Covered {
                positions,
                lumped: if self.positions.is_empty() { items } else { 0 },
            });
        }
    }

    #[inline]
    pub(super) fn of(items: usize, positions: Range<u64>) -> Self {
        Self { items: items as u64, positions }
    }

    #[inline]
    pub(super) fn items(&self) -> u64 {
        self.items
    }

    #[inline]
    pub(super) fn into_parts(mut self) -> (u64, Range<u64>) {
        (mem::take(&mut self.items), self.positions.clone())
    }
}

impl Clone for Hold {
    #[track_caller]
    fn clone(&self) -> Self {
        assert!(
            self.items == 0,
            "a `Hold` that stands for items cannot be cloned; keep it with the last of their results"
        );
        Self::default()
    }
}

/// What became of a hold without the emitter's knowing.
pub(crate) enum Note {
    /// An older hold stands for it now. If that one has no positions, these items lose theirs.
    Covered {
        positions: Range<u64>,
        lumped: u64,
    },
    Dropped {
        positions: Range<u64>,
        items: u64,
    },
}

// A pointer to its node in each hold would cost two atomic steps an item.
thread_local! {
    static DROPPED: Cell<u64> = const { Cell::new(0) };
    static NOTES: RefCell<Option<Vec<Note>>> = const { RefCell::new(None) };
}

/// The items of all holds that were dropped on this thread. Only differences mean anything.
#[inline]
pub(crate) fn dropped_on_this_thread() -> u64 {
    DROPPED.get()
}

/// What becomes of holds on this thread between `begin` and `end`.
#[derive(Default)]
pub(crate) struct Notes {
    taken: Vec<Note>,
    /// Meanwhile, those of an operator whose call this one's lies within.
    outer: Option<Option<Vec<Note>>>,
}

impl Notes {
    pub fn begin(&mut self) {
        self.outer = Some(NOTES.replace(Some(mem::take(&mut self.taken))));
    }

    pub fn end(&mut self) -> &mut Vec<Note> {
        if let Some(outer) = self.outer.take() {
            self.taken = NOTES.replace(outer).unwrap_or_default();
        }
        &mut self.taken
    }
}

/// How many items have lost their positions during this call, and since this was last asked.
pub(super) fn take_lumped() -> u64 {
    let take = |note: &mut Note| match note {
        Note::Covered { lumped, .. } => mem::take(lumped),
        Note::Dropped { .. } => 0,
    };
    NOTES.try_with(|notes| notes.borrow_mut().iter_mut().flatten().map(take).sum()).unwrap_or(0)
}

fn note(note: Note) {
    let _thread_is_ending =
        NOTES.try_with(|notes| notes.borrow_mut().as_mut().map(|it| it.push(note)));
}

impl Drop for Hold {
    #[inline]
    fn drop(&mut self) {
        #[cold]
        fn count(items: u64, positions: Range<u64>) {
            DROPPED.set(DROPPED.get().wrapping_add(items));
            note(Note::Dropped { positions, items });
        }

        if self.items > 0 {
            count(self.items, self.positions.clone());
        }
    }
}
