//! Runs an operator: it reads the input, keeps the counts and the timer, and decides what to call.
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

use std::mem;
use std::sync::Arc;
use std::task::Context;
use std::time::Duration;

use self::books::Books;
use super::{Feed, Stage};
use crate::base::cost::Cost;
use crate::base::runtime::{Timer, TimerInstant};
use crate::cache::{Status, chunk_len};
use crate::ledger::Tracing;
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
    Poll,
    Flush(Flush),
}

pub(crate) struct Driver<In, O: Operator<In>> {
    upstream: Feed<In>,
    arrivals: Items<In>,
    operator: O,
    out: Emitter<O::Out>,
    life: Life,
    timer: Timer,
    /// Items that have waited come before the timer, so that backpressure does not pass for silence.
    last_look: Option<TimerInstant>,
    /// Its input is a cache that the last read did not empty.
    items_wait: bool,
    /// While it cannot read, and that delays its timer.
    deaf_since: Option<TimerInstant>,
    /// It has more results to make, but only after its timer.
    rests: bool,
    /// For an operator that reads many items for a result, where demand is no measure of its work.
    cost: Option<Cost>,
    /// The node's busy time as the last pull began, and the items that it read. The pump times pulls.
    last_pull: (u64, usize),
    /// While the operator waits for its timer, one item is read ahead, since an ending may come instead.
    may_peek: bool,
    tally: Tally,
    /// With the trail, which the emitter has.
    books: Option<Box<Books>>,
}

impl<In, O: Operator<In>> Driver<In, O> {
    pub fn new(
        upstream: Feed<In>,
        operator: O,
        may_peek: bool,
        capacity: Option<usize>,
        record: &Arc<Record>,
    ) -> Self {
        let reads_on = matches!(operator.shape(), Shape::Gathers | Shape::Folds | Shape::Switches);
        Self {
            // A cache shows its ending without giving an item.
            may_peek: may_peek && !matches!(upstream, Feed::Cache(_)),
            upstream,
            arrivals: Items::new(),
            operator,
            out: Emitter::new(capacity),
            life: Life::New,
            timer: Timer::default(),
            last_look: None,
            items_wait: false,
            deaf_since: None,
            rests: false,
            cost: reads_on.then(Cost::default),
            last_pull: (0, 0),
            tally: Tally::new(record),
            books: None,
        }
    }

    /// It takes nothing before its timer, whatever room there is.
    fn is_throttled(&self) -> bool {
        self.out.deadline.is_some() && self.operator.credit(self.out.room().max(1)) == 0
    }

    fn timer_is_due(&self) -> bool {
        if self.out.is_prompt && self.out.deadline.is_some() {
            let reads_on = self.items_wait && self.wanted(self.out.room()) > 0;
            return self.out.waiting.is_empty() && !reads_on;
        }
        self.out.due_at().is_some_and(|due| Some(due) <= self.last_look)
    }

    fn is_free(&self) -> bool {
        self.out.waiting.is_empty() && !self.operator.has_more()
    }

    #[inline]
    fn may_poll(&self, cx: &Context<'_>, record: &Record) -> bool {
        self.operator.is_busy() && self.out.waiting.is_empty() && !record.is_held_back(cx.waker())
    }

    #[inline]
    fn is_asked(&self) -> bool {
        self.books.as_ref().is_some_and(|books| books.is_asked(&self.out, self.arrivals.len()))
    }

