//! Gathers items into `Vec`s, by number and by time.

use std::time::Duration;
use std::{fmt, mem};

use super::{Emitter, Flush, Hold, Items, Operator};
use crate::BoxError;

/// [`Recipience::batch`](crate::Recipience::batch) as a value.
///
/// # Panics
///
/// If `max` or `within` is zero.
#[track_caller]
pub fn batch<T>(max: usize, within: Duration) -> Batch<T> {
    assert!(max > 0, "`batch` needs a size of at least 1");
    assert!(!within.is_zero(), "`batch` needs a duration above zero");
    Batch { max, within, open: Vec::new(), hold: Hold::default(), last_len: 0 }
}

/// The operator that [`batch`] makes.
#[must_use = "an operator does nothing until it is applied or wired"]
pub struct Batch<T> {
    max: usize,
    within: Duration,
    open: Vec<T>,
    hold: Hold,
    /// Of the last batch if it was full, since the next is then likely to be.
    last_len: usize,
}

impl<T> Batch<T> {
    fn add(&mut self, items: impl Iterator<Item = T>, hold: Hold, out: &mut Emitter<Vec<T>>) {
        if self.open.is_empty() {
            self.open.reserve_exact(self.last_len);
            out.now().checked_add(self.within).into_iter().for_each(|due| out.wake_at(due));
        }
        self.hold.join(hold);
        self.open.extend(items);
        if self.open.len() == self.max {
            self.close(out);
        }
    }

    fn close(&mut self, out: &mut Emitter<Vec<T>>) {
        if !self.open.is_empty() {
            self.last_len = if self.open.len() == self.max { self.max } else { 0 };
            out.emit(mem::take(&mut self.open));
            out.release(mem::take(&mut self.hold));
            out.cancel_timer();
        }
    }
}

impl<T: Send + 'static> Operator<T> for Batch<T> {
    type Out = Vec<T>;

    fn on_item(&mut self, item: T, hold: Hold, out: &mut Emitter<Vec<T>>) -> Result<(), BoxError> {
        self.add([item].into_iter(), hold, out);
        Ok(())
    }

    fn on_items(
        &mut self,
        items: &mut Items<T>,
        out: &mut Emitter<Vec<T>>,
    ) -> Result<(), BoxError> {
        // An operator that wraps this one may have asked for more than fit.
        if items.len() > self.credit(0) {
            return items.try_for_each(|(item, hold)| self.on_item(item, hold, out));
        }
        let (all, hold) = items.take_all();
        self.add(all, hold, out);
        Ok(())
    }

    fn on_timer(&mut self, out: &mut Emitter<Vec<T>>) -> Result<(), BoxError> {
        self.close(out);
        Ok(())
    }

    fn on_flush(&mut self, _: Flush, out: &mut Emitter<Vec<T>>) -> Result<(), BoxError> {
        self.close(out);
        Ok(())
    }

    fn credit(&self, _room: usize) -> usize {
        self.max - self.open.len()
    }
}

impl<T> fmt::Debug for Batch<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { max, within, .. } = self;
        f.debug_struct("Batch").field("max", max).field("within", within).finish_non_exhaustive()
    }
}
