//! Positions that leave in any order.

use std::collections::BTreeMap;
use std::ops::Range;

#[derive(Default)]
pub(super) struct Runs {
    /// All before this have left.
    pub frontier: u64,
    /// The start and the end of each later run, so there are no more than items that stay.
    later: BTreeMap<u64, u64>,
}

impl Runs {
    #[inline]
    pub fn add(&mut self, run: Range<u64>) {
        if run.start <= self.frontier && self.later.is_empty() {
            self.frontier = self.frontier.max(run.end);
        } else if !run.is_empty() {
            self.add_among_others(run);
        }
    }

    fn add_among_others(&mut self, Range { start, end }: Range<u64>) {
        let end = self.later.remove(&end).unwrap_or(end);
        if start <= self.frontier {
            return self.frontier = self.frontier.max(end);
        }
        match self.later.range_mut(..start).next_back() {
            Some((_, before)) if *before == start => *before = end,
            _ => _ = self.later.insert(start, end),
        }
    }
}
