//! A total for each key, in an order that does not depend on the hasher.

use std::hash::Hash;
use std::{iter, vec};

use foldhash::{HashMap, HashMapExt};

/// A table that grows from nothing is half as fast, but one large window should not make the next large.
const MOST_BYTES_RESERVED: usize = 128 << 10;

/// Beside each total is how many keys came before its own.
pub(super) struct Totals<Key, Total>(HashMap<Key, (usize, Total)>);

impl<Key, Total> Default for Totals<Key, Total> {
    fn default() -> Self {
        Self(HashMap::new())
    }
}

impl<Key: Hash + Eq, Total> Totals<Key, Total> {
    pub fn with_room_like(other: &Self) -> Self {
        let most = MOST_BYTES_RESERVED / size_of::<(Key, (usize, Total))>();
        Self(HashMap::with_capacity(other.0.len().min(most)))
    }

    #[inline]
    pub fn of(&mut self, key: Key, start: impl FnOnce() -> Total) -> &mut Total {
        let rank = self.0.len();
        &mut self.0.entry(key).or_insert_with(|| (rank, start())).1
    }

    #[inline]
    pub fn get_mut(&mut self, key: &Key) -> Option<&mut Total> {
        self.0.get_mut(key).map(|(_, total)| total)
    }

    pub fn in_order_of_arrival(self) -> InOrder<Key, Total> {
        let mut places: Vec<_> = iter::repeat_with(|| None).take(self.0.len()).collect();
        for (key, (rank, total)) in self.0 {
            places[rank] = Some((key, total));
        }
        InOrder(places.into_iter())
    }
}

pub(super) struct InOrder<Key, Total>(vec::IntoIter<Option<(Key, Total)>>);

impl<Key, Total> InOrder<Key, Total> {
    pub fn is_empty(&self) -> bool {
        self.0.len() == 0
    }
}

impl<Key, Total> Iterator for InOrder<Key, Total> {
    type Item = (Key, Total);

    #[inline]
    fn next(&mut self) -> Option<(Key, Total)> {
        self.0.next().flatten()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}
