//! What the items of one point wait for at one point below it.

use std::collections::VecDeque;

/// The `len` items from `upper` on each wait for one item, from `lower` on. Since positions are handled
/// in order, a batch needs a debt only for its first item, and an item only for its last result.
#[derive(Clone, Copy)]
pub(crate) struct Debt {
    pub upper: u64,
    pub lower: u64,
    pub len: u64,
}

impl Debt {
    /// The item at `upper` waits for the first `count` below.
    pub fn for_all(upper: u64, count: u64) -> Self {
        Self { upper, lower: count.saturating_sub(1), len: count.min(1) }
    }

    pub fn end(self) -> u64 {
        self.lower + self.len
    }

    /// What is left of it once so many are handled below.
    pub(super) fn after(self, handled: u64) -> Option<Self> {
        let paid = handled.saturating_sub(self.lower);
        let len = self.len.checked_sub(paid).filter(|&len| len > 0)?;
        Some(Self { upper: self.upper + paid, lower: self.lower + paid, len })
    }

    /// Takes `next` in if that continues it.
    pub(super) fn absorbs(&mut self, next: Self) -> bool {
        let continues = (self.upper + self.len, self.end()) == (next.upper, next.lower);
        self.len += if continues { next.len } else { 0 };
        continues
    }
}

/// In the order of both positions.
#[derive(Default)]
pub(super) struct Debts(VecDeque<Debt>);

impl Debts {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn first(&self) -> Option<Debt> {
        self.0.front().copied()
    }

    pub fn end(&self) -> u64 {
        self.0.back().map_or(0, |last| last.end())
    }

    pub fn push(&mut self, debt: Debt) {
        if debt.end() > self.end() && !self.0.back_mut().is_some_and(|last| last.absorbs(debt)) {
            self.0.push_back(debt);
        }
    }

    /// Takes no memory, but makes the items of the last debt wait for this one too.
    pub fn blur(&mut self, debt: Debt) {
        if let Some(last) = self.0.back_mut() {
            *last = Debt::for_all(last.upper, last.end().max(debt.end()));
        }
    }

    pub fn pay(&mut self, handled: u64) {
        while let Some(first) = self.0.front_mut() {
            if let Some(rest) = first.after(handled) {
                return *first = rest;
            }
            self.0.pop_front();
        }
        self.0.shrink_to(1_024);
    }

    /// It begins with the first item above that waits for this position, or for a later one.
    pub fn first_from(&self, lower: u64) -> Option<Debt> {
        let first = self.0.partition_point(|debt| debt.end() <= lower);
        self.0.get(first)?.after(lower)
    }
}
