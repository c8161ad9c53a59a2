//! Runs a clone of an operator for each key.

mod clone;
mod table;
mod timers;

use std::fmt;
use std::hash::Hash;
use std::task::Context;

use smallvec::SmallVec;

use self::clone::Failure;
use self::table::Table;
use super::{Emitter, Flush, Hold, Items, Operator, Shape};
use crate::BoxError;

/// In a node with no capacity.
const MOST_WAITING: usize = 1024;

/// In one call, so that the flow's task can yield while keys go that have no result.
const MOST_TIMERS: usize = 128;

/// So that the misses of a large table overlap. See the row "debounce, a million keys at once".
const LOOKED_UP_TOGETHER: usize = 16;

/// Gives each key its own clone of `operator`, which may be [your own](crate::manual::operators). The
/// results of all keys go out as one stream, and those of each key keep their order.
///
/// ```
/// use futures::TryStreamExt;
/// use recipience::{op, source};
/// use std::time::Duration;
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
/// let rows = source::iter([("a", 1), ("b", 2), ("a", 3)]);
/// let batch = op::batch(100, Duration::from_secs(1));
/// let tables = rows.apply(op::per_key(|row: &(&str, u32)| row.0, batch)).into_outlet();
/// assert_eq!(tables.try_collect::<Vec<_>>().await?, [vec![("a", 1), ("a", 3)], vec![("b", 2)]]);
/// # Ok(()) }
/// ```
///
/// A clone that has no [`Hold`] and no timer is forgotten, and so is one that has
/// [finished](Emitter::finish). The key's next item gets a new one. So memory follows the live keys, and an
/// operator that must remember something, such as a count, keeps its timer set for as long as that holds.
///
/// Items that a clone does not take yet, as with [`rate_limit`](super::rate_limit), wait beside it and hold
/// up no other key. The node stops reading once as many wait as its
/// [`capacity`](crate::Recipience::capacity), or 1,024 if it has none. It also stops after so many new keys
/// while timers are overdue, so behind a slow consumer the keys do not pile up.
///
/// A timer of [`wake_in`](Emitter::wake_in) stands still while results wait for a slow consumer, since the
/// key's next item may be among those that the node cannot read.
pub fn per_key<T, K, F, O>(key: F, operator: O) -> PerKey<T, K, F, O>
where
    K: Hash + Eq + Clone,
    F: FnMut(&T) -> K,
    O: Operator<T> + Clone,
{
    PerKey { key, operator, table: Table::default(), limit: MOST_WAITING, surplus: 0, fatal: None }
}

/// The operator that [`per_key`] makes. A clone has its settings and no keys.
#[must_use = "an operator does nothing until it is applied or wired"]
pub struct PerKey<T, K, F, O> {
    key: F,
    /// It is only cloned, and asked what a new key would take.
    operator: O,
    table: Table<T, K, O>,
    limit: usize,
    /// While timers are overdue, by how many the keys have grown.
    surplus: usize,
    /// From `on_poll`, whose own errors a `catch` would take. `on_room` gives it.
    fatal: Option<BoxError>,
}

impl<T, K, F, O> PerKey<T, K, F, O>
where
    K: Hash + Eq + Clone,
    F: FnMut(&T) -> K,
    O: Operator<T> + Clone,
{
    #[inline]
    fn look_up(&mut self, item: &T) -> (K, Option<usize>) {
        let key = (self.key)(item);
        let slot = self.table.slot_of(&key);
        (key, slot)
    }

    #[inline]
    fn take(
        &mut self,
        (key, slot): (K, Option<usize>),
        item: (T, Hold),
        out: &mut Emitter<O::Out>,
    ) -> Result<(), BoxError> {
        let (slot, is_new) = self.table.find(key, slot, || self.operator.clone());
        let room = if self.table.listed() > 0 { 0 } else { out.room() };
        self.table.change(slot, |clone| {
            if is_new {
                clone.start(out)?;
            }
            clone.offer(item, room, out)
        })
    }

    /// For all that may change a clone.
    #[inline]
    fn then_settle(
        &mut self,
        out: &mut Emitter<O::Out>,
        work: impl FnOnce(&mut Self, &mut Emitter<O::Out>) -> Result<(), BoxError>,
    ) -> Result<(), BoxError> {
        let keys = self.table.len();
        let result = work(self, out);
        self.table.tidy();
        let due = self.table.next_due(out.stalled());
        match due {
            Some(due) => out.wake_at(due),
            None => out.cancel_timer(),
        }
        let is_overdue = due.is_some_and(|due| due <= out.now());
        self.surplus =
            if is_overdue { (self.surplus + self.table.len()).saturating_sub(keys) } else { 0 };
        result
    }

    /// Each listed clone gets one turn.
    fn serve(&mut self, cx: &mut Context<'_>, out: &mut Emitter<O::Out>) -> Result<(), Failure> {
        if out.room() == 0 && !self.table.may_be_busy {
            return Ok(());
        }
        let mut has_work_left = false;
        for _ in 0..self.table.listed() {
            let Some(slot) = self.table.next_listed() else { break };
            let room = out.room();
            self.table.change(slot, |clone| {
                if clone.has_work() && room > 0 {
                    if clone.scope.is_finished() {
                        clone.restart(self.operator.clone(), out).map_err(Failure::EndsTheNode)?;
                    }
                    clone.advance(out)?;
                }
                if clone.is_busy() {
                    clone.poll(cx, out).map_err(Failure::OfAnItem)?;
                }
                has_work_left |= clone.has_work();
                Ok(())
            })?;
            if room > 0 && out.room() == 0 {
                return Ok(());
            }
        }
        if has_work_left && out.room() > 0 {
            cx.waker().wake_by_ref();
        }
        Ok(())
    }
}

