//! Gathers what has come while the consumer was busy.

use std::fmt;
use std::time::Duration;

use super::{Batch, Emitter, Flush, Hold, Items, Operator};
use crate::BoxError;

/// Hands on the items that are there, in `Vec`s of up to `max`, whenever there is room below.
///
/// It never waits for more items. So a lone item goes at once, and those that came while the consumer
/// was busy go together. As with [`batch`](super::batch), one result may wait below its node, a `Vec` is
/// never empty, and an open one goes out before any ending but an abort.
///
/// ```
/// use futures::TryStreamExt;
/// use recipience::{Recipience, op};
///
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), recipience::Error> {
/// let (inlet, mut groups) = Recipience::new().apply(op::ready(100)).split();
/// inlet.pipe(1).unwrap();
/// assert_eq!(groups.try_next().await?, Some(vec![1]));
/// inlet.pipe_all(2..=4).unwrap();
/// assert_eq!(groups.try_next().await?, Some(vec![2, 3, 4]));
/// # Ok(()) }
/// ```
///
/// # Panics
///
/// If `max` is zero.
#[track_caller]
pub fn ready<T>(max: usize) -> Ready<T> {
    assert!(max > 0, "`ready` needs a size of at least 1");
    Ready(Batch::new(max, Duration::ZERO))
}

/// The operator that [`ready`] makes. A clone has its settings and no items.
#[must_use = "an operator does nothing until it is applied or wired"]
pub struct Ready<T>(Batch<T>);

impl<T> Ready<T> {
    /// Also limits the weight of each `Vec`, as [`Batch::weighing`] does.
    ///
    /// # Panics
    ///
    /// If `limit` is zero.
    #[track_caller]
    pub fn weighing(
        self,
        limit: usize,
        weigh: impl Fn(&T) -> usize + Send + Sync + 'static,
    ) -> Self {
        Self(self.0.weighing(limit, weigh))
    }
}

impl<T: Send + 'static> Operator<T> for Ready<T> {
    type Out = Vec<T>;

    fn on_item(&mut self, item: T, hold: Hold, out: &mut Emitter<Vec<T>>) -> Result<(), BoxError> {
        self.0.on_item(item, hold, out)
    }

    fn on_items(
        &mut self,
        items: &mut Items<T>,
        out: &mut Emitter<Vec<T>>,
    ) -> Result<(), BoxError> {
        self.0.on_items(items, out)
    }

    fn on_timer(&mut self, out: &mut Emitter<Vec<T>>) -> Result<(), BoxError> {
        self.0.on_timer(out)
    }

    fn on_flush(&mut self, why: Flush, out: &mut Emitter<Vec<T>>) -> Result<(), BoxError> {
        self.0.on_flush(why, out)
    }

    fn credit(&self, room: usize) -> usize {
        self.0.credit(room)
    }
}

impl<T> Clone for Ready<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> fmt::Debug for Ready<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Ready")
            .field("max", &self.0.max)
            .field("weight_limit", &self.0.weight_limit())
            .finish_non_exhaustive()
    }
}
