//! Hands on the last item of each burst.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::Instant;

use super::{Emitter, Flush, Hold, Operator};
use crate::BoxError;

/// [`Recipience::debounce`](crate::Recipience::debounce) as a value, which can also
/// [limit the wait](Debounce::at_most).
///
/// # Panics
///
/// If `quiet` is zero.
#[track_caller]
pub fn debounce<T>(quiet: Duration) -> Debounce<T> {
    assert!(!quiet.is_zero(), "`debounce` needs a duration above zero");
    Debounce { waits: Arc::new(Waits { quiet, at_most: None }), burst: None }
}

/// The operator that [`debounce`] makes. A clone has its settings and no item.
#[must_use = "an operator does nothing until it is applied or wired"]
pub struct Debounce<T> {
    /// Shared, since there may be a clone for each of a million keys.
    waits: Arc<Waits>,
    burst: Option<Burst<T>>,
}

struct Waits {
    quiet: Duration,
    at_most: Option<Duration>,
}

struct Burst<T> {
    latest: T,
    hold: Hold,
    /// Without `at_most`, each item begins a burst.
    began: Instant,
    /// From then until the latest item came.
    lasted_nanos: u64,
}

impl<T> Burst<T> {
    fn due(&self, Waits { quiet, at_most }: &Waits) -> Option<Instant> {
        let quiet_after = quiet.saturating_add(Duration::from_nanos(self.lasted_nanos));
        self.began.checked_add(at_most.map_or(quiet_after, |most| most.min(quiet_after)))
    }
}

impl<T> Debounce<T> {
    /// Also hands on the latest item once a burst has lasted `wait`, so that an input that is never
    /// quiet still has results. The item after that begins a new burst.
    ///
    /// # Panics
    ///
    /// If `wait` is zero.
    #[track_caller]
    pub fn at_most(mut self, wait: Duration) -> Self {
        assert!(!wait.is_zero(), "`at_most` needs a duration above zero");
        self.waits = Arc::new(Waits { at_most: Some(wait), ..*self.waits });
        self
    }

    fn due(&self) -> Option<Instant> {
        self.burst.as_ref()?.due(&self.waits)
    }
}

impl<T: Send + 'static> Operator<T> for Debounce<T> {
    type Out = T;

    fn on_item(&mut self, item: T, hold: Hold, out: &mut Emitter<T>) -> Result<(), BoxError> {
        let now = out.now();
        if out.room() > 0 && self.due().is_some_and(|due| due <= now) {
            self.on_timer(out)?;
        }
        let mut burst = Burst { latest: item, hold, began: now, lasted_nanos: 0 };
        if let Some(replaced) = self.burst.take() {
            if self.waits.at_most.is_some() {
                burst.began = replaced.began;
                burst.lasted_nanos = (now - burst.began).as_nanos().try_into().unwrap_or(u64::MAX);
            }
            out.skip(replaced.hold);
        }
        self.burst = Some(burst);
        self.due().into_iter().for_each(|due| out.wake_at(due));
        Ok(())
    }

    fn on_timer(&mut self, out: &mut Emitter<T>) -> Result<(), BoxError> {
        if let Some(Burst { latest, hold, .. }) = self.burst.take() {
            out.emit(latest);
            out.release(hold);
            out.cancel_timer();
        }
        Ok(())
    }

    fn on_flush(&mut self, _: Flush, out: &mut Emitter<T>) -> Result<(), BoxError> {
        self.on_timer(out)
    }

    fn credit(&self, _room: usize) -> usize {
        usize::MAX
    }
}

impl<T> Clone for Debounce<T> {
    fn clone(&self) -> Self {
        Self { waits: Arc::clone(&self.waits), burst: None }
    }
}

impl<T> fmt::Debug for Debounce<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Waits { quiet, at_most } = &*self.waits;
        f.debug_struct("Debounce")
            .field("quiet", quiet)
            .field("at_most", at_most)
            .finish_non_exhaustive()
    }
}
