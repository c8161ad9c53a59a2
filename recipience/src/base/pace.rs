//! Makes a loop over `next()` or `send` yield, even if it never has to wait.

use std::sync::LazyLock;
use std::task::{Context, Poll, ready};
use std::time::Instant;

use tokio::task::coop;

use super::sync::now;

/// Items between two looks at the clock, once the first few have been timed.
const WINDOW: u16 = 128;
const FIRST_WINDOW: u16 = 8;

/// Items that take less than this are quick.
const QUICK_NANOS: u32 = 250;

/// Charges tokio's cooperative budget. A slow item costs one unit, as it does in tokio's channels.
/// Quick ones cost a unit per microsecond, because a yield for every 128 of them would double their
/// time.
#[derive(Clone, Copy)]
pub(crate) struct Pace {
    free_items: u16,
    charged_items: u16,
    /// How many items have passed since `last_look` when both counts run out. 0 before any look.
    window: u32,
    /// Nanoseconds that wrap, which at worst misjudges one window.
    last_look: u32,
}

impl Pace {
    pub const fn new() -> Self {
        Self { free_items: 0, charged_items: FIRST_WINDOW, window: 0, last_look: 0 }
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
    fn poll_charged_item(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        ready!(poll_unit(cx));
        match self.charged_items.checked_sub(1) {
            Some(left) => self.charged_items = left,
            None => return self.begin_window(cx),
        }
        Poll::Ready(())
    }

    fn begin_window(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        static EPOCH: LazyLock<Instant> = LazyLock::new(now);
        let epoch = *EPOCH;
        let look = (now() - epoch).as_nanos() as u32;
        let took = look.wrapping_sub(self.last_look);
        let (is_first, is_quick) = (self.window == 0, took < self.window * QUICK_NANOS);
        let items = if is_first { FIRST_WINDOW } else { WINDOW };
        (self.last_look, self.window) = (look, items.into());
        if is_quick {
            self.free_items = items;
            for _ in 0..(took / 1_000).max(1) {
                ready!(poll_unit(cx));
            }
        } else {
            self.charged_items = items;
        }
        Poll::Ready(())
    }
}

pub(crate) fn poll_unit(cx: &mut Context<'_>) -> Poll<()> {
    coop::poll_proceed(cx).map(|unit| unit.made_progress())
}