    fn next_call(&self, cx: &Context<'_>, may_emit: bool, record: &Record) -> Option<Call> {
        let has_items = self.arrivals.len() > 0;
        if self.life == Life::New {
            Some(Call::Start)
        } else if !self.out.waiting.is_empty() {
            // Otherwise an operator with a result for each item would never find room for its timer.
            self.timer_is_due().then_some(Call::Timer)
        } else if self.rests {
            (may_emit && self.timer_is_due()).then_some(Call::Timer)
        } else if self.operator.has_more() {
            (may_emit && !record.is_held_back(cx.waker())).then_some(Call::Room)
        } else if self.is_asked() && self.life == Life::Running {
            Some(Call::Flush(Flush::Asked))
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
    fn invoke(&mut self, call: Call, cx: &mut Context<'_>) -> Result<(), BoxError> {
        let Self { operator, arrivals, out, life, last_look, .. } = self;
        match call {
            Call::Start => {
                *life = Life::Running;
                operator.on_start(out)
            }
            Call::Room => operator.on_room(out),
            Call::Poll => operator.on_poll(cx, out),
            Call::Items => {
                let offered = arrivals.len();
                let result = operator.on_items(arrivals, out);
                assert!(arrivals.len() < offered, "`on_items` must take at least one item");
                result
            }
            Call::Timer => {
                (out.deadline, *last_look) = (None, last_look.filter(|_| out.room() > 0));
                operator.on_timer(out)
            }
            Call::Flush(Flush::Asked) => operator.on_flush(Flush::Asked, out),
            Call::Flush(why) => {
                (*life, out.deadline) = (Life::Flushed, None);
                operator.on_flush(why, out)
            }
        }
    }

    /// The holds that it drops count as dropped, but for that of an item whose error is caught.
    fn call(&mut self, call: Call, cx: &mut Context<'_>, record: &Record) -> Result<(), Error> {
        let (before, room) = (dropped_on_this_thread(), self.out.room());
        let mut caught = 0;
        if let Some(books) = &mut self.books {
            books.begin_call(&self.out, self.arrivals.len(), call == Call::Flush(Flush::Asked));
        }
        match self.invoke(call, cx).map_err(|cause| record.label(ErrorKind::Convert, cause)) {
            Ok(()) => {}
            Err(error) if call == Call::Poll => caught = record.set_aside(error).map(|()| 1)?,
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
        let dropped = dropped_on_this_thread().wrapping_sub(before).min(self.out.held);
        self.out.held -= dropped;
        record.count_dropped(dropped.saturating_sub(caught) as usize);
        if let Some(books) = &mut self.books {
            let is_drained = call == Call::Flush(Flush::Drained);
            books.book_call(&mut self.out, caught > 0, is_drained, record);
        }
        let was_in_vain = call == Call::Room && self.out.room() == room;
        let stays_at_rest = call == Call::Poll && self.rests;
        self.rests = (was_in_vain || stays_at_rest)
            && self.out.deadline.is_some()
            && self.operator.has_more();
        let is_past_the_items = call != Call::Items && self.arrivals.len() == 0;
        if self.out.is_finished() { self.stop(Ok(()), is_past_the_items, record) } else { Ok(()) }
    }

    /// An error of the input stays, if the operator has got as far as that.
    fn stop(
        &mut self,
        own: Result<(), Error>,
        got_there: bool,
        record: &Record,
    ) -> Result<(), Error> {
        self.life = Life::Over;
        let earlier = self.upstream.ending().filter(|_| got_there).unwrap_or(Ok(()));
        self.upstream.close(earlier.and(own), record)
    }

    /// How many items it would read now, were there no limit to its work.
    fn wanted(&self, room: usize) -> usize {
        match self.is_free() && self.arrivals.len() == 0 {
            true if self.is_throttled() => self.may_peek.into(),
            true => self.operator.credit(room).min(chunk_len::<In>()),
            false => 0,
        }
    }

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
            self.items_wait = has_more && matches!(self.upstream, Feed::Cache(_));
            if let Some(trail) = self.out.trail.as_mut().filter(|_| read > 0) {
                self.arrivals.place_at(trail.taken);
                trail.taken += read as u64;
            }
            *work -= if has_more { asked } else { read };
            (last_asked, self.out.held) = (Some(asked), self.out.held + read as u64);
            self.out.delay =
                self.out.delay.map(|delay| if read > 0 { Duration::ZERO } else { delay });
            self.out.now.take();
            let has_looked = asked > 0 || !has_more || self.is_throttled();
            if self.out.deadline.is_some() && (self.rests || has_looked && self.is_free()) {
                self.last_look = Some(self.out.now());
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
        if let Some(deaf_for) = self.deaf_since.take().map(|since| self.out.now() - since) {
            self.out.delay = self.out.delay.map(|delay| delay + deaf_for);
            self.out.stalled += deaf_for;
        }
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
        let minds_stalls = self.out.delay.is_some() || self.out.counts_stalls;
        let can_be_delayed = minds_stalls && self.out.deadline.is_some() && !self.rests;
        let is_deaf = || !self.is_free() || record.is_held_back(cx.waker());
        if self.life == Life::Running && can_be_delayed && is_deaf() {
            self.deaf_since = Some(self.out.now());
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
            match self.out.due_at().filter(|_| self.deaf_since.is_none()) {
                // tokio would round it up to its next millisecond.
                Some(due) if self.out.now.get() >= Some(&due) => cx.waker().wake_by_ref(),
                due => self.timer.wake_at(due, cx),
            }
        }
        // Waiting for its turn is what a limiter is busy with.
        let waits_for_itself = is_busy || self.rests || self.is_throttled();
        self.tally.set(self.arrivals.len(), !can_go_on && waits_for_itself);
        let needs_room = self.out.room() == 0 && self.may_poll(cx, record);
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
            let may_answer =
                may_answer && !(self.operator.is_busy() && books.holds_asked(&self.out));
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

impl<In, O: Operator<In>> Drop for Driver<In, O> {
    fn drop(&mut self) {
        // Any other result is counted by the items that it was made of.
        let for_no_item = self.out.waiting.iter().rev().take_while(|(_, items)| *items == 0);
        let released: u64 = self.out.waiting.iter().map(|(_, items)| items).sum();
        if self.out.held <= released + self.arrivals.len() as u64 {
            self.tally.record.count_dropped(for_no_item.count());
        }
    }
}
