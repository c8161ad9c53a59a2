//! Runs an operator: it reads the input, keeps the counts and the timer, and decides what to call.
//!
//! While none of the operator's results waits for room, it does the first of these that applies:
//!
//! 1. The operator has more results to make: `on_room`, if there is room.
//! 2. Items have been read, and it has credit: `on_items`.
//! 3. Its timer is due, and there is room: `on_timer`.
//! 4. The input has ended, and no item is left: `on_flush`, once.
//! 5. The input may have items: it reads as many as the operator has credit for.

use std::mem;
use std::sync::Arc;
use std::task::Context;

use super::{Feed, Stage};
use crate::base::cost::Cost;
use crate::base::runtime::{self, Timer};
use crate::cache::{Status, chunk_len};
use crate::op::{Emitter, Flush, Items, Operator, Shape, dropped_on_this_thread};
use crate::record::{Mark, Record, Stop, Tally};
use crate::{BoxError, Error, ErrorKind};

#[derive(Clone, Copy, PartialEq)]
enum Life {
    New,
    Running,
    Flushed,
    /// It is not called again, and `upstream` has the ending.
    Over,
}

#[derive(Clone, Copy, PartialEq)]
enum Call {
    Start,
    Room,
    Items,
    Timer,
    Flush(Flush),
}

pub(crate) struct Driver<In, O: Operator<In>> {
    upstream: Feed<In>,
    arrivals: Items<In>,
    operator: O,
    out: Emitter<O::Out>,
    life: Life,
    timer: Timer,
    /// Items that were read, and have neither left nor been counted otherwise.
    held: u64,
    /// For an operator that reads many items for a result, where demand is no measure of its work.
    cost: Option<Cost>,
    /// While the operator waits for its timer, one item is read ahead, since an ending may come instead.
    may_peek: bool,
    tally: Tally,
}

impl<In, O: Operator<In>> Driver<In, O> {
    pub fn new(
        upstream: Feed<In>,
        operator: O,
        shape: Shape,
        may_peek: bool,
        record: &Arc<Record>,
    ) -> Self {
        Self {
            // A cache shows its ending without giving an item.
            may_peek: may_peek && !matches!(upstream, Feed::Cache(_)),
            upstream,
            arrivals: Items::of(Vec::new()),
            operator,
            out: Emitter::new(),
            life: Life::New,
            timer: Timer::default(),
            held: 0,
            cost: matches!(shape, Shape::Gathers | Shape::Folds).then(Cost::default),
            tally: Tally::new(record),
        }
    }

    /// It takes nothing before its timer, whatever room there is.
    fn is_throttled(&self) -> bool {
        self.out.deadline.is_some() && self.operator.credit(self.out.room().max(1)) == 0
    }

    fn timer_is_due(&self) -> bool {
        self.out.deadline.is_some_and(|deadline| deadline <= self.out.now())
    }

    fn is_free(&self) -> bool {
        self.out.waiting.is_empty() && !self.operator.has_more()
    }

    fn next_call(&self, cx: &Context<'_>, may_emit: bool, record: &Record) -> Option<Call> {
        let has_items = self.arrivals.len() > 0;
        if self.life == Life::New {
            Some(Call::Start)
        } else if !self.is_free() {
            (may_emit && !record.is_held_back(cx.waker())).then_some(Call::Room)
        } else if has_items && self.operator.credit(self.out.room()) > 0 {
            Some(Call::Items)
        } else if may_emit && self.timer_is_due() {
            Some(Call::Timer)
        } else {
            let ending =
                self.upstream.ending().filter(|_| self.life == Life::Running && !has_items);
            Some(Call::Flush(match ending? {
                Ok(()) if record.fate.is(Mark::Drained) => Flush::Drained,
                Ok(()) => Flush::Done,
                Err(_) => Flush::Failed,
            }))
        }
    }

    #[inline]
    fn invoke(&mut self, call: Call) -> Result<(), BoxError> {
        let Self { operator, arrivals, out, life, .. } = self;
        match call {
            Call::Start => {
                *life = Life::Running;
                operator.on_start(out)
            }
            Call::Room => operator.on_room(out),
            Call::Items => {
                let offered = arrivals.len();
                let result = operator.on_items(arrivals, out);
                assert!(arrivals.len() < offered, "`on_items` must take at least one item");
                result
            }
            Call::Timer => {
                out.deadline = None;
                operator.on_timer(out)
            }
            Call::Flush(why) => {
                (*life, out.deadline) = (Life::Flushed, None);
                operator.on_flush(why, out)
            }
        }
    }

    /// The holds that it drops count as dropped, but for that of an item whose error is caught.
    fn call(&mut self, call: Call, record: &Record) -> Result<(), Error> {
        let before = dropped_on_this_thread();
        let mut caught = 0;
        match self.invoke(call).map_err(|cause| record.label(ErrorKind::Convert, cause)) {
            Ok(()) => {}
            Err(error) if call != Call::Items => return Err(record.blame(error)),
            Err(error) => match record.set_aside(error) {
                Ok(()) => caught = 1,
                // As after a convert's error, what it has kept may still go out.
                Err(error) => {
                    record.announce(&error);
                    let _ = self.upstream.close(Err(error.clone()), record);
                    if self.out.is_finished() {
                        return Err(error);
                    }
                    self.arrivals.by_ref().for_each(drop);
                }
            },
        }
        let dropped = dropped_on_this_thread().wrapping_sub(before).min(self.held);
        self.held -= dropped;
        record.count_dropped(dropped.saturating_sub(caught) as usize);
        if self.out.is_finished() { self.stop(Ok(()), record) } else { Ok(()) }
    }

