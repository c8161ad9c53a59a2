//! Gives each of several caches the same items.

use std::any::Any;
use std::sync::Arc;

use crate::cache::Cache;

/// Appends clones. Made where `T: Clone` is known, so that only a fork needs that bound.
pub(super) type CopyBatch<T> = fn(&mut Vec<T>, &[T]);

/// A `CopyBatch` of an edge's item type.
pub(crate) type Cloning = &'static (dyn Any + Send + Sync);

pub(crate) fn cloning<T: Clone + 'static>() -> Cloning {
    const { &(Vec::extend_from_slice as CopyBatch<T>) }
}

/// A pump's half of an edge. Only the pump knows its item type, so that wiring is compiled once.
pub(crate) struct Outflow {
    /// A `Cache`.
    pub into: Arc<dyn Any + Send + Sync>,
    pub copy: Option<Cloning>,
}

impl Outflow {
    pub(super) fn typed<T: Send + 'static>(self) -> (Arc<Cache<T>>, Option<CopyBatch<T>>) {
        let Ok(into) = self.into.downcast() else {
            unreachable!("a wire has its node's item type")
        };
        (into, self.copy.and_then(|copy| copy.downcast_ref().copied()))
    }
}

pub(super) struct Copier<T> {
    pub copy: Option<CopyBatch<T>>,
    copies: Vec<T>,
}

impl<T> Default for Copier<T> {
    fn default() -> Self {
        Self { copy: None, copies: Vec::new() }
    }
}

impl<T> Copier<T> {
    pub fn give_copies(&mut self, batch: &[T], branch: &Cache<T>) {
        self.copy.expect("a second branch comes with a way to clone")(&mut self.copies, batch);
        branch.push_batch(&mut self.copies);
    }
}

/// The last branch gets the originals. Says whether there was any.
#[inline]
pub(super) fn hand_out<'a, T: 'a>(
    batch: &mut Vec<T>,
    mut branches: impl DoubleEndedIterator<Item = &'a Arc<Cache<T>>>,
    copier: Option<&mut Copier<T>>,
) -> bool {
    let Some(last) = branches.next_back() else {
        batch.clear();
        return false;
    };
    if let Some(copier) = copier {
        branches.for_each(|branch| copier.give_copies(batch, branch));
    }
    last.push_batch(batch);
    true
}
