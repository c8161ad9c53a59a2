//! The timers of many keys, in the order in which they are due.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::time::Duration;

use tokio::time::Instant;

use crate::op::Deadline;

/// A timer that is set again or cancelled stays here, and whoever takes it must find it stale.
#[derive(Default)]
pub(super) struct Timers {
    fixed: Queue,
    put_off_by_stalls: Queue,
    len_after_sweep: usize,
}

/// A time and a slot.
type Timer = (Instant, usize);

/// Most operators set every timer equally far ahead, so most timers need no sorting.
#[derive(Default)]
struct Queue {
    in_order: VecDeque<Timer>,
    others: BinaryHeap<Reverse<Timer>>,
}

impl Queue {
    #[inline]
    fn add(&mut self, timer: Timer) {
        match self.in_order.back() {
            Some(&last) if last == timer => {}
            Some(last) if last.0 > timer.0 => self.others.push(Reverse(timer)),
            _ => self.in_order.push_back(timer),
        }
    }

    /// The first of the others, if that is the very first.
    #[inline]
    fn overtaking(&self) -> Option<Timer> {
        let Reverse(other) = *self.others.peek()?;
        self.in_order.front().is_none_or(|first| other.0 < first.0).then_some(other)
    }

    #[inline]
    fn first(&self) -> Option<Timer> {
        self.overtaking().or_else(|| self.in_order.front().copied())
    }

    #[inline]
    fn remove_first(&mut self) {
        if self.overtaking().is_some() {
            self.others.pop();
        } else {
            self.in_order.pop_front();
        }
    }

    fn len(&self) -> usize {
        self.in_order.len() + self.others.len()
    }

    fn sweep(&mut self, mut keep: impl FnMut(&mut Timer) -> bool) {
        self.in_order.retain_mut(&mut keep);
        self.in_order.shrink_to(2 * self.in_order.len());
        let others = self.others.drain().filter_map(|mut it| keep(&mut it.0).then_some(it));
        self.others = others.collect();
    }
}

impl Timers {
    #[inline]
    fn queue_of(&mut self, deadline: Deadline) -> &mut Queue {
        if deadline.is_put_off_by_stalls { &mut self.put_off_by_stalls } else { &mut self.fixed }
    }

    #[inline]
    pub fn add(&mut self, deadline: Deadline, slot: usize) {
        self.queue_of(deadline).add((deadline.at, slot));
    }

    /// The earliest, with the time at which it is due after the node has `stalled` so long.
    #[inline]
    pub fn first(&self, stalled: Duration) -> Option<(Instant, Deadline, usize)> {
        let fixed = self.fixed.first();
        let fixed =
            fixed.map(|(at, slot)| (at, Deadline { at, is_put_off_by_stalls: false }, slot));
        let put_off = self.put_off_by_stalls.first().and_then(|(at, slot)| {
            Some((at.checked_add(stalled)?, Deadline { at, is_put_off_by_stalls: true }, slot))
        });
        put_off.filter(|put_off| fixed.is_none_or(|fixed| put_off.0 < fixed.0)).or(fixed)
    }

    /// For the one that `first` gave.
    #[inline]
    pub fn remove_first(&mut self, deadline: Deadline) {
        self.queue_of(deadline).remove_first();
    }

    #[inline]
    fn len(&self) -> usize {
        self.fixed.len() + self.put_off_by_stalls.len()
    }

    #[inline]
    pub fn are_mostly_stale(&self, keys: usize) -> bool {
        self.len() > 4 * keys.max(self.len_after_sweep) + 64
    }

    /// `keep` may give a timer another slot.
    pub fn sweep(&mut self, mut keep: impl FnMut(Deadline, &mut usize) -> bool) {
        for (queue, is_put_off_by_stalls) in
            [(&mut self.fixed, false), (&mut self.put_off_by_stalls, true)]
        {
            queue.sweep(|(at, slot)| keep(Deadline { at: *at, is_put_off_by_stalls }, slot));
        }
        self.len_after_sweep = self.len();
    }
}
