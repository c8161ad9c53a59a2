//! The timers of many keys, in the order in which they are due.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use tokio::time::Instant;

use crate::op::Deadline;

/// A timer that is set again or cancelled stays here, and whoever takes it must find it stale.
#[derive(Default)]
pub(super) struct Timers {
    /// Those that stalls put off come second. Items that were read together set the same time, so
    /// there are far fewer times than timers.
    queues: [BTreeMap<Instant, VecDeque<usize>>; 2],
    len: usize,
    len_after_sweep: usize,
}

impl Timers {
    #[inline]
    pub fn add(&mut self, deadline: Deadline, slot: usize) {
        let queue = &mut self.queues[usize::from(deadline.is_put_off_by_stalls)];
        match queue.last_entry().filter(|last| *last.key() == deadline.at) {
            Some(mut last) => last.get_mut().push_back(slot),
            None => queue.entry(deadline.at).or_default().push_back(slot),
        }
        self.len += 1;
    }

    /// The earliest, with the time at which it is due after the node has `stalled` so long.
    #[inline]
    pub fn first(&self, stalled: Duration) -> Option<(Instant, Deadline, usize)> {
        let first_of = |is_put_off_by_stalls: bool, put_off| {
            let (&at, slots) = self.queues[usize::from(is_put_off_by_stalls)].first_key_value()?;
            Some((at.checked_add(put_off)?, Deadline { at, is_put_off_by_stalls }, slots[0]))
        };
        match (first_of(false, Duration::ZERO), first_of(true, stalled)) {
            (Some(fixed), Some(put_off)) if put_off.0 < fixed.0 => Some(put_off),
            (fixed, put_off) => fixed.or(put_off),
        }
    }

    /// For the one that `first` gave.
    #[inline]
    pub fn remove_first(&mut self, deadline: Deadline) {
        let queue = &mut self.queues[usize::from(deadline.is_put_off_by_stalls)];
        let Some(mut first) = queue.first_entry() else { return };
        first.get_mut().pop_front();
        if first.get().is_empty() {
            first.remove();
        }
        self.len -= 1;
    }

    pub fn are_mostly_stale(&self, keys: usize) -> bool {
        self.len > 4 * keys.max(self.len_after_sweep) + 64
    }

    /// `keep` may give a timer another slot.
    pub fn sweep(&mut self, mut keep: impl FnMut(Deadline, &mut usize) -> bool) {
        self.len = 0;
        for (queue, is_put_off_by_stalls) in self.queues.iter_mut().zip([false, true]) {
            queue.retain(|&at, slots| {
                slots.retain_mut(|slot| keep(Deadline { at, is_put_off_by_stalls }, slot));
                slots.shrink_to_fit();
                self.len += slots.len();
                !slots.is_empty()
            });
        }
        self.len_after_sweep = self.len;
    }
}