impl<T, K, F, O> Operator<T> for PerKey<T, K, F, O>
where
    T: Send + 'static,
    K: Hash + Eq + Clone + Send + 'static,
    F: FnMut(&T) -> K + Send + 'static,
    O: Operator<T> + Clone,
{
    type Out = O::Out;

    fn on_start(&mut self, out: &mut Emitter<O::Out>) -> Result<(), BoxError> {
        self.limit = out.capacity().unwrap_or(MOST_WAITING);
        Ok(())
    }

    fn on_item(&mut self, item: T, hold: Hold, out: &mut Emitter<O::Out>) -> Result<(), BoxError> {
        self.then_settle(out, |this, out| {
            let found = this.look_up(&item);
            this.take(found, (item, hold), out)
        })
    }

    fn on_items(
        &mut self,
        items: &mut Items<T>,
        out: &mut Emitter<O::Out>,
    ) -> Result<(), BoxError> {
        self.then_settle(out, |this, out| {
            while items.len() > 0 {
                let ahead = items.as_slice().iter().take(LOOKED_UP_TOGETHER);
                let found: SmallVec<[_; LOOKED_UP_TOGETHER]> =
                    ahead.map(|item| this.look_up(item)).collect();
                found
                    .into_iter()
                    .zip(&mut *items)
                    .try_for_each(|(found, item)| this.take(found, item, out))?;
            }
            Ok(())
        })
    }

    fn on_timer(&mut self, out: &mut Emitter<O::Out>) -> Result<(), BoxError> {
        self.then_settle(out, |this, out| {
            for _ in 0..MOST_TIMERS {
                let Some(slot) = this.table.due_slot(out.now(), out.stalled()) else { break };
                this.table.change(slot, |clone| clone.on_timer(out))?;
                if out.room() == 0 {
                    break;
                }
            }
            Ok(())
        })
    }

    fn on_flush(&mut self, why: Flush, out: &mut Emitter<O::Out>) -> Result<(), BoxError> {
        self.then_settle(out, |this, out| {
            if why != Flush::Asked {
                this.table.forget_keys();
            }
            let mut slots = this.table.all_slots().into_iter();
            slots.try_for_each(|slot| this.table.change(slot, |clone| clone.flush(why, out)))
        })
    }

    fn is_busy(&self) -> bool {
        self.table.waiting() > 0 || self.table.listed() > 0
    }

    fn on_poll(&mut self, cx: &mut Context<'_>, out: &mut Emitter<O::Out>) -> Result<(), BoxError> {
        self.then_settle(out, |this, out| match this.serve(cx, out) {
            Err(Failure::OfAnItem(error)) => Err(error),
            Err(Failure::EndsTheNode(error)) => {
                this.fatal = Some(error);
                Ok(())
            }
            Ok(()) => Ok(()),
        })
    }

    fn has_more(&self) -> bool {
        self.fatal.is_some()
    }

    fn on_room(&mut self, _: &mut Emitter<O::Out>) -> Result<(), BoxError> {
        self.fatal.take().map_or(Ok(()), Err)
    }

    fn shape(&self) -> Shape {
        self.operator.shape()
    }

    fn credit(&self, room: usize) -> usize {
        let places = self.limit.saturating_sub(self.table.waiting().max(self.surplus));
        self.operator.credit(room).min(places)
    }
}

impl<T, K, F: Clone, O: Clone> Clone for PerKey<T, K, F, O> {
    fn clone(&self) -> Self {
        let (key, operator) = (self.key.clone(), self.operator.clone());
        Self { key, operator, table: Table::default(), limit: self.limit, surplus: 0, fatal: None }
    }
}

impl<T, K, F, O: fmt::Debug> fmt::Debug for PerKey<T, K, F, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PerKey")
            .field("operator", &self.operator)
            .field("keys", &self.table.len())
            .finish_non_exhaustive()
    }
}
