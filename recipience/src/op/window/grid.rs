//! Where windows lie in time. Window `n` starts at `n` steps. Sums are in nanoseconds, where none overflows.

use std::ops::Range;
use std::time::Duration;

pub(super) type Number = u128;

#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    pub size: Duration,
    pub step: Duration,
}

/// A stretch of time in which no window starts or ends.
#[derive(Default)]
pub(super) struct Slice {
    pub times: Range<Duration>,
    /// Empty between the windows of a step that is larger than the size.
    pub windows: Range<Number>,
}

impl Grid {
    pub fn overlaps(&self) -> bool {
        self.step < self.size
    }

    pub fn start(&self, window: Number) -> u128 {
        window * self.step.as_nanos()
    }

    pub fn end(&self, window: Number) -> u128 {
        self.start(window) + self.size.as_nanos()
    }

    /// How many windows end at this time or before.
    pub fn ended_by(&self, time: Duration) -> Number {
        time.checked_sub(self.size).map_or(0, |past| past.as_nanos() / self.step.as_nanos() + 1)
    }

    pub fn slice_at(&self, time: Duration) -> Slice {
        let (ended, started) = (self.ended_by(time), time.as_nanos() / self.step.as_nanos() + 1);
        let last_end = ended.checked_sub(1).map_or(0, |window| self.end(window));
        let from = last_end.max(self.start(started - 1));
        let until = self.end(ended).min(self.start(started));
        Slice { times: saturating(from)..saturating(until), windows: ended..started }
    }
}

pub(super) fn duration(nanos: u128) -> Option<Duration> {
    const SECOND: u128 = 1_000_000_000;
    Some(Duration::new((nanos / SECOND).try_into().ok()?, (nanos % SECOND) as u32))
}

pub(super) fn saturating(nanos: u128) -> Duration {
    duration(nanos).unwrap_or(Duration::MAX)
}
