//! The live keys, with all that points to them.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::hash::Hash;
use std::time::Duration;

use slab::Slab;
use tokio::time::Instant;

use super::clone::KeysClone;
use super::timers::Timers;
use crate::op::{Deadline, Operator};

/// A table for fewer keys is not worth shrinking.
const FEW_KEYS: usize = 256;

pub(super) struct Table<T, K, O> {
    slots: HashMap<K, usize>,
    clones: Slab<(K, KeysClone<T, O>)>,
    timers: Timers,
    /// The clones that have work or are busy. They take turns, and stay in the table meanwhile.
    listed: VecDeque<usize>,
    /// Some listed clone may have futures to poll, which need no room.
    pub may_be_busy: bool,
    /// The items that wait for their key, over all keys.
    waiting: usize,
}

impl<T, K, O> Default for Table<T, K, O> {
    fn default() -> Self {
        let (slots, clones, timers, listed) = Default::default();
        Self { slots, clones, timers, listed, may_be_busy: false, waiting: 0 }
    }
}

impl<T, K, O> Table<T, K, O> {
    pub fn len(&self) -> usize {
        self.clones.len()
    }

    pub fn waiting(&self) -> usize {
        self.waiting
    }

    pub fn listed(&self) -> usize {
        self.listed.len()
    }
}

impl<T, K: Hash + Eq + Clone, O: Operator<T>> Table<T, K, O> {
    #[inline]
    pub fn slot_of(&self, key: &K) -> Option<usize> {
        self.slots.get(key).copied()
    }

    /// The key's slot, and whether it is new. `earlier` is what `slot_of` has said, and may be outdated.
    #[inline]
    pub fn find(
        &mut self,
        key: K,
        earlier: Option<usize>,
        make: impl FnOnce() -> O,
    ) -> (usize, bool) {
        let is_its = |&slot: &usize| self.clones.get(slot).is_some_and(|(its, _)| *its == key);
        if let Some(slot) = earlier.filter(is_its) {
            return (slot, false);
        }
        match self.slots.entry(key) {
            Entry::Occupied(known) => (*known.get(), false),
            Entry::Vacant(new) => {
                let slot = self.clones.insert((new.key().clone(), KeysClone::new(make())));
                (*new.insert(slot), true)
            }
        }
    }

    /// Every change to a clone goes through here, which then files it anew, or forgets it.
    #[inline]
    pub fn change<R>(&mut self, slot: usize, change: impl FnOnce(&mut KeysClone<T, O>) -> R) -> R {
        let (_, clone) = &mut self.clones[slot];
        let (deadline, waiting) = (clone.scope.deadline(), clone.waiting());
        let result = change(clone);
        self.waiting = self.waiting + clone.waiting() - waiting;
        if let Some(new) = clone.scope.deadline().filter(|&new| Some(new) != deadline) {
            self.timers.add(new, slot);
        }
        self.may_be_busy |= clone.is_busy();
        if !clone.is_listed && clone.can_be_forgotten() {
            self.slots.remove(&self.clones.remove(slot).0);
        } else if !clone.is_listed && (clone.has_work() || clone.is_busy()) {
            clone.is_listed = true;
            self.listed.push_back(slot);
        }
        result
    }

    /// Takes the next clone off the list. The `change` that must follow lists it again if need be.
    pub fn next_listed(&mut self) -> Option<usize> {
        let slot = self.listed.pop_front()?;
        self.clones[slot].1.is_listed = false;
        Some(slot)
    }

    #[inline]
    fn first_timer(&mut self, stalled: Duration) -> Option<(Instant, Deadline, usize)> {
        loop {
            let (due, deadline, slot) = self.timers.first(stalled)?;
            if is_set(&self.clones, slot, deadline) {
                return Some((due, deadline, slot));
            }
            self.timers.remove_first(deadline);
        }
    }

    #[inline]
    pub fn next_due(&mut self, stalled: Duration) -> Option<Instant> {
        self.first_timer(stalled).map(|(due, ..)| due)
    }

    /// The slot of the first timer, if that is due. It stays first until it is changed.
    #[inline]
    pub fn due_slot(&mut self, now: Instant, stalled: Duration) -> Option<usize> {
        self.first_timer(stalled).filter(|&(due, ..)| due <= now).map(|(.., slot)| slot)
    }

    /// For when no more items can come. It is much quicker than forgetting the keys one by one.
    pub fn forget_keys(&mut self) {
        self.slots = HashMap::new();
    }

    /// Those with a timer come first, in the order in which that is due.
    pub fn all_slots(&self) -> Vec<usize> {
        let due = |clone: &KeysClone<T, O>| clone.scope.deadline().map(|deadline| deadline.at);
        let mut slots = Vec::from_iter(self.clones.iter().map(|(slot, (_, it))| (due(it), slot)));
        slots.sort_by_key(|&(due, _)| (due.is_none(), due));
        slots.into_iter().map(|(_, slot)| slot).collect()
    }

    /// Gives back the memory of keys that have gone. That changes the slots of others.
    #[inline]
    pub fn tidy(&mut self) {
        if self.clones.capacity() > FEW_KEYS && self.len() < self.clones.capacity() / 8 {
            self.shrink();
        } else if self.timers.are_mostly_stale(self.len()) {
            self.timers.sweep(|deadline, slot| is_set(&self.clones, *slot, deadline));
        }
    }

    #[cold]
    fn shrink(&mut self) {
        let mut new_slots = HashMap::with_capacity(self.len());
        let mut clones = Slab::with_capacity(self.len());
        for (slot, clone) in std::mem::take(&mut self.clones) {
            new_slots.insert(slot, clones.insert(clone));
        }
        self.timers.sweep(|deadline, slot| {
            new_slots.get(slot).inspect(|&&new| *slot = new).is_some()
                && is_set(&clones, *slot, deadline)
        });
        self.slots.values_mut().chain(&mut self.listed).for_each(|slot| *slot = new_slots[slot]);
        self.slots.shrink_to_fit();
        self.listed.shrink_to_fit();
        self.clones = clones;
    }
}

#[inline]
fn is_set<T, K, O>(clones: &Slab<(K, KeysClone<T, O>)>, slot: usize, deadline: Deadline) -> bool {
    clones.get(slot).is_some_and(|(_, clone)| clone.scope.deadline() == Some(deadline))
}
