//! What an operator acts through.

use std::cell::OnceCell;
use std::collections::VecDeque;
use std::fmt;
use std::ops::Range;
use std::panic::UnwindSafe;
use std::time::Duration;

use super::hold::{Hold, take_lumped};
use crate::base::runtime::TimerInstant as Instant;
use crate::ledger::Trail;

/// Takes an operator's results and holds, and has its one timer.
///
/// It is [`Extend`], to emit many results faster than one by one.
pub struct Emitter<T> {
    /// The results that there is room for, up to `full_len`.
    pub(crate) ready: Vec<T>,
    full_len: usize,
    /// The others, each with the items that were released after it. Those count as held until it leaves.
    pub(crate) waiting: VecDeque<(T, u64)>,
    /// Items that were read, and have neither left nor been counted otherwise.
    pub(crate) held: u64,
    /// Since the driver last looked.
    pub(crate) skipped: u64,
    pub(crate) now: OnceCell<Instant>,
    pub(crate) deadline: Option<Instant>,
    /// For a timer of `wake_in`: how long the node has been unable to read, since the last item.
    pub(crate) delay: Option<Duration>,
    /// The timer is one of `wake_in(Duration::ZERO)`.
    pub(crate) is_prompt: bool,
    /// The sum of all such times, once a scope has a timer that they put off.
    pub(crate) stalled: Duration,
    pub(crate) counts_stalls: bool,
    /// All items that were ever released or skipped.
    pub(super) given_back: u64,
    capacity: Option<usize>,
    pub(super) is_finished: bool,
    pub(crate) trail: Option<Box<Trail>>,
    /// The results in `ready` and `waiting` that the trail has counted.
    booked: usize,
}

impl<T> Emitter<T> {
    /// Hands on a result. If there is no [`room`](Self::room) it waits in the node, which reads no
    /// more until it has left.
    #[inline]
    pub fn emit(&mut self, value: T) {
        if self.room() > 0 { self.ready.push(value) } else { self.waiting.push_back((value, 0)) }
    }

    /// Gives back items whose results have all been emitted. They are handled once those are, so emit
    /// first.
    #[inline]
    pub fn release(&mut self, hold: Hold) {
        let items = self.take_back(hold);
        match self.waiting.back_mut() {
            Some((_, released)) => *released += items,
            None => self.held = self.held.saturating_sub(items),
        }
    }

    /// Gives back items that were meant to have no result. They count as skipped.
    #[inline]
    pub fn skip(&mut self, hold: Hold) {
        let items = self.take_back(hold);
        (self.skipped, self.held) = (self.skipped + items, self.held.saturating_sub(items));
    }

    #[inline]
    fn take_back(&mut self, hold: Hold) -> u64 {
        let (items, positions) = hold.into_parts();
        self.given_back = self.given_back.wrapping_add(items);
        if self.trail.is_some() {
            self.book_leaving(items, positions);
        }
        items
    }

    #[inline(never)]
    pub(crate) fn book_leaving(&mut self, items: u64, positions: Range<u64>) {
        match self.trail_with_all_results() {
            Some(trail) if positions.is_empty() => {
                trail.add_to_lump(take_lumped());
                trail.leave_lump(items);
            }
            Some(trail) => trail.leave(positions),
            None => {}
        }
    }

    #[inline]
    pub(crate) fn trail_with_all_results(&mut self) -> Option<&mut Trail> {
        let (trail, results) = (self.trail.as_mut()?, self.ready.len() + self.waiting.len());
        trail.results += (results - std::mem::replace(&mut self.booked, results)) as u64;
        Some(trail)
    }

    /// How many more results can leave at once.
    #[inline]
    pub fn room(&self) -> usize {
        self.full_len - self.ready.len()
    }

    /// The node's [`capacity`](crate::Recipience::capacity), which is a fit bound for the items that an
    /// operator lets wait.
    pub fn capacity(&self) -> Option<usize> {
        self.capacity
    }

    /// The time on tokio's clock. It is the same for all items that were read together.
    #[inline]
    pub fn now(&self) -> Instant {
        *self.now.get_or_init(Instant::now)
    }

    /// Sets the timer for [`on_timer`](super::Operator::on_timer), replacing an earlier setting. A
    /// time too far off for the clock, such as `Duration::MAX`, cancels it.
    ///
    /// Time since the last item in which the node could not read does not count, so that a slow
    /// consumer, a full `catch` or a full budget above does not pass for silence.
    ///
    /// With a duration of zero, the call comes as soon as there is room and the operator has had the
    /// items that wait at its node, or all that it has credit for.
    #[inline]
    pub fn wake_in(&mut self, duration: Duration) {
        self.is_prompt = duration.is_zero();
        (self.deadline, self.delay) = (self.now().checked_add(duration), Some(Duration::ZERO));
    }

    /// As [`wake_in`](Self::wake_in), for a time on tokio's clock, which nothing moves.
    #[inline]
    pub fn wake_at(&mut self, instant: Instant) {
        (self.deadline, self.delay, self.is_prompt) = (Some(instant), None, false);
    }

    /// For an operator that runs others: how long the node has been unable to read, in all, while one of
    /// their timers was set. See [`Deadline`](super::Deadline).
    #[inline]
    pub fn stalled(&self) -> Duration {
        self.stalled
    }

    /// Cancels the timer, if it is set.
    #[inline]
    pub fn cancel_timer(&mut self) {
        self.deadline = None;
    }

    /// Ends the stream well, after the results of this call. The operator is not called again, and
    /// the nodes that fed only this one close.
    #[inline]
    pub fn finish(&mut self) {
        self.is_finished = true;
    }

    /// Whether [`finish`](Self::finish) was called.
    #[inline]
    pub fn is_finished(&self) -> bool {
        self.is_finished
    }

    pub(crate) fn due_at(&self) -> Option<Instant> {
        self.deadline?.checked_add(self.delay.unwrap_or_default())
    }

    /// For a pull that has room for `max` more results in `ready`. Those that have waited go first.
    #[inline]
    pub(crate) fn begin(&mut self, ready: Vec<T>, max: usize) {
        (self.full_len, self.ready) = (ready.len().saturating_add(max), ready);
        self.booked = self.ready.len() + self.waiting.len();
        self.now.take();
        while let Some((value, items)) =
            (self.room() > 0).then(|| self.waiting.pop_front()).flatten()
        {
            self.ready.push(value);
            self.held = self.held.saturating_sub(items);
        }
        if self.waiting.is_empty() {
            self.waiting.shrink_to(16);
        }
    }

    pub(crate) fn new(capacity: Option<usize>) -> Self {
        Self {
            ready: Vec::new(),
            full_len: 0,
            waiting: VecDeque::new(),
            held: 0,
            skipped: 0,
            now: OnceCell::new(),
            deadline: None,
            delay: None,
            is_prompt: false,
            stalled: Duration::ZERO,
            counts_stalls: false,
            given_back: 0,
            capacity,
            is_finished: false,
            trail: None,
            booked: 0,
        }
    }
}

impl<T: UnwindSafe> UnwindSafe for Emitter<T> {}

impl<T> Extend<T> for Emitter<T> {
    #[inline]
    fn extend<I: IntoIterator<Item = T>>(&mut self, values: I) {
        let (mut values, room) = (values.into_iter(), self.room());
        self.ready.extend(values.by_ref().take(room));
        if self.room() == 0 {
            values.for_each(|value| self.emit(value));
        }
    }
}

impl<T> fmt::Debug for Emitter<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Emitter").field("room", &self.room()).finish_non_exhaustive()
    }
}
