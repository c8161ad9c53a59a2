//! How long anything here may keep a thread before it lets other tasks run.

use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use tokio::task::coop;

/// The flow's task yields after this much work.
const TURN: Duration = Duration::from_micros(100);

/// A node hands its results on after this much work.
pub(crate) const SLICE: Duration = Duration::from_micros(100);

/// The most items between two looks at the clock, which costs as much as dozens of cheap converts.
pub(crate) const MAX_STRIDE: usize = 128;

/// Steps that may pass without a look at the clock.
const UNTIMED_STEPS: u32 = 8;

/// Measures one turn of the flow's task. It starts only once there is more than a little work, so
/// that a lone item passes through without a look at the clock.
#[derive(Default)]
pub(crate) struct Clock {
    last_look: Option<Instant>,
    spent: Duration,
    untimed_steps: u32,
}

impl Clock {
    pub fn is_running(&self) -> bool {
        self.last_look.is_some()
    }

    /// The time since the last lap. The first starts the clock.
    pub fn lap(&mut self) -> Duration {
        let now = Instant::now();
        let took = self.last_look.replace(now).map_or(Duration::ZERO, |before| now - before);
        self.spent += took;
        self.untimed_steps = 0;
        took
    }

    /// Counts a step, and says whether the task should yield after it.
    #[inline]
    pub fn step_ends_turn(&mut self) -> bool {
        self.untimed_steps += 1;
        if self.untimed_steps > UNTIMED_STEPS {
            self.lap();
        }
        self.spent >= TURN || !coop::has_budget_remaining()
    }
}

/// Charges tokio's cooperative budget one unit for a run of items, so that a loop which never has to
/// wait still yields.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    items_left: u32,
}

impl Pace {
    const ITEMS_PER_UNIT: u32 = 64;

    pub const fn new() -> Self {
        Self { items_left: Self::ITEMS_PER_UNIT }
    }

    /// Counts one item, unless it is time to ask the budget.
    #[inline(always)]
    pub fn take_free_item(&mut self) -> bool {
        self.items_left.checked_sub(1).map(|left| self.items_left = left).is_some()
    }

    #[inline]
    pub fn poll_item(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if self.take_free_item() {
            Poll::Ready(())
        } else {
            poll_unit(cx).map(|()| *self = Self::new())
        }
    }
}

pub(crate) fn poll_unit(cx: &mut Context<'_>) -> Poll<()> {
    coop::poll_proceed(cx).map(|unit| unit.made_progress())
}
