//! Event time: how far it has got, and which windows that has closed.

use std::error::Error;
use std::fmt;
use std::ops::Range;
use std::time::Duration;

use tokio::time::Instant;

use super::grid::{Number, Slice, duration};
use super::settings::Settings;
use crate::op::Emitter;

pub(super) struct EventClock {
    pub settings: Settings,
    newest: Option<Duration>,
    /// All windows before this one have closed, whether or not they have been emitted.
    first_open: Number,
    /// When that one closes, or `Duration::MAX` if that is less.
    next_closing: Duration,
    /// Of the last item, which the next is likely to share.
    slice: Slice,
    /// With `idle`: the newest time of an item, and when that came.
    last_advance: Option<(Duration, Instant)>,
    /// The timer has moved event time since the last item.
    is_idle: bool,
}

impl EventClock {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            newest: None,
            first_open: 0,
            next_closing: Duration::ZERO,
            slice: Slice::default(),
            last_advance: None,
            is_idle: false,
        }
    }

    pub fn first_open(&self) -> Number {
        self.first_open
    }

    /// Takes note of an item's time, and gives the open windows that it lies in.
    pub fn admit<T>(&mut self, time: Duration, out: &Emitter<T>) -> Result<Range<Number>, Late> {
        self.is_idle = false;
        if let Some((limit, newest)) = self.settings.max_jump.zip(self.newest) {
            if time.saturating_sub(newest) > limit && !self.silence_explains(time - limit, out) {
                return Err(Late::TooFarAhead { time, newest, limit });
            }
        }
        self.see(time, out);
        if !self.slice.times.contains(&time) {
            self.slice = self.settings.grid.slice_at(time);
        }
        let Range { start, end } = self.slice.windows;
        if start < end && end <= self.first_open {
            return Err(Late::Closed { time, newest: self.newest.unwrap_or(time) });
        }
        Ok(start.max(self.first_open)..end)
    }

    /// The timer stops with the last open window, but the input may be silent for much longer.
    fn silence_explains<T>(&self, time: Duration, out: &Emitter<T>) -> bool {
        self.last_advance.zip(self.settings.idle).is_some_and(|((then, at), idle)| {
            let silence = out.now().saturating_duration_since(at);
            silence >= idle && time <= then.saturating_add(silence)
        })
    }

    /// The times for which `admit` would say what it has just said, and close no window.
    pub fn alike(&self) -> Alike {
        let jump = self.settings.max_jump.unwrap_or(Duration::MAX);
        let furthest = self.newest.unwrap_or_default().saturating_add(jump);
        let Range { start, end } = self.slice.times;
        let [from, until] = [start, end.min(self.next_closing).min(furthest)].map(sortable);
        Alike { from, len: until.saturating_sub(from), newest: 0 }
    }

    pub fn see<T>(&mut self, time: Duration, out: &Emitter<T>) {
        if Some(time) > self.newest {
            self.last_advance = self.settings.idle.map(|_| (time, out.now()));
            self.advance_to(time);
        }
    }

    fn advance_to(&mut self, time: Duration) {
        self.newest = Some(time);
        if time >= self.next_closing {
            let Settings { grid, grace, .. } = self.settings;
            self.first_open = grid.ended_by(time.saturating_sub(grace));
            self.next_closing = self.closing_of(self.first_open).unwrap_or(Duration::MAX);
        }
    }

    fn closing_of(&self, window: Number) -> Option<Duration> {
        duration(self.settings.grid.end(window))?.checked_add(self.settings.grace)
    }

    /// How much silence from now on closes an open window.
    pub fn silence_that_closes(&self, window: Number) -> Option<Duration> {
        let wait =
            self.settings.idle.map(|idle| if self.is_idle { Duration::ZERO } else { idle })?;
        wait.checked_add(self.closing_of(window)?.saturating_sub(self.newest?))
    }

    /// That silence has passed. Only the timer can tell, since it leaves out backpressure.
    pub fn idle_past(&mut self, window: Number) {
        if let Some(time) = self.closing_of(window).filter(|&time| Some(time) > self.newest) {
            self.is_idle = true;
            self.advance_to(time);
        }
    }
}

/// A range of times, and the newest that it has admitted.
pub(super) struct Alike {
    from: u128,
    len: u128,
    newest: u128,
}

impl Alike {
    #[inline]
    pub fn admits(&mut self, time: Duration) -> bool {
        let time = sortable(time);
        let is_within = time.wrapping_sub(self.from) < self.len;
        if is_within {
            self.newest = self.newest.max(time);
        }
        is_within
    }

    pub fn newest(&self) -> Duration {
        Duration::new((self.newest >> 64) as u64, self.newest as u32)
    }
}

/// Quicker to compare than a `Duration`, and quicker to make than nanoseconds.
#[inline]
fn sortable(time: Duration) -> u128 {
    (u128::from(time.as_secs()) << 64) | u128::from(time.subsec_nanos())
}

#[derive(Debug)]
pub(super) enum Late {
    Closed { time: Duration, newest: Duration },
    TooFarAhead { time: Duration, newest: Duration, limit: Duration },
}

impl fmt::Display for Late {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Closed { time, newest } => write!(
                f,
                "an item of time {time:?} is late, since its windows had closed by {newest:?}; \
                 allow more `grace`, or handle it with `late` or a `catch`"
            ),
            Self::TooFarAhead { time, newest, limit } => write!(
                f,
                "an item of time {time:?} is more than the `max_jump` of {limit:?} ahead of the \
                 newest time, {newest:?}; handle it with `late` or a `catch`"
            ),
        }
    }
}

impl Error for Late {}
