//! One key's clone of the operator, driven by the rules that a node's own operator has.

use std::collections::VecDeque;
use std::task::Context;

use crate::BoxError;
use crate::op::{Emitter, Flush, Hold, Operator, Scope};

pub(super) struct KeysClone<T, O> {
    operator: O,
    pub scope: Scope,
    /// Those that it has had no credit for.
    #[allow(clippy::box_collection, reason = "most of a million keys have none, and pay one word")]
    waiting: Option<Box<VecDeque<(T, Hold)>>>,
    /// For when it has had those.
    owed_flush: Option<Flush>,
    /// It has more results to make, but only after its timer.
    rests: bool,
    /// It is among those that are looked at when there is room.
    pub is_listed: bool,
}

pub(super) enum Failure {
    /// For the `catch`.
    OfAnItem(BoxError),
    EndsTheNode(BoxError),
}

impl<T, O: Operator<T>> KeysClone<T, O> {
    pub fn new(operator: O) -> Self {
        let scope = Scope::default();
        Self { operator, scope, waiting: None, owed_flush: None, rests: false, is_listed: false }
    }

    #[inline]
    fn call(
        &mut self,
        out: &mut Emitter<O::Out>,
        call: impl FnOnce(&mut O, &mut Emitter<O::Out>) -> Result<(), BoxError>,
    ) -> Result<(), BoxError> {
        self.scope.run(out, |out| call(&mut self.operator, out))
    }

    pub fn start(&mut self, out: &mut Emitter<O::Out>) -> Result<(), BoxError> {
        self.call(out, O::on_start)
    }

    /// Once it has finished, a new clone takes the items that wait.
    pub fn restart(&mut self, operator: O, out: &mut Emitter<O::Out>) -> Result<(), BoxError> {
        (self.operator, self.scope, self.rests) = (operator, Scope::default(), false);
        self.start(out)
    }

    #[inline]
    pub fn waiting(&self) -> usize {
        self.waiting.as_ref().map_or(0, |items| items.len())
    }

    #[inline]
    fn takes_an_item(&self, room: usize) -> bool {
        !self.scope.is_finished() && !self.operator.has_more() && self.operator.credit(room) > 0
    }

    /// `room` is what no other clone has waited for.
    #[inline]
    pub fn offer(
        &mut self,
        (item, hold): (T, Hold),
        room: usize,
        out: &mut Emitter<O::Out>,
    ) -> Result<(), BoxError> {
        if self.waiting.is_none() && self.takes_an_item(room) {
            return self.give(item, hold, out);
        }
        self.waiting.get_or_insert_default().push_back((item, hold));
        Ok(())
    }

    #[inline]
    fn give(&mut self, item: T, hold: Hold, out: &mut Emitter<O::Out>) -> Result<(), BoxError> {
        self.scope.count(&hold);
        self.call(out, |operator, out| operator.on_item(item, hold, out))
    }

    #[inline]
    pub fn on_timer(&mut self, out: &mut Emitter<O::Out>) -> Result<(), BoxError> {
        self.rests = false;
        self.call(out, |operator, out| {
            out.cancel_timer();
            operator.on_timer(out)
        })
    }

    /// It is put off until the operator has had all its items.
    pub fn flush(&mut self, why: Flush, out: &mut Emitter<O::Out>) -> Result<(), BoxError> {
        self.owed_flush = Some(why);
        if !self.can_flush() {
            return Ok(());
        }
        self.owed_flush = None;
        self.call(out, |operator, out| {
            if why != Flush::Asked {
                out.cancel_timer();
            }
            operator.on_flush(why, out)
        })
    }

    fn can_flush(&self) -> bool {
        self.waiting.is_none() && !self.operator.has_more() && !self.scope.is_finished()
    }

    /// Whether `advance` may do something, given room.
    #[inline]
    pub fn has_work(&self) -> bool {
        if self.scope.is_finished() {
            return self.waiting.is_some();
        }
        (self.operator.has_more() && !self.rests)
            || (self.waiting.is_some() && self.takes_an_item(usize::MAX))
            || (self.owed_flush.is_some() && self.can_flush())
    }

    #[inline]
    pub fn is_busy(&self) -> bool {
        !self.scope.is_finished() && self.operator.is_busy()
    }

    /// Makes one call. There must be room.
    pub fn advance(&mut self, out: &mut Emitter<O::Out>) -> Result<(), Failure> {
        let room = out.room();
        if self.operator.has_more() {
            self.call(out, O::on_room).map_err(Failure::EndsTheNode)?;
            let was_in_vain = out.room() == room && self.operator.has_more();
            self.rests = was_in_vain && self.scope.deadline().is_some();
        } else if let Some(why) = self.owed_flush.filter(|_| self.can_flush()) {
            self.flush(why, out).map_err(Failure::EndsTheNode)?;
        } else if let Some((item, hold)) = self.next_waiting(room) {
            self.give(item, hold, out).map_err(Failure::OfAnItem)?;
        }
        Ok(())
    }

    fn next_waiting(&mut self, room: usize) -> Option<(T, Hold)> {
        let takes_one = self.takes_an_item(room);
        let next = self.waiting.as_mut().filter(|_| takes_one)?.pop_front();
        self.waiting.take_if(|items| items.is_empty());
        next
    }

    pub fn poll(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Emitter<O::Out>,
    ) -> Result<(), BoxError> {
        self.call(out, |operator, out| operator.on_poll(cx, out))
    }

    #[inline]
    pub fn can_be_forgotten(&self) -> bool {
        let keeps_something = self.scope.has_holds()
            || self.scope.deadline().is_some()
            || self.operator.has_more()
            || self.operator.is_busy();
        self.waiting.is_none() && (self.scope.is_finished() || !keeps_something)
    }
}
