//! The keys of the window that is closing, each with the parts that `combine` makes its total of.
//!
//! A key stays from one window to the next, so a result costs no look-up.

use std::hash::Hash;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::grid::Number;

pub(super) struct Sliding<Key, Total> {
    keys: Vec<Parts<Key, Total>>,
    places: HashMap<Key, usize>,
    /// How many of `keys` have had their result for this window.
    done: usize,
}

struct Parts<Key, Total> {
    key: Key,
    /// Oldest first, and never empty. Each has the low bits of the last window that it belongs to.
    parts: SmallVec<[(u64, Total); 3]>,
}

impl<Key, Total> Default for Sliding<Key, Total> {
    fn default() -> Self {
        Self { keys: Vec::new(), places: HashMap::default(), done: 0 }
    }
}

impl<Key: Hash + Eq + Clone, Total> Sliding<Key, Total> {
    pub fn is_empty(&self) -> bool {
        self.keys.is_empty()
    }

    /// Adds totals that count from `window` to `last`.
    pub fn absorb(
        &mut self,
        totals: impl Iterator<Item = (Key, Total)>,
        [window, last]: [Number; 2],
        combine: &mut impl FnMut(&mut Total, &Total),
    ) {
        let (window, last) = (window as u64, last as u64);
        for (key, total) in totals {
            let place = *self.places.entry(key).or_insert_with_key(|key| {
                self.keys.push(Parts { key: key.clone(), parts: SmallVec::new() });
                self.keys.len() - 1
            });
            let parts = &mut self.keys[place].parts;
            let is_no_newer =
                |(its, _): &(u64, Total)| its.wrapping_sub(window) <= last.wrapping_sub(window);
            match parts.iter().rposition(is_no_newer) {
                Some(at) if parts[at].0 == last => combine(&mut parts[at].1, &total),
                before => parts.insert(before.map_or(0, |at| at + 1), (last, total)),
            }
        }
    }

    /// The next key's result for `window`.
    #[inline]
    pub fn next(
        &mut self,
        window: Number,
        start: &mut impl FnMut() -> Total,
        combine: &mut impl FnMut(&mut Total, &Total),
    ) -> Option<(Key, Total)> {
        let Parts { key, parts } = self.keys.get_mut(self.done)?;
        let mut total = if parts[0].0 == window as u64 { parts.remove(0).1 } else { start() };
        if parts.is_empty() {
            return Some((self.remove_current(), total));
        }
        parts.iter().for_each(|(_, part)| combine(&mut total, part));
        self.done += 1;
        Some((key.clone(), total))
    }

    fn remove_current(&mut self) -> Key {
        let Parts { key, .. } = self.keys.swap_remove(self.done);
        self.places.remove(&key);
        if let Some(place) = self.keys.get(self.done).and_then(|it| self.places.get_mut(&it.key)) {
            *place = self.done;
        }
        key
    }

    pub fn is_through(&self) -> bool {
        self.done == self.keys.len()
    }

    pub fn rewind(&mut self) {
        self.done = 0;
        if self.keys.len() < self.keys.capacity() / 4 {
            self.keys.shrink_to(self.keys.len() * 2);
            self.places.shrink_to(self.keys.len() * 2);
        }
    }
}
