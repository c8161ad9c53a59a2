//! Several items on their way into an operator.

use std::{fmt, mem, vec};

use super::Hold;
use crate::cache::reusable;

/// The items of one call of [`Operator::on_items`](super::Operator::on_items), in order, each with
/// its hold.
pub struct Items<T>(vec::IntoIter<T>);

impl<T> Items<T> {
    /// Takes all that are left, with one hold for them all.
    #[inline]
    pub fn take_all(&mut self) -> (impl ExactSizeIterator<Item = T>, Hold) {
        let hold = Hold::of(self.len());
        (All(&mut self.0), hold)
    }

    pub(crate) fn new() -> Self {
        Self(vec::IntoIter::default())
    }

    /// Gives how many `read` added, which must be none while any is left.
    #[inline]
    pub(crate) fn refill(&mut self, read: impl FnOnce(&mut Vec<T>)) -> usize {
        let is_empty = self.len() == 0;
        let mut buffer = if is_empty { reusable(mem::take(&mut self.0)) } else { Vec::new() };
        read(&mut buffer);
        let added = buffer.len();
        debug_assert!(is_empty || added == 0, "items are read only when none is left");
        if is_empty {
            self.0 = buffer.into_iter();
        }
        added
    }
}

impl<T> Iterator for Items<T> {
    type Item = (T, Hold);

    #[inline]
    fn next(&mut self) -> Option<(T, Hold)> {
        self.0.next().map(|item| (item, Hold::of(1)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<T> ExactSizeIterator for Items<T> {}

impl<T> fmt::Debug for Items<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Items").field("len", &self.len()).finish()
    }
}

/// Drops those that are not read, since their hold has been given out.
struct All<'a, T>(&'a mut vec::IntoIter<T>);

impl<T> Iterator for All<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<T> ExactSizeIterator for All<'_, T> {}

impl<T> Drop for All<'_, T> {
    fn drop(&mut self) {
        self.0.for_each(drop);
    }
}
