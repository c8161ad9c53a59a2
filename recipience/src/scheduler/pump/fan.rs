//! Gives each of several caches the same items.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::cache::Cache;

/// Appends clones. Made where `T: Clone` is known, so that only a fork needs that bound.
type CopyBatch<T> = fn(&mut Vec<T>, &[T]);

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

pub(super) struct Fan<T> {
    /// In the order of the node's edges. `None` for one that starts from another port.
    pub branches: SmallVec<[Option<Arc<Cache<T>>>; 2]>,
    cloner: Option<Box<Cloner<T>>>,
}

pub(super) struct Cloner<T> {
    copy: CopyBatch<T>,
    /// Empty between calls.
    copies: Vec<T>,
    /// The last items, for the branches that come later.
    history: VecDeque<T>,
    pub history_limit: usize,
}

impl<T> Default for Fan<T> {
    fn default() -> Self {
        Self { branches: SmallVec::new(), cloner: None }
    }
}

impl<T: Send + 'static> Fan<T> {
    pub fn cloner(&mut self, copy: Cloning) -> &mut Cloner<T> {
        let copy = *copy.downcast_ref().expect("a wire has its node's item type");
        let new =
            || Cloner { copy, copies: Vec::new(), history: VecDeque::new(), history_limit: 0 };
        self.cloner.get_or_insert_with(|| Box::new(new()))
    }

    pub fn attach(&mut self, Outflow { into, copy }: Outflow) {
        copy.into_iter().for_each(|copy| _ = self.cloner(copy));
        self.branches.push(Some(into.downcast().expect("a wire has its node's item type")));
    }

    /// Gives how many items that were.
    pub fn give_history_to_newest(&mut self) -> usize {
        let (Some(cloner), Some(Some(branch))) = (&mut self.cloner, self.branches.last()) else {
            return 0;
        };
        let (history, mut copies) = (cloner.history.make_contiguous(), Vec::new());
        (cloner.copy)(&mut copies, &history[history.len().saturating_sub(cloner.history_limit)..]);
        let items = copies.len();
        branch.expect_history(items);
        branch.push_batch(&mut copies);
        items
    }

    pub fn give_copies_to_all(&mut self, batch: &[T]) {
        self.give_copies(batch, self.branches.len());
    }

    /// To the history, and to the first `count` branches.
    #[inline(never)]
    fn give_copies(&mut self, batch: &[T], count: usize) {
        let Some(Cloner { copy, copies, history, history_limit }) = self.cloner.as_deref_mut()
        else {
            return debug_assert!(
                self.branches[..count].iter().all(Option::is_none),
                "a fork can clone"
            );
        };
        if *history_limit > 0 {
            copy(copies, &batch[batch.len().saturating_sub(*history_limit)..]);
            history.drain(..(history.len() + copies.len()).saturating_sub(*history_limit));
            history.extend(copies.drain(..));
        }
        for branch in self.branches[..count].iter().flatten() {
            copy(copies, batch);
            branch.push_batch(copies);
        }
    }

    /// The last branch gets the originals. Says whether there was any.
    #[inline]
    pub fn hand_out(&mut self, batch: &mut Vec<T>) -> bool {
        let last = self.branches.iter().rposition(Option::is_some);
        if self.cloner.is_some() {
            self.give_copies(batch, last.unwrap_or(0));
        }
        match last.and_then(|last| self.branches[last].as_ref()) {
            Some(branch) => branch.push_batch(batch),
            None => batch.clear(),
        }
        last.is_some()
    }
}
