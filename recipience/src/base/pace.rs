//! Makes a loop over `next()` or `send` yield, even if it never has to wait.

use std::mem;
use std::sync::LazyLock;
use std::task::{Context, Poll};
use std::time::Instant;

use super::runtime::{now, poll_budget};

/// Items between two looks at the clock.
const WINDOW: u32 = 128;

/// After a wait, this many items pass untimed, and as many again are the first window.
const FIRST_WINDOW: u32 = 32;

/// Items that take less than this are quick.
const QUICK_NANOS: u32 = 250;

/// Charges tokio's cooperative budget. A slow item costs one unit, as it does in tokio's channels.
/// Quick ones cost a unit per microsecond, because a yield for every 128 of them would double their
/// time.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    pub free_items: u32,
    charged_items: u32,
    /// How many items have passed since `last_look` when both counts run out. 0 before any look.
    window: u32,
    /// Nanoseconds that wrap, which at worst misjudges one window.
    last_look: u32,
}

impl Pace {
    /// Also for after a wait, which is no part of the items' time.
    pub const fn new() -> Self {
        Self { free_items: FIRST_WINDOW, charged_items: 0, window: 0, last_look: 0 }
    }

    /// Counts one item, unless it is time to ask the budget.
    #[inline(always)]
    pub fn take_free_item(&mut self) -> bool {
        self.free_items.checked_sub(1).map(|left| self.free_items = left).is_some()
    }

    #[inline]
    pub fn poll_item(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if self.take_free_item() { Poll::Ready(()) } else { self.poll_charged_item(cx) }
    }

    #[inline(never)]
    pub fn poll_charged_item(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        let units = match self.charged_items.checked_sub(1) {
            Some(left) => {
                self.charged_items = left;
                1
            }
            None => self.begin_window(),
        };
        if (0..units).any(|_| poll_budget(cx).is_pending()) {
            *self = Self::new();
            return Poll::Pending;
        }
        Poll::Ready(())
    }

    /// Gives the units that the items so far still owe.
    fn begin_window(&mut self) -> u32 {
        static EPOCH: LazyLock<Instant> = LazyLock::new(now);
        let epoch = *EPOCH;
        let look = (now() - epoch).as_nanos() as u32;
        let took = look.wrapping_sub(mem::replace(&mut self.last_look, look));
        let timed = self.window;
        self.window = if timed == 0 { FIRST_WINDOW } else { WINDOW };
        if timed == 0 || took < timed * QUICK_NANOS {
            self.free_items = self.window - 1;
            return if timed == 0 { 1 } else { (took / 1_000).max(2) };
        }
        self.charged_items = self.window - 1;
        if timed == FIRST_WINDOW { 2 * FIRST_WINDOW } else { 1 }
    }
}
