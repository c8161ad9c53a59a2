//! The places of the calls in flight, and the order in which their results leave.
//!
//! Each call takes a slot and keeps it until its result is handed on. Slots are reused, so that,
//! unlike in `FuturesOrdered`, an item costs no allocation.

use std::collections::VecDeque;
use std::mem;
use std::pin::Pin;
use std::sync::Arc;
use std::task::Waker;

use super::keys::trimmed;
use super::wake_list::{SlotWaker, WakeList};
use crate::record::Record;
use crate::stage::Outcome;

/// About how much an idle stage keeps in slots for its next calls.
const IDLE_BYTES: usize = 64 * 1024;

/// In the line, for an item that waits for its key.
const NOT_STARTED: usize = usize::MAX;

pub(super) struct Slot<U, Fut> {
    pub future: Pin<Box<Option<Fut>>>,
    pub outcome: Option<Outcome<U>>,
    /// Its item's place in the input.
    pub number: u64,
    listing: Arc<SlotWaker>,
    pub waker: Waker,
}

pub(super) struct Slots<U, Fut> {
    slots: Vec<Slot<U, Fut>>,
    free: Vec<usize>,
    /// Slots in the order that their results leave: by input if ordered, else by finish.
    line: VecDeque<usize>,
    is_ordered: bool,
    pub arrived: u64,
    left: u64,
    wake_list: WakeList,
    /// The earliest last.
    woken: Vec<usize>,
}

impl<U, Fut> Slots<U, Fut> {
    pub fn new(is_ordered: bool) -> Self {
        Self {
            slots: Vec::new(),
            free: Vec::new(),
            line: VecDeque::new(),
            is_ordered,
            arrived: 0,
            left: 0,
            wake_list: WakeList::default(),
            woken: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn taken(&self) -> usize {
        self.slots.len() - self.free.len()
    }

    #[inline(always)]
    pub fn get(&mut self, index: usize) -> &mut Slot<U, Fut> {
        &mut self.slots[index]
    }

    /// Gives the next item of the input its number.
    #[inline(always)]
    pub fn number_next(&mut self) -> u64 {
        if self.is_ordered {
            self.line.push_back(NOT_STARTED);
        }
        self.arrived += 1;
        self.arrived - 1
    }

    #[inline(always)]
    pub fn take(&mut self, number: u64) -> usize {
        let index = self.free.pop().unwrap_or_else(|| self.add());
        self.slots[index].number = number;
        if self.is_ordered {
            trimmed(&mut self.line)[(number - self.left) as usize] = index;
        }
        index
    }

    #[cold]
    fn add(&mut self) -> usize {
        let listing = self.wake_list.waker(self.slots.len());
        let waker = Waker::from(Arc::clone(&listing));
        self.slots.push(Slot { future: Box::pin(None), outcome: None, number: 0, listing, waker });
        self.slots.len() - 1
    }

    /// For a slot that has been given its outcome.
    #[inline(always)]
    pub fn finish(&mut self, index: usize) {
        if !self.is_ordered {
            self.line.push_back(index);
        }
    }

    /// Whether a result is due to leave.
    #[inline(always)]
    pub fn has_item_due(&self) -> bool {
        let first = self.line.front().and_then(|&index| self.slots.get(index));
        first.is_some_and(|slot| matches!(slot.outcome, Some(Outcome::Item(_))))
    }

    /// The outcome whose turn it is, with its item's number.
    #[inline(always)]
    pub fn take_due(&mut self) -> Option<(u64, Outcome<U>)> {
        let index = *self.line.front()?;
        let slot = self.slots.get_mut(index)?;
        let outcome = slot.outcome.take()?;
        self.line.pop_front();
        self.free.push(index);
        self.left += 1;
        Some((slot.number, outcome))
    }

    /// Cancels the calls from this number on, and drops their results if those would have to follow it.
    pub fn cancel_from(&mut self, number: u64, failed_slot: Option<usize>, record: &Record) {
        for (index, slot) in self.slots.iter_mut().enumerate() {
            let is_unwanted = slot.future.is_some() || (self.is_ordered && slot.outcome.is_some());
            if Some(index) == failed_slot || (is_unwanted && slot.number >= number) {
                // The node is failing already, so a panic in these drops adds nothing.
                let _ = record.dispose(mem::replace(&mut slot.future, Box::pin(None)));
                let _ = record.dispose(slot.outcome.take());
                record.count_dropped(1);
                self.free.push(index);
            }
        }
        if self.is_ordered {
            self.line.truncate(number.saturating_sub(self.left) as usize);
        }
    }

    /// Says whether all that were woken before are known now. If so, the next wakes `owner`.
    pub fn collect_woken(&mut self, owner: &Waker) -> bool {
        let had_none_left = self.woken.is_empty();
        if had_none_left {
            self.wake_list.collect(&mut self.woken, owner);
            self.woken.reverse();
        }
        had_none_left
    }

    pub fn has_woken(&self) -> bool {
        !self.woken.is_empty()
    }

    #[inline(always)]
    pub fn next_woken(&mut self) -> Option<usize> {
        loop {
            let index = self.woken.pop()?;
            // A waker may outlive its slot.
            if let Some(slot) = self.slots.get(index) {
                slot.listing.reset();
                return Some(index);
            }
        }
    }

    /// For when none is taken.
    pub fn free_spare(&mut self) {
        let kept = (IDLE_BYTES / (size_of::<Slot<U, Fut>>() + size_of::<Fut>() + 64)).max(1);
        self.line.shrink_to(kept);
        if self.slots.len() > kept {
            self.slots.truncate(kept);
            self.slots.shrink_to_fit();
            self.free = (0..kept).collect();
            self.woken.shrink_to(kept);
            self.wake_list.shrink_to(kept);
        }
    }

    pub fn abandon(&mut self, record: &Record) {
        record.count_dropped(self.taken());
        // One at a time: a second panic while the first unwinds would abort the process.
        for slot in mem::take(&mut self.slots) {
            record.dispose(slot).unwrap_or_else(|panic| record.announce(&panic));
        }
    }
}
