//! How long anything here may keep a thread before it lets other tasks run.

use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

/// The flow's task yields after this much work.
const TURN: Duration = Duration::from_millis(1);

/// A node hands its results on after this much work.
pub(crate) const SLICE: Duration = Duration::from_micros(250);

/// The most items between two looks at the clock, which costs as much as dozens of cheap converts.
pub(crate) const MAX_STRIDE: usize = 64;

/// Measures one turn of the flow's task.
pub(crate) struct Clock {
    turn_began: Instant,
    now: Instant,
}

impl Clock {
    pub fn start() -> Self {
        let now = Instant::now();
        Self { turn_began: now, now }
    }

    /// The time since the last lap.
    pub fn lap(&mut self) -> Duration {
        let before = std::mem::replace(&mut self.now, Instant::now());
        self.now - before
    }

    pub fn turn_is_over(&self) -> bool {
        self.now - self.turn_began >= TURN
    }
}

/// Charges tokio's cooperative budget one unit for a run of items, so that a loop which never has to
/// wait still yields.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    items_left: u32,
}

impl Pace {
    const ITEMS_PER_UNIT: u32 = 32;

    pub const fn new() -> Self {
        Self { items_left: Self::ITEMS_PER_UNIT }
    }

    #[inline]
    pub fn poll_item(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if self.items_left == 0 {
            ready!(poll_unit(cx));
            self.items_left = Self::ITEMS_PER_UNIT;
        }
        self.items_left -= 1;
        Poll::Ready(())
    }
}

pub(crate) fn poll_unit(cx: &mut Context<'_>) -> Poll<()> {
    tokio::task::coop::poll_proceed(cx).map(|unit| unit.made_progress())
}
