//! One deadline at a time, on tokio's clock.

use std::pin::Pin;
use std::task::{Context, Poll};

use tokio::time::{Instant, Sleep, sleep_until};

use crate::Error;
use crate::record::Record;

/// `None` for one too far off to write down.
pub(super) type Deadline = Option<Instant>;

pub(super) fn has_passed(deadline: Deadline, now: Instant) -> bool {
    deadline.is_some_and(|deadline| deadline <= now)
}

pub(super) struct Timer(Pin<Box<Option<Sleep>>>);

impl Timer {
    pub fn new() -> Self {
        Self(Box::pin(None))
    }

    /// Wakes `cx` at the deadline. A runtime without timers makes that the node's error.
    pub fn wake_at(
        &mut self,
        deadline: Deadline,
        cx: &mut Context<'_>,
        record: &Record,
    ) -> Result<(), Error> {
        let Some(deadline) = deadline else { return Ok(()) };
        record.catch(|| {
            match self.0.as_mut().as_pin_mut() {
                Some(sleep) if sleep.deadline() == deadline => {}
                Some(sleep) => sleep.reset(deadline),
                None => self.0.set(Some(sleep_until(deadline))),
            }
            if self.0.as_mut().as_pin_mut().map(|sleep| sleep.poll(cx)) == Some(Poll::Ready(())) {
                cx.waker().wake_by_ref();
            }
        })
    }

    /// So that an idle flow is never woken.
    pub fn cancel(&mut self) {
        self.0.set(None);
    }
}
