//! The windows that have items and have not been emitted, and how they leave.

use std::collections::BTreeMap;
use std::hash::Hash;
use std::iter;

use super::Window;
use super::grid::{Grid, Number, saturating};
use super::sliding::Sliding;
use super::totals::{InOrder, Totals};
use crate::op::{Emitter, Hold};

pub(super) struct Open<Key, Total> {
    /// By the first and the last window that they count for. Only with `combine` do those differ.
    totals: BTreeMap<[Number; 2], Totals<Key, Total>>,
    /// By the last window of their items.
    holds: BTreeMap<Number, Hold>,
    /// The window that is leaving, or the next one that `sliding` has keys for.
    current: Option<Number>,
    /// Without `combine`: the results that it has left.
    leaving: Option<InOrder<Key, Total>>,
    sliding: Sliding<Key, Total>,
}

impl<Key, Total> Default for Open<Key, Total> {
    fn default() -> Self {
        Self {
            totals: BTreeMap::new(),
            holds: BTreeMap::new(),
            current: None,
            leaving: None,
            sliding: Sliding::default(),
        }
    }
}

impl<Key: Hash + Eq + Clone, Total> Open<Key, Total> {
    pub fn totals_for(&mut self, windows: [Number; 2]) -> &mut Totals<Key, Total> {
        let before = self.totals.last_key_value().filter(|(newest, _)| **newest < windows);
        let next = before.map(|(_, totals)| Totals::with_room_like(totals));
        self.totals.entry(windows).or_insert_with(|| next.unwrap_or_default())
    }

    pub fn hold_until(&mut self, last_window: Number, hold: Hold) {
        self.holds.entry(last_window).or_default().join(hold);
    }

    /// Empty windows are never visited, so a jump in time costs nothing.
    pub fn oldest(&self) -> Option<Number> {
        self.current.or_else(|| self.totals.first_key_value().map(|([first, _], _)| *first))
    }

    /// Emits what fits of the oldest window.
    pub fn emit(
        &mut self,
        grid: &Grid,
        is_whole: bool,
        start: &mut impl FnMut() -> Total,
        combine: Option<&mut impl FnMut(&mut Total, &Total)>,
        out: &mut Emitter<Window<Key, Total>>,
    ) {
        let Some(window) = self.oldest() else { return };
        let [from, end] = [grid.start(window), grid.end(window)].map(saturating);
        let result = |(key, value)| Window { key, start: from, end, value, is_whole };
        let room = out.room();
        self.current = Some(window);

        if let Some(combine) = combine {
            while let Some((last, totals)) = self.take_totals_from(window) {
                self.sliding.absorb(totals, [window, last], combine);
            }
            let results = iter::from_fn(|| self.sliding.next(window, start, combine));
            out.extend(results.take(room).map(result));
            if !self.sliding.is_through() {
                return;
            }
            self.sliding.rewind();
        } else {
            let leaving = self.leaving.take();
            if let Some(mut results) = leaving.or_else(|| Some(self.take_totals_from(window)?.1)) {
                out.extend(results.by_ref().take(room).map(result));
                if !results.is_empty() {
                    return self.leaving = Some(results);
                }
            }
        }
        self.current = (!self.sliding.is_empty()).then_some(window + 1);
        out.release(self.holds.remove(&window).unwrap_or_default());
    }

    fn take_totals_from(&mut self, window: Number) -> Option<(Number, InOrder<Key, Total>)> {
        let oldest = self.totals.first_entry().filter(|entry| entry.key()[0] == window)?;
        Some((oldest.key()[1], oldest.remove().in_order_of_arrival()))
    }
}
