//! When the items of a watched point arrived.

use std::collections::VecDeque;
use std::time::Duration;

use crate::base::runtime::TimerInstant as Instant;

/// Arrivals within this time share a stamp.
const GRAIN: Duration = Duration::from_millis(1);

/// With this many stamps, old ones that lie close together are joined. Even a year's leave half as many.
const MOST_STAMPS: usize = 1024;

/// Each stamp has how many had arrived by its end, and when it began. So an age may be too high, by a
/// millisecond or an eighth, and is never too low.
#[derive(Default)]
pub(super) struct Ages(VecDeque<(u64, Instant)>);

impl Ages {
    pub fn stamp(&mut self, arrived: u64, handled: u64) {
        let now = Instant::now();
        match self.0.back_mut() {
            Some((count, since)) if now < *since + GRAIN => return *count = arrived,
            _ => self.0.push_back((arrived, now)),
        }
        while self.0.front().is_some_and(|&(count, _)| count <= handled) {
            self.0.pop_front();
        }
        if self.0.len() >= MOST_STAMPS {
            self.thin_out(now);
        }
    }

    fn thin_out(&mut self, now: Instant) {
        let mut stamps = Vec::from(std::mem::take(&mut self.0));
        stamps.dedup_by(|later, earlier| {
            let is_close = (later.1 - earlier.1) * 8 < now - later.1;
            earlier.0 = if is_close { later.0 } else { earlier.0 };
            is_close
        });
        self.0 = stamps.into();
    }

    /// Of the first item that is not among the `handled`.
    pub fn oldest(&self, handled: u64) -> Duration {
        let stamp = self.0.iter().find(|&&(count, _)| count > handled);
        stamp.map_or(Duration::ZERO, |(_, since)| since.elapsed())
    }
}
