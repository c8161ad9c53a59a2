//! Hands on the last item of each burst.

use std::fmt;
use std::time::Duration;

use tokio::time::Instant;

use super::{Emitter, Flush, Hold, Operator};
use crate::BoxError;

/// [`Recipience::debounce`](crate::Recipience::debounce) as a value.
///
/// # Panics
///
/// If `quiet` is zero.
#[track_caller]
pub fn debounce<T>(quiet: Duration) -> Debounce<T> {
    assert!(!quiet.is_zero(), "`debounce` needs a duration above zero");
    Debounce { quiet, latest: None, due: None }
}

/// The operator that [`debounce`] makes.
#[must_use = "an operator does nothing until it is applied or wired"]
pub struct Debounce<T> {
    quiet: Duration,
    latest: Option<(T, Hold)>,
    due: Option<Instant>,
}

impl<T: Send + 'static> Operator<T> for Debounce<T> {
    type Out = T;

    fn on_item(&mut self, item: T, hold: Hold, out: &mut Emitter<T>) -> Result<(), BoxError> {
        if out.room() > 0 && self.due.is_some_and(|due| due <= out.now()) {
            self.on_timer(out)?;
        }
        if let Some((_replaced, its_hold)) = self.latest.replace((item, hold)) {
            out.skip(its_hold);
        }
        self.due = out.now().checked_add(self.quiet);
        self.due.into_iter().for_each(|due| out.wake_at(due));
        Ok(())
    }

    fn on_timer(&mut self, out: &mut Emitter<T>) -> Result<(), BoxError> {
        if let Some((item, hold)) = self.latest.take() {
            out.emit(item);
            out.release(hold);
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

impl<T> fmt::Debug for Debounce<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Debounce").field("quiet", &self.quiet).finish_non_exhaustive()
    }
}
