//! Gathers items into `Vec`s, by number, time, weight and marker.

use std::sync::Arc;
use std::time::Duration;
use std::{fmt, mem};

use super::{Emitter, Flush, Hold, Items, Operator};
use crate::BoxError;

/// [`Recipience::batch`](crate::Recipience::batch) as a value, which can also close a batch
/// [by weight](Batch::weighing) or [on a marker](Batch::closing_on).
///
/// # Panics
///
/// If `max` or `within` is zero.
#[track_caller]
pub fn batch<T>(max: usize, within: Duration) -> Batch<T> {
    assert!(max > 0, "`batch` needs a size of at least 1");
    assert!(!within.is_zero(), "`batch` needs a duration above zero");
    Batch::new(max, within)
}

type Measure<T, R> = Arc<dyn Fn(&T) -> R + Send + Sync>;

/// The operator that [`batch`] makes. A clone has its settings and no items.
#[must_use = "an operator does nothing until it is applied or wired"]
pub struct Batch<T> {
    pub(super) max: usize,
    /// Zero for [`ready`](super::ready).
    within: Duration,
    scale: Option<Scale<T>>,
    is_last: Option<Measure<T, bool>>,
    open: Vec<T>,
    hold: Hold,
    /// Of the last batch if it was full, since the next is then likely to be.
    last_len: usize,
}

struct Scale<T> {
    limit: usize,
    weigh: Measure<T, usize>,
    /// What the open batch may still gain.
    left: usize,
    last_weight: usize,
}

impl<T> Scale<T> {
    fn new(limit: usize, weigh: Measure<T, usize>) -> Self {
        Self { limit, weigh, left: limit, last_weight: limit }
    }

    /// Going by the last item, so that heavy items are not read far ahead of their batch.
    fn items_to_fill(&self) -> usize {
        self.left.div_ceil(self.last_weight.max(1))
    }
}

impl<T> Batch<T> {
    /// Also closes a batch before an item would take its weight over `limit`, and once it weighs just
    /// that. A heavier item goes alone. `weigh` runs once for each item. A second call replaces the first.
    ///
    /// ```
    /// use futures::TryStreamExt;
    /// use recipience::{op, source};
    /// use std::time::Duration;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let six_bytes = op::batch(100, Duration::from_secs(1)).weighing(6, |word: &&str| word.len());
    /// let lines = source::iter(["to", "be", "brief", "at", "all"]).apply(six_bytes).into_outlet();
    /// assert_eq!(lines.try_collect::<Vec<_>>().await?, [&["to", "be"][..], &["brief"], &["at", "all"]]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Panics
    ///
    /// If `limit` is zero.
    #[track_caller]
    pub fn weighing(
        mut self,
        limit: usize,
        weigh: impl Fn(&T) -> usize + Send + Sync + 'static,
    ) -> Self {
        assert!(limit > 0, "`weighing` needs a limit of at least 1");
        self.scale = Some(Scale::new(limit, Arc::new(weigh)));
        self
    }

    /// Also closes a batch after an item for which `is_last` is true, such as a commit or an urgent
    /// item. A second call replaces the first.
    pub fn closing_on(mut self, is_last: impl Fn(&T) -> bool + Send + Sync + 'static) -> Self {
        self.is_last = Some(Arc::new(is_last));
        self
    }

    pub(super) fn new(max: usize, within: Duration) -> Self {
        let (open, hold) = (Vec::new(), Hold::default());
        Self { max, within, scale: None, is_last: None, open, hold, last_len: 0 }
    }

    pub(super) fn weight_limit(&self) -> Option<usize> {
        self.scale.as_ref().map(|scale| scale.limit)
    }

    fn add(&mut self, items: impl Iterator<Item = T>, hold: Hold, out: &mut Emitter<Vec<T>>) {
        if self.open.is_empty() {
            self.open.reserve_exact(self.last_len);
            if self.within.is_zero() {
                out.wake_in(Duration::ZERO);
            } else if let Some(due) = out.now().checked_add(self.within) {
                out.wake_at(due);
            }
        }
        self.hold.join(hold);
        self.open.extend(items);
        if self.open.len() == self.max {
            self.close(out);
        }
    }

    /// Closes the open batch if `item` does not fit, and gives what may be added after it.
    fn weigh_in(&mut self, item: &T, out: &mut Emitter<Vec<T>>) -> Option<usize> {
        let scale = self.scale.as_ref()?;
        let weight = (scale.weigh)(item);
        if weight > scale.left {
            self.close(out);
        }
        let scale = self.scale.as_mut()?;
        (scale.left, scale.last_weight) = (scale.left.saturating_sub(weight), weight);
        Some(scale.left)
    }

    fn close(&mut self, out: &mut Emitter<Vec<T>>) {
        if !self.open.is_empty() {
            self.last_len = if self.open.len() == self.max { self.max } else { 0 };
            self.scale.iter_mut().for_each(|scale| scale.left = scale.limit);
            out.emit(mem::take(&mut self.open));
            out.release(mem::take(&mut self.hold));
            out.cancel_timer();
        }
    }
}

impl<T: Send + 'static> Operator<T> for Batch<T> {
    type Out = Vec<T>;

    fn on_item(&mut self, item: T, hold: Hold, out: &mut Emitter<Vec<T>>) -> Result<(), BoxError> {
        let fills_it = self.weigh_in(&item, out) == Some(0);
        let is_last = self.is_last.as_ref().is_some_and(|is_last| is_last(&item));
        self.add([item].into_iter(), hold, out);
        if fills_it || is_last {
            self.close(out);
        }
        Ok(())
    }

    fn on_items(
        &mut self,
        items: &mut Items<T>,
        out: &mut Emitter<Vec<T>>,
    ) -> Result<(), BoxError> {
        // An operator that wraps this one may have asked for more than fit.
        if self.scale.is_none() && self.is_last.is_none() && items.len() <= self.credit(0) {
            let (all, hold) = items.take_all();
            self.add(all, hold, out);
            return Ok(());
        }
        for (item, hold) in items {
            let len = self.open.len();
            self.on_item(item, hold, out)?;
            let has_closed = self.open.len() <= len;
            if has_closed && out.room() == 0 {
                break;
            }
        }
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
        let places = self.max - self.open.len();
        self.scale.as_ref().map_or(places, |scale| places.min(scale.items_to_fill()))
    }
}

impl<T> Clone for Batch<T> {
    fn clone(&self) -> Self {
        let scale = self.scale.as_ref().map(|it| Scale::new(it.limit, Arc::clone(&it.weigh)));
        Self { scale, is_last: self.is_last.clone(), ..Self::new(self.max, self.within) }
    }
}

impl<T> fmt::Debug for Batch<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch")
            .field("max", &self.max)
            .field("within", &self.within)
            .field("weight_limit", &self.weight_limit())
            .finish_non_exhaustive()
    }
}
