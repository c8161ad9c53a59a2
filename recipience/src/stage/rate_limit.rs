//! Lets a number of items pass in any span of time.

use std::collections::VecDeque;
use std::task::Context;
use std::time::Duration;

use tokio::time::Instant;

use super::timer::Timer;
use super::{Feed, Stage};
use crate::Error;
use crate::cache::Status;
use crate::record::Record;

/// The log has about this many entries at most, and that costs as small a share of the rate.
const ENTRIES: u32 = 256;

/// How late tokio's timers may be.
const TIMER_LAG: Duration = Duration::from_millis(2);

/// In a shorter span than this, that lag would cost more than a twentieth of the rate.
const SHORTEST_TIMED_SPAN: Duration = Duration::from_millis(50);

pub(crate) struct RateLimit<T> {
    upstream: Feed<T>,
    limit: usize,
    span: Duration,
    /// What has passed within the span, oldest first.
    log: VecDeque<Passed>,
    in_log: usize,
    timer: Timer,
    last_look: Option<Instant>,
}

struct Passed {
    items: usize,
    first: Instant,
    last: Instant,
}

impl<T> RateLimit<T> {
    pub fn new(upstream: Feed<T>, limit: usize, span: Duration) -> Self {
        Self {
            upstream,
            limit,
            span,
            log: VecDeque::new(),
            in_log: 0,
            timer: Timer::new(),
            last_look: None,
        }
    }

    fn forget_old(&mut self, now: Instant) {
        while let Some(oldest) = self.log.front().filter(|oldest| now - oldest.last >= self.span) {
            self.in_log -= oldest.items;
            self.log.pop_front();
        }
    }

    fn note(&mut self, items: usize) {
        let now = Instant::now();
        self.in_log += items;
        match self.log.back_mut().filter(|newest| now - newest.first <= self.span / ENTRIES) {
            Some(newest) => (newest.items, newest.last) = (newest.items + items, now),
            None => self.log.push_back(Passed { items, first: now, last: now }),
        }
    }

    fn wait(&mut self, now: Instant, cx: &mut Context<'_>, record: &Record) -> Result<(), Error> {
        let mut deadline = self.log.front().and_then(|oldest| oldest.last.checked_add(self.span));
        // A clock that has not moved is paused, and moves only for a timer.
        if self.span < SHORTEST_TIMED_SPAN && self.last_look.replace(now) != Some(now) {
            deadline = deadline.and_then(|deadline| deadline.checked_sub(TIMER_LAG));
            if deadline.is_none_or(|early| early <= now) {
                cx.waker().wake_by_ref();
                return Ok(());
            }
        }
        self.timer.wake_at(deadline, cx, record)
    }
}

impl<T: Send> Stage<T> for RateLimit<T> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
        record: &Record,
    ) -> Status {
        let (now, before) = (Instant::now(), out.len());
        self.forget_old(now);
        let mut status = self.upstream.pull(cx, out, max.min(self.limit - self.in_log), record);
        if out.len() > before {
            self.note(out.len() - before);
            if self.in_log == self.limit && matches!(status, Status::More) {
                // An ending needs no turn.
                status = self.upstream.pull(cx, out, 0, record);
            }
        }
        if self.in_log < self.limit || !matches!(status, Status::More) {
            return status;
        }
        self.wait(now, cx, record)
            .map_or_else(|panic| Status::End(Err(panic)), |()| Status::Pending)
    }
}
