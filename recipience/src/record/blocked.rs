//! Whether a node is blocked, and for how long it has been in all.

use std::sync::LazyLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::time::Duration;

use crate::base::runtime::TimerInstant as Instant;

const IS_BLOCKED: u64 = 1;
const IS_TIMING: u64 = 2;
const MICROSECOND: u64 = 4;
/// A reading changes the top byte. That makes a change which had looked at the clock earlier look
/// again, so the total never falls below what was read.
const READING: u64 = 1 << 56;

/// One word, so that a node is no larger for it. It holds the total, less the clock's value at the
/// start of a wait that still goes on. The clock is read only when a wait begins or ends.
#[derive(Default)]
pub(crate) struct Blocked(AtomicU64);

impl Blocked {
    #[inline]
    pub fn get(&self) -> bool {
        self.0.load(Relaxed) & IS_BLOCKED != 0
    }

    #[inline]
    pub fn set(&self, is_blocked: bool) {
        if self.get() != is_blocked {
            self.change(if is_blocked { IS_BLOCKED | IS_TIMING } else { 0 });
        }
    }

    /// For a node that has ended.
    pub(super) fn stop_timing(&self) {
        if self.0.load(Relaxed) & IS_TIMING != 0 {
            self.change(IS_BLOCKED);
        }
    }

    #[inline(never)]
    fn change(&self, flags: u64) {
        _ = self.0.fetch_update(AcqRel, Acquire, |word| {
            let total = word & !(IS_BLOCKED | IS_TIMING);
            Some(match (word & IS_TIMING != 0, flags & IS_TIMING != 0) {
                (false, true) => total.wrapping_sub(clock()) | flags,
                (true, false) => total.wrapping_add(clock()) | flags,
                _ => total | flags,
            })
        });
    }

    pub fn time(&self) -> Duration {
        let mut total = self.0.load(Acquire);
        _ = self.0.fetch_update(AcqRel, Acquire, |word| {
            total = word;
            (word & IS_TIMING != 0).then(|| {
                total = word.wrapping_add(clock());
                word.wrapping_add(READING)
            })
        });
        // It is negative only if a paused runtime's node is read from outside that runtime.
        let total = u64::try_from((total << 8) as i64 >> 8).unwrap_or(0);
        Duration::from_micros(total / MICROSECOND)
    }
}

/// A paused runtime's time may lie before the epoch.
fn clock() -> u64 {
    static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);
    let (epoch, now) = (*EPOCH, Instant::now());
    let micros = match now.checked_duration_since(epoch) {
        Some(after) => after.as_micros() as u64,
        None => ((epoch - now).as_micros() as u64).wrapping_neg(),
    };
    micros.wrapping_mul(MICROSECOND)
}
