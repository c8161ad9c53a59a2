//! Gives each of several caches the same items.

use std::any::Any;
use std::sync::Arc;

use crate::cache::Cache;

/// Appends clones. Made where `T: Clone` is known, so that only a fork needs that bound.
pub(crate) type CopyBatch<T> = fn(&mut Vec<T>, &[T]);

/// The typed half of an edge.
pub(crate) struct Outflow<T> {
    pub into: Arc<Cache<T>>,
    pub copy: Option<CopyBatch<T>>,
}

/// Takes the content of an `Option<V>`, which is how typed values reach a pump.
pub(super) fn take_out<V: 'static>(option: &mut dyn Any) -> V {
    let value = option.downcast_mut::<Option<V>>().and_then(Option::take);
    value.expect("a wire has its node's item type")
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
