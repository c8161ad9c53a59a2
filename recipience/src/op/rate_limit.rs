//! Lets a number of items pass in any span of time.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::time::Instant;

use super::{Emitter, Hold, Items, Operator, Shape};
use crate::BoxError;

/// The log has about this many entries at most, and that costs as small a share of the rate.
const ENTRIES: u32 = 256;

/// In a shorter span than this, the millisecond by which a timer is late would cost much of the rate.
const SHORTEST_EXACT_SPAN: Duration = Duration::from_millis(50);

/// A timer that is later than this was held up by the consumer, and that time is not made up for.
const MOST_TIMER_LAG: Duration = Duration::from_millis(20);

/// For a span that is too long for the clock.
const NEVER: Duration = Duration::from_secs(30 * 365 * 24 * 3600);

/// [`Recipience::rate_limit`](crate::Recipience::rate_limit) as a value.
///
/// # Panics
///
/// If `items` or `per` is zero.
#[track_caller]
pub fn rate_limit(items: usize, per: Duration) -> RateLimit {
    assert!(items > 0, "`rate_limit` needs a rate of at least 1");
    assert!(!per.is_zero(), "`rate_limit` needs a duration above zero");
    RateLimit { limit: items, span: per, log: VecDeque::new(), in_log: 0, lag: Duration::ZERO }
}

/// The operator that [`rate_limit`] makes.
#[derive(Clone, Debug)]
#[must_use = "an operator does nothing until it is applied or wired"]
pub struct RateLimit {
    limit: usize,
    span: Duration,
    /// What has passed within the span, oldest first.
    log: VecDeque<Passed>,
    in_log: usize,
    /// How late the last timer was. Items are logged as if it had been on time.
    lag: Duration,
}

#[derive(Clone, Debug)]
struct Passed {
    items: usize,
    first: Instant,
    last: Instant,
}

impl RateLimit {
    fn next_turn(&self) -> Option<Instant> {
        self.log.front()?.last.checked_add(self.span)
    }

    fn forget_old(&mut self, now: Instant) {
        while self.next_turn().is_some_and(|turn| turn <= now) {
            self.in_log -= self.log.pop_front().map_or(0, |oldest| oldest.items);
        }
    }

    fn pass<T>(
        &mut self,
        (passing, hold): (impl ExactSizeIterator<Item = T>, Hold),
        out: &mut Emitter<T>,
    ) {
        let (items, now) = (passing.len(), out.now() - self.lag);
        out.extend(passing);
        out.release(hold);
        self.forget_old(now);
        self.in_log += items;
        match self.log.back_mut().filter(|newest| now - newest.first <= self.span / ENTRIES) {
            Some(newest) => (newest.items, newest.last) = (newest.items + items, now),
            None => self.log.push_back(Passed { items, first: now, last: now }),
        }
        self.set_timer(out);
    }

    /// Below the limit it is set for when the log has run out, so that `per_key` remembers it until then.
    fn set_timer<T>(&self, out: &mut Emitter<T>) {
        let Some(newest) = self.log.back() else { return };
        let run_out = || newest.last.checked_add(self.span.saturating_add(MOST_TIMER_LAG));
        let due = if self.in_log >= self.limit { self.next_turn() } else { run_out() };
        out.wake_at(due.unwrap_or_else(|| out.now() + NEVER));
    }
}

impl<T: Send + 'static> Operator<T> for RateLimit {
    type Out = T;

    fn on_item(&mut self, item: T, hold: Hold, out: &mut Emitter<T>) -> Result<(), BoxError> {
        self.pass(([item].into_iter(), hold), out);
        Ok(())
    }

    fn on_items(&mut self, items: &mut Items<T>, out: &mut Emitter<T>) -> Result<(), BoxError> {
        self.pass(items.take_all(), out);
        Ok(())
    }

    fn on_timer(&mut self, out: &mut Emitter<T>) -> Result<(), BoxError> {
        let turn = self.next_turn().filter(|_| self.in_log >= self.limit);
        let lag = turn.map(|turn| out.now() - turn);
        let is_made_up = |lag: &Duration| self.span < SHORTEST_EXACT_SPAN && *lag <= MOST_TIMER_LAG;
        self.lag = lag.filter(is_made_up).unwrap_or_default();
        self.forget_old(out.now() - self.lag);
        self.set_timer(out);
        Ok(())
    }

    fn shape(&self) -> Shape {
        Shape::Paces
    }

    fn credit(&self, room: usize) -> usize {
        room.min(self.limit.saturating_sub(self.in_log))
    }
}