    /// An error of the input stays, if the operator has been told of it.
    fn stop(&mut self, ending: Result<(), Error>, record: &Record) -> Result<(), Error> {
        let has_heard = mem::replace(&mut self.life, Life::Over) == Life::Flushed;
        let earlier = self.upstream.ending().filter(|_| has_heard).unwrap_or(Ok(()));
        self.upstream.close(earlier.and(ending), record)
    }

    /// Reads `work` items at most. Says whether the input may have more.
    fn run(
        &mut self,
        cx: &mut Context<'_>,
        work: &mut usize,
        record: &Record,
    ) -> Result<bool, Error> {
        let (mut emitting_calls, mut last_asked, mut has_input) = (self.out.room(), None, true);
        while self.life != Life::Over {
            if let Some(call) = self.next_call(cx, emitting_calls.min(self.out.room()) > 0, record)
            {
                emitting_calls -= usize::from(matches!(call, Call::Room | Call::Timer));
                self.call(call, record)?;
                continue;
            }
            let credit = match self.is_free() && self.arrivals.len() == 0 {
                true if self.is_throttled() => self.may_peek.into(),
                true => self.operator.credit(self.out.room()),
                false => 0,
            };
            let asked = credit.min(*work).min(chunk_len::<In>());
            // Asking for none lets earlier stages go on, and finds the ending.
            let is_in_vain = asked == 0 && last_asked.is_some_and(|last| last == 0 || credit > 0);
            if !has_input || is_in_vain {
                break;
            }
            let is_refilled = self.arrivals.len() == 0;
            let mut buffer = if is_refilled { self.arrivals.take_buffer() } else { Vec::new() };
            has_input = self.upstream.read(cx, &mut buffer, asked, record);
            *work -= if has_input { asked } else { buffer.len() };
            (last_asked, self.held) = (Some(asked), self.held + buffer.len() as u64);
            if is_refilled {
                self.arrivals = Items::of(buffer);
            }
            self.out.now.take();
            if record.flow_has(Stop::Abort) {
                self.life = Life::Over;
            }
        }
        Ok(has_input)
    }

    fn advance(
        &mut self,
        cx: &mut Context<'_>,
        max: usize,
        record: &Record,
    ) -> Result<Status, Error> {
        let (allowed, began) = match &self.cost {
            Some(cost) => (cost.stride(), Some(runtime::now())),
            None => (max, None),
        };
        let mut work = allowed;
        let has_input = self.run(cx, &mut work, record)?;
        if let Some((cost, began)) = self.cost.as_ref().zip(began).filter(|_| work < allowed) {
            cost.note(allowed - work, runtime::now() - began);
        }
        let is_through =
            self.life == Life::Flushed && self.is_free() && self.out.deadline.is_none();
        if is_through || self.life == Life::Over {
            self.life = Life::Over;
            return Ok(self.last_status());
        } else if !self.is_free() || self.timer_is_due() {
            let is_held_back = self.out.waiting.is_empty()
                && self.operator.has_more()
                && record.is_held_back(cx.waker());
            return Ok(if is_held_back { Status::Pending } else { Status::More });
        }
        let has_items = self.arrivals.len() > 0;
        let would_take = self.operator.credit(self.out.room().max(1)) > 0;
        let would_peek = self.may_peek && !has_items && self.is_throttled();
        if !(has_input || has_items) || !(would_take || would_peek) {
            self.timer.wake_at(self.out.deadline, cx);
            return Ok(Status::Pending);
        }
        if max == 0 && allowed > 0 && work == 0 {
            // `More` would wait for room, which reading does not need.
            cx.waker().wake_by_ref();
        }
        Ok(Status::More)
    }

    fn last_status(&self) -> Status {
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
        let status = record.catch(|| self.advance(cx, max, record)).and_then(|status| status);
        let status = status.unwrap_or_else(|error| {
            record.announce(&error);
            let _ = self.stop(Err(error), record);
            self.last_status()
        });
        *out = mem::take(&mut self.out.ready);

        let skipped = mem::take(&mut self.out.skipped);
        record.counts.skipped.add(skipped as usize);
        self.held = self.held.saturating_sub(skipped + mem::take(&mut self.out.released));
        let unread = self.arrivals.len();
        self.tally.keep((self.held as usize).saturating_sub(unread));
        // Waiting for its turn is what a limiter is busy with.
        let is_limiting = matches!(status, Status::Pending) && self.is_throttled();
        self.tally.set(unread, is_limiting);
        status
    }

    fn is_spent(&self) -> bool {
        let keeps_nothing = self.cost.is_none() && self.held == 0 && self.out.waiting.is_empty();
        keeps_nothing && self.upstream.is_spent()
    }

    fn len(&self) -> usize {
        self.upstream.len() + self.out.waiting.len() + usize::from(self.operator.has_more())
    }
}

impl<In, O: Operator<In>> Drop for Driver<In, O> {
    fn drop(&mut self) {
        let for_no_item = self.out.waiting.iter().filter(|(_, items)| *items == 0);
        self.tally.record.count_dropped(for_no_item.count());
    }
}
