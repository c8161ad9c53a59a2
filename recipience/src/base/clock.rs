//! How long the flow's task may keep its thread before it lets other tasks run.

use std::mem;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use super::runtime::{self, now};

/// The flow's task yields after this much work, unless the runtime is busy.
const TURN: Duration = Duration::from_micros(100);

/// A runtime is busy if it takes longer than this to come back to a task that yielded.
const BUSY_WAIT: Duration = Duration::from_millis(1);

/// On a busy runtime a turn may last for this many of its slowest items. Tokio gives the reader of
/// a channel 128 between two such waits, and a flow that took fewer would fall behind it.
const ITEMS_PER_BUSY_TURN: u32 = 160;

/// A node hands its results on after this much work.
pub(crate) const SLICE: Duration = Duration::from_micros(100);

/// The most items between two looks at the clock, which costs as much as dozens of cheap converts.
pub(crate) const MAX_STRIDE: usize = 128;

/// Steps that may pass without a look at the clock.
const UNTIMED_STEPS: u32 = 16;

/// Measures the turns of the flow's task. It starts only once there is more than a little work, so
/// that a lone item passes through without a look at the clock.
#[derive(Default)]
pub(crate) struct Clock {
    turn: Turn,
    /// How long the last two yields took. One alone may be the kernel's doing.
    waits: [Duration; 2],
}

#[derive(Default)]
struct Turn {
    last_look: Option<Instant>,
    spent: Duration,
    slowest_item: Duration,
    untimed_steps: u32,
    is_over: bool,
    has_yielded: bool,
}

impl Clock {
    #[inline]
    pub fn is_running(&self) -> bool {
        self.turn.last_look.is_some()
    }

    /// The time since the last lap, in which up to `items` were worked on. The first starts the clock.
    pub fn lap(&mut self, items: usize) -> Duration {
        let (turn, now) = (&mut self.turn, now());
        turn.untimed_steps = 0;
        let Some(before) = turn.last_look.replace(now) else { return Duration::ZERO };
        let took = now - before;
        turn.spent += took;
        if self.waits[0] > BUSY_WAIT && items > 0 {
            turn.slowest_item = turn.slowest_item.max(took / items as u32);
        }
        self.turn.is_over = self.turn.spent >= TURN && self.turn.spent >= self.busy_turn();
        took
    }

    /// Counts a step, and says whether the task should yield after it.
    #[inline]
    pub fn step_ends_turn(&mut self) -> bool {
        self.turn.untimed_steps += 1;
        if self.turn.untimed_steps > UNTIMED_STEPS {
            self.lap(0);
        }
        self.turn.is_over || !runtime::has_budget_remaining()
    }

    /// As long as the task has had to wait for its turns, within what a channel's reader would take.
    fn busy_turn(&self) -> Duration {
        let wait = self.waits[0].min(self.waits[1]);
        let allowed = wait.min(self.turn.slowest_item * ITEMS_PER_BUSY_TURN);
        if wait > BUSY_WAIT { allowed } else { Duration::ZERO }
    }

    /// After a yield, the clock runs from the start.
    #[inline]
    pub fn begin_turn(&mut self) {
        let Turn { last_look, has_yielded, .. } = mem::take(&mut self.turn);
        if let Some(left) = last_look.filter(|_| has_yielded) {
            let back = now();
            self.waits = [back - left, self.waits[0]];
            self.turn.last_look = Some(back);
        }
    }

    /// One that has spawned is woken at once, for another worker to take: see the rows "16 workers".
    pub fn yield_turn(&mut self, cx: &mut Context<'_>, has_spawned: bool) -> Poll<()> {
        (self.turn.last_look, self.turn.has_yielded) = (Some(now()), true);
        let wake = if has_spawned { Waker::wake_by_ref } else { runtime::wake_after_the_others };
        wake(cx.waker());
        Poll::Pending
    }
}
