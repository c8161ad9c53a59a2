//! Several items on their way into an operator.

use std::{fmt, mem, vec};

use super::Hold;
use crate::cache::reusable;

/// The items of one call of [`Operator::on_items`](super::Operator::on_items), in order, each with
/// its hold.
pub struct Items<T> {
    left: vec::IntoIter<T>,
    /// The buffer, after `take_all`.
    emptied: Vec<T>,
    /// Of the next item, and how far apart they are, which is 0 if the node had no trail when it read them.
    position: u64,
    step: u64,
}

impl<T> Items<T> {
    /// Takes all that are left, with one hold for them all.
    #[inline]
    pub fn take_all(&mut self) -> (impl ExactSizeIterator<Item = T>, Hold) {
        let hold = if self.len() > 0 { self.hold_of_next(self.len()) } else { Hold::default() };
        if self.len() > 0 {
            self.emptied = mem::take(&mut self.left).collect();
        }
        (self.emptied.drain(..), hold)
    }

    /// Those that are left, to look ahead without taking them.
    #[inline]
    pub fn as_slice(&self) -> &[T] {
        self.left.as_slice()
    }

    pub(crate) fn new() -> Self {
        Self { left: vec::IntoIter::default(), emptied: Vec::new(), position: 0, step: 0 }
    }

    /// For items that were just read.
    pub(crate) fn place_at(&mut self, position: u64) {
        (self.position, self.step) = (position, 1);
    }

    #[inline]
    fn hold_of_next(&mut self, items: usize) -> Hold {
        let start = self.position;
        self.position += self.step * items as u64;
        Hold::of(items, start..self.position)
    }

    /// Gives how many `read` added, which must be none while any is left.
    #[inline]
    pub(crate) fn refill(&mut self, read: impl FnOnce(&mut Vec<T>)) -> usize {
        let is_empty = self.len() == 0;
        let mut buffer = mem::take(&mut self.emptied);
        if is_empty && buffer.capacity() == 0 {
            buffer = reusable(mem::take(&mut self.left));
        }
        read(&mut buffer);
        let added = buffer.len();
        debug_assert!(is_empty || added == 0, "items are read only when none is left");
        if is_empty {
            self.left = buffer.into_iter();
        }
        added
    }
}

impl<T> Iterator for Items<T> {
    type Item = (T, Hold);

    #[inline]
    fn next(&mut self) -> Option<(T, Hold)> {
        self.left.next().map(|item| (item, self.hold_of_next(1)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.left.size_hint()
    }
}

impl<T> ExactSizeIterator for Items<T> {}

impl<T> fmt::Debug for Items<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Items").field("len", &self.len()).finish()
    }
}
