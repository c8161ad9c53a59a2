//! Runs an operator: it reads the input and keeps the counts.
//!
//! While none of the operator's results waits for room, it does the first of these that applies:
//!
//! 1. The operator has more results to make: `on_room`, if there is room, unless it rests until its timer.
//! 2. A flush is asked for, and it has had all the items before that: `on_flush`.
//! 3. Items have been read, and it has credit: `on_items`.
//! 4. Its timer was due at the last look at the input, and there is room: `on_timer`.
//! 5. The input has ended, and no item is left: `on_flush`, once.
//! 6. The input may have items: it reads as many as the operator has credit for.
//! 7. The operator is busy, and was not polled since its last call: `on_poll`.

mod books;
mod calls;
mod state;
mod timing;

use std::mem;
use std::task::Context;
use std::time::Duration;

use self::books::Books;
use self::calls::Call;
pub(crate) use self::state::Driver;
use self::state::Life;
use self::timing::minds_stalls;
use super::{Feed, Stage};
use crate::Error;
use crate::base::cost::Cost;
use crate::cache::Status;
use crate::ledger::Tracing;
use crate::op::Operator;
use crate::record::{Mark, Record, Stop};

impl<In, O: Operator<In>> Driver<In, O> {
    /// Reads `work` items at most. Gives how the input stood at the last pull.
    fn run(
        &mut self,
        cx: &mut Context<'_>,
        work: &mut usize,
        record: &Record,
    ) -> Result<Status, Error> {
        let (mut calls_left, mut last_asked, mut input) = (self.out.room(), None, Status::More);
        let mut was_polled = false;
        while self.life != Life::Over {
            if let Some(call) = self.next_call(cx, calls_left.min(self.out.room()) > 0, record) {
                calls_left =
                    calls_left.saturating_sub(matches!(call, Call::Room | Call::Timer).into());
                self.call(call, cx, record)?;
                was_polled = false;
                continue;
            }
            let wanted = self.wanted(self.out.room());
            let asked = wanted.min(*work);
            // Asking for none, once, lets earlier stages go on and finds the ending.
            let is_in_vain = asked == 0 && last_asked.is_some_and(|last| last == 0 || wanted > 0);
            if is_in_vain || !matches!(input, Status::More) {
                if !self.may_poll(cx, record) || mem::replace(&mut was_polled, true) {
                    break;
                }
                self.call(Call::Poll, cx, record)?;
                continue;
            }
            let read =
                self.arrivals.refill(|empty| input = self.upstream.pull(cx, empty, asked, record));
            let has_more = matches!(input, Status::More);
            if let Some(trail) = self.out.trail.as_mut().filter(|_| read > 0) {
                self.arrivals.place_at(trail.taken);
                trail.taken += read as u64;
            }
            *work -= if has_more { asked } else { read };
            (last_asked, self.out.held) = (Some(asked), self.out.held + read as u64);
            let items_wait = has_more && matches!(self.upstream, Feed::Cache(_));
            self.timing.note_read(&mut self.out, read, items_wait);
            let has_looked = asked > 0 || !has_more || self.is_throttled();
            if self.out.deadline.is_some() && (self.rests || has_looked && self.is_free()) {
                self.timing.note_look(&self.out);
            }
            if record.flow_has(Stop::Abort) {
                self.life = Life::Over;
            }
        }
        Ok(input)
    }

