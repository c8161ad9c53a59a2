//! Holds back the items whose key has a call in flight.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::hash::Hash;

/// Items are known by their number in the input. All but `len` and `has_ready` run user code.
pub(crate) trait Keys<T>: Send {
    fn add(&mut self, number: u64, item: T);

    /// The earliest item whose key is free. The key is taken until `finish`.
    fn start_next(&mut self) -> Option<(u64, T)>;

    fn finish(&mut self, number: u64);

    fn drop_after(&mut self, number: u64);

    fn has_ready(&self) -> bool;

    /// How many items have not been started.
    fn len(&self) -> usize;
}

/// Gives back the memory of a backlog as it shrinks, since a busy key may never go idle.
pub(super) fn trimmed<T>(queue: &mut VecDeque<T>) -> &mut VecDeque<T> {
    if queue.len().max(16) < queue.capacity() / 4 {
        queue.shrink_to(2 * queue.len());
    }
    queue
}

pub(crate) struct ByKey<T, K, F> {
    key_of: F,
    /// Every key that is ready or running, with the items that wait behind that one.
    behind: HashMap<K, VecDeque<(u64, T)>>,
    ready: BTreeMap<u64, (K, T)>,
    running: BTreeMap<u64, K>,
    len: usize,
}

impl<T, K, F> ByKey<T, K, F> {
    pub fn new(key_of: F) -> Self {
        Self {
            key_of,
            behind: HashMap::new(),
            ready: BTreeMap::new(),
            running: BTreeMap::new(),
            len: 0,
        }
    }
}

impl<T, K, F> Keys<T> for ByKey<T, K, F>
where
    T: Send,
    K: Hash + Eq + Clone + Send,
    F: FnMut(&T) -> K + Send,
{
    fn add(&mut self, number: u64, item: T) {
        match self.behind.entry((self.key_of)(&item)) {
            Entry::Occupied(taken) => taken.into_mut().push_back((number, item)),
            Entry::Vacant(free) => {
                self.ready.insert(number, (free.key().clone(), item));
                free.insert(VecDeque::new());
            }
        }
        self.len += 1;
    }

    fn start_next(&mut self) -> Option<(u64, T)> {
        let (number, (key, item)) = self.ready.pop_first()?;
        self.running.insert(number, key);
        self.len -= 1;
        Some((number, item))
    }

    fn finish(&mut self, number: u64) {
        let Some(key) = self.running.remove(&number) else { return };
        let queue = self.behind.get_mut(&key);
        if let Some((next, item)) = queue.and_then(|queue| trimmed(queue).pop_front()) {
            self.ready.insert(next, (key, item));
            return;
        }
        self.behind.remove(&key);
        if self.behind.len().max(64) < self.behind.capacity() / 4 {
            self.behind.shrink_to_fit();
        }
    }

    fn drop_after(&mut self, number: u64) {
        let mut unwanted: Vec<_> =
            self.ready.split_off(&number).into_values().map(|(_, item)| item).collect();
        for queue in self.behind.values_mut() {
            let earlier = queue.partition_point(|(other, _)| *other < number);
            unwanted.extend(queue.drain(earlier..).map(|(_, item)| item));
        }
        self.len -= unwanted.len();
    }

    fn has_ready(&self) -> bool {
        !self.ready.is_empty()
    }

    fn len(&self) -> usize {
        self.len
    }
}
