//! Which method of the operator is next, and what comes of its result.

use std::task::Context;

use super::state::{Driver, Life};
use crate::op::{Flush, Operator, dropped_on_this_thread};
use crate::record::{Mark, Record};
use crate::{BoxError, Error, ErrorKind};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Call {
    Start,
    Room,
    Items,
    Timer,
    Poll,
    Flush(Flush),
}

impl<In, O: Operator<In>> Driver<In, O> {
    #[inline]
    fn is_asked(&self) -> bool {
        self.books.as_ref().is_some_and(|books| books.is_asked(&self.out, self.arrivals.len()))
    }

    pub(super) fn next_call(
        &self,
        cx: &Context<'_>,
        may_emit: bool,
        record: &Record,
    ) -> Option<Call> {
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
        let Self { operator, arrivals, out, life, timing, .. } = self;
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
                timing.ring(out);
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
    pub(super) fn call(
        &mut self,
        call: Call,
        cx: &mut Context<'_>,
        record: &Record,
    ) -> Result<(), Error> {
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
    pub(super) fn stop(
        &mut self,
        own: Result<(), Error>,
        got_there: bool,
        record: &Record,
    ) -> Result<(), Error> {
        self.life = Life::Over;
        let earlier = self.upstream.ending().filter(|_| got_there).unwrap_or(Ok(()));
        self.upstream.close(earlier.and(own), record)
    }
}
