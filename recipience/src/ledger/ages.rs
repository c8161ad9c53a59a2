//! When the items of a watched point arrived.

use std::collections::VecDeque;
use std::time::Duration;

use crate::base::runtime::TimerInstant as Instant;

/// Arrivals within this time share a span.
const GRAIN: Duration = Duration::from_millis(1);

/// With this many spans, old ones that lie close together are joined. Even a year's leave half as many.
const MOST_SPANS: usize = 1024;

/// An item is as old as its span. So an age may be too high, by a millisecond or an eighth.
#[derive(Default)]
pub(super) struct Ages(VecDeque<Span>);

struct Span {
    start: Instant,
    end: Instant,
    /// How many had arrived by its end.
    arrived: u64,
}

impl Ages {
    pub fn stamp(&mut self, arrived: u64, handled: u64) {
        let now = Instant::now();
        match self.0.back_mut() {
            Some(last) if now < last.start + GRAIN => {
                return (last.end, last.arrived) = (now, arrived);
            }
            _ => self.0.push_back(Span { start: now, end: now, arrived }),
        }
        while self.0.front().is_some_and(|span| span.arrived <= handled) {
            self.0.pop_front();
        }
        if self.0.len() >= MOST_SPANS {
            self.thin_out(now);
        }
    }

    fn thin_out(&mut self, now: Instant) {
        let mut spans = Vec::from(std::mem::take(&mut self.0));
        spans.dedup_by(|later, earlier| {
            let is_close = (later.end - earlier.start) * 8 < now - later.end;
            if is_close {
                (earlier.end, earlier.arrived) = (later.end, later.arrived);
            }
            is_close
        });
        self.0 = spans.into();
    }

    /// Of the first item that is not among the `handled`.
    pub fn oldest(&self, handled: u64) -> Duration {
        let span = self.0.iter().find(|span| span.arrived > handled);
        span.map_or(Duration::ZERO, |span| span.start.elapsed())
    }
}