    fn advance(&mut self, cx: &mut Context<'_>, record: &Record) -> Result<Status, Error> {
        let (max, busy) = (self.out.room(), record.counts.busy_nanos.get());
        if let Some(cost) = self.cost.as_ref().filter(|_| busy > self.last_pull.0) {
            cost.note(self.last_pull.1, Duration::from_nanos(busy - self.last_pull.0));
        }
        self.timing.end_stall(&mut self.out, record);
        let allowed = self.cost.as_ref().map_or(max, Cost::stride);
        let mut work = allowed;
        let has_input = matches!(self.run(cx, &mut work, record)?, Status::More);
        self.last_pull = (busy, allowed - work);
        let is_busy = self.operator.is_busy();
        if self.life == Life::Flushed && self.is_free() && !is_busy && self.out.deadline.is_none() {
            self.life = Life::Over;
            if self.out.held > 0 && matches!(self.upstream.ending(), Some(Ok(()))) {
                record.fate.mark(Mark::KeptItems);
                self.books.iter().for_each(|_| books::book_kept_items(&mut self.out, record));
            }
        }
        // The results of the operators that it runs wait in those, and not in the emitter.
        let is_clogged =
            self.out.counts_stalls && self.out.room() == 0 && self.operator.credit(0) == 0;
        let is_stalled = || is_clogged || !self.is_free() || record.is_held_back(cx.waker());
        if self.life == Life::Running && !self.rests && minds_stalls(&self.out) {
            if is_stalled() {
                self.timing.begin_stall(&self.out);
            } else if self.is_below_a_budget && !is_busy && !self.is_throttled() {
                // One that holds a flush up until its timer must not wait for the budget in turn.
                self.timing.mind_budgets(record);
            }
        }
        if self.life == Life::Over || !self.out.waiting.is_empty() {
            return Ok(self.last_status());
        } else if self.operator.has_more() && !self.rests {
            self.tally.set(self.arrivals.len(), false);
            let is_held_back = record.is_held_back(cx.waker());
            return Ok(if is_held_back { Status::Pending } else { Status::More });
        }
        let room = self.out.room().max(1);
        let can_take_one = !self.rests && self.arrivals.len() > 0 && self.operator.credit(room) > 0;
        let can_read = has_input && self.wanted(room) > 0;
        if can_read && max == 0 && allowed > 0 && work == 0 {
            // `More` would wait for room, which reading does not need.
            cx.waker().wake_by_ref();
        }
        let can_go_on = can_take_one || can_read || self.timer_is_due();
        if !can_go_on {
            self.timing.wake_when_due(&self.out, cx, record);
        }
        // Waiting for its turn is what a limiter is busy with.
        let waits_for_itself = is_busy || self.rests || self.is_throttled();
        self.tally.set(self.arrivals.len(), !can_go_on && waits_for_itself);
        let needs_room = is_clogged || (self.out.room() == 0 && self.may_poll(cx, record));
        Ok(if can_go_on || needs_room { Status::More } else { Status::Pending })
    }

    /// For when only the results that wait, and the ending, may be left.
    fn last_status(&mut self) -> Status {
        self.tally.set(self.arrivals.len(), false);
        // There is no ending yet if an abort came from another thread. That drops this stage.
        let ending = self.upstream.ending().map_or(Status::Pending, Status::End);
        if self.out.waiting.is_empty() { ending } else { Status::More }
    }
}

impl<In: Send, O: Operator<In>> Stage<O::Out> for Driver<In, O> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<O::Out>,
        max: usize,
        record: &Record,
    ) -> Status {
        self.out.begin(mem::take(out), max);
        self.out.trail.iter().for_each(|trail| trail.listen(cx.waker()));
        let status = record.catch(|| self.advance(cx, record)).and_then(|status| status);
        let status = status.unwrap_or_else(|error| {
            self.books.iter_mut().for_each(|books| books.end_call());
            record.announce(&error);
            let _ = self.stop(Err(error), self.life == Life::Flushed, record);
            self.last_status()
        });
        if let Some(books) = &mut self.books {
            // What it holds once it is over is lost rather than kept, which its node's ending shows.
            let may_answer = self.life != Life::Over && (self.rests || !self.operator.has_more());
            let will_be_asked = self.life == Life::Running && !self.rests;
            let is_awaited = self.operator.is_busy() && !self.switches;
            let may_answer = may_answer && !(is_awaited && books.holds_asked(&self.out));
            books.publish(&mut self.out, self.arrivals.len(), may_answer, will_be_asked);
        }
        *out = mem::take(&mut self.out.ready);

        record.counts.skipped.add(mem::take(&mut self.out.skipped) as usize);
        let kept = (self.out.held as usize).saturating_sub(self.arrivals.len());
        self.tally.keep(kept, self.out.deadline.is_some() || self.operator.is_busy());
        status
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        self.upstream.trace(tracing);
        self.books = Some(Books::open(&mut self.out, tracing));
    }

    fn is_spent(&self) -> bool {
        let keeps_nothing = self.cost.is_none() && self.out.held == 0 && self.is_free();
        keeps_nothing && !self.operator.is_busy() && self.upstream.is_spent()
    }

    fn len(&self) -> usize {
        self.upstream.len() + self.out.waiting.len() + usize::from(self.operator.has_more())
    }
}
