//! The weight of the items of one point that are neither handled nor flushed.

use std::collections::VecDeque;

/// Items that weigh nothing still take memory. So their number is bounded by the limit, or by this.
const FEW_ITEMS: usize = 1 << 16;

pub(crate) struct Scale {
    pub limit: usize,
    total: usize,
    /// Each item's position and weight, oldest first.
    items: VecDeque<(u64, usize)>,
}

impl Scale {
    pub fn new(limit: usize) -> Self {
        Self { limit, total: 0, items: VecDeque::new() }
    }

    pub fn free(&self) -> usize {
        self.limit.saturating_sub(self.total)
    }

    /// An item over the limit goes alone.
    pub fn fits(&self, weight: usize) -> bool {
        self.fits_beside(self.total, self.items.len(), weight)
    }

    fn fits_beside(&self, total: usize, items: usize, weight: usize) -> bool {
        (total == 0 || total.saturating_add(weight) <= self.limit)
            && items < self.limit.max(FEW_ITEMS)
    }

    pub fn add(&mut self, position: u64, weight: usize) {
        let weight = weight.min(usize::MAX - self.total);
        self.items.push_back((position, weight));
        self.total += weight;
    }

    /// The items before this position no longer count.
    pub fn release(&mut self, position: u64) {
        let count = self.items.partition_point(|&(other, _)| other < position);
        self.total -= self.items.drain(..count).map(|(_, weight)| weight).sum::<usize>();
        if self.items.is_empty() {
            self.items.shrink_to(1_024);
        }
    }

    /// Removes the oldest of the `newest` items, at least `least`, until `weight` fits. Gives their
    /// number, or `None` if all of them would not be enough.
    pub fn make_way(&mut self, weight: usize, newest: usize, least: usize) -> Option<usize> {
        let first = self.items.len().checked_sub(newest)?;
        let (mut total, mut count) = (self.total, 0);
        while count < least || !self.fits_beside(total, self.items.len() - count, weight) {
            total -= self.items.get(first + count)?.1;
            count += 1;
        }
        self.items.drain(first..first + count);
        self.total = total;
        Some(count)
    }
}
