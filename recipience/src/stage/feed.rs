//! Where a stage gets its items: from the stage before it, or from the node's cache.

use std::mem;
use std::sync::{Mutex, PoisonError};
use std::task::Context;

use crate::cache::{Reader, Status};
use crate::ledger::Tracing;
use crate::record::Record;
use crate::{BoxError, Error};

/// What any convert comes down to: an item, a skip or an error.
pub(crate) type Converted<T> = Result<Option<T>, BoxError>;

pub(crate) trait Stage<T>: Send {
    /// Appends up to `max` items to `out`, doing work in proportion to `max`. A `max` of 0 lets
    /// work in flight go on while there is no room for its results.
    ///
    /// A stage catches the panics of the user code that it runs, and when it is dropped it counts
    /// what it still holds as dropped.
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
        record: &Record,
    ) -> Status;

    /// Takes a trail, after the stages before it, and books what it holds. From then on it publishes
    /// that trail at the end of each pull.
    fn trace(&mut self, tracing: &mut Tracing);

    /// Whether it is known, without pulling, that only a good ending is left.
    fn is_spent(&self) -> bool {
        false
    }

    /// How many items wait before it, if a listener may be the one that pulls it.
    fn len(&self) -> usize {
        0
    }
}

/// Where a stage, a pump or an outlet gets its items.
pub(crate) enum Feed<T> {
    Cache(Reader<T>),
    /// The mutex lets a shared outlet ask `is_spent` and `len`. A pull has `&mut`, and does not lock it.
    Stage(Mutex<Box<dyn Stage<T>>>),
    Ended(Result<(), Error>),
}

impl<T> Feed<T> {
    pub fn stage(stage: impl Stage<T> + 'static) -> Self {
        Self::Stage(Mutex::new(Box::new(stage)))
    }

    /// Everything upstream is dropped before the ending is returned.
    #[inline]
    pub fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
        record: &Record,
    ) -> Status {
        self.pull_keeping(cx, out, max, None, record)
    }

    /// As `pull`, for a stage that asks for the `ending` later. Says whether there may be more.
    #[inline]
    pub fn read(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
        record: &Record,
    ) -> bool {
        matches!(self.pull(cx, out, max, record), Status::More)
    }

    #[inline]
    pub fn ending(&self) -> Option<Result<(), Error>> {
        if let Self::Ended(result) = self { Some(result.clone()) } else { None }
    }

    /// Whether items that were pulled can go on counting as in the cache. In one that drops they
    /// would be out of its policy's reach.
    pub fn can_keep(&self) -> bool {
        matches!(self, Self::Cache(reader) if !reader.cache().bound().drops())
    }

    /// Sets how many do.
    pub fn keep(&self, kept: usize) {
        if let (Self::Cache(reader), true) = (self, self.can_keep()) {
            reader.keep(kept);
        }
    }

    /// `kept` is as for `Reader::pull`.
    #[inline(never)]
    pub fn pull_keeping(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
        kept: Option<usize>,
        record: &Record,
    ) -> Status {
        let full_len = out.len().saturating_add(max);
        let status = match self {
            Self::Cache(reader) => {
                if kept.is_none() && !record.is_catching() && reader.trade(cx.waker(), out, max) {
                    return Status::Pending;
                }
                let max = full_len - out.len();
                within_catch_room(cx, max, record, |cx, max| {
                    reader.pull(cx.waker(), out, max, kept)
                })
            }
            Self::Stage(stage) => {
                stage.get_mut().unwrap_or_else(PoisonError::into_inner).pull(cx, out, max, record)
            }
            Self::Ended(result) => return Status::End(result.clone()),
        };
        debug_assert!(out.len() <= full_len, "a stage gives no more than it is asked for");
        self.close_if_ended(status, record)
    }

    /// A full catch holds back what enters a node, but a listener takes what has left it.
    pub fn pull_for_listener(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
        record: &Record,
    ) -> Status {
        let Self::Cache(reader) = self else { return self.pull(cx, out, max, record) };
        let status = reader.pull(cx.waker(), out, max, None);
        self.close_if_ended(status, record)
    }

    #[inline(always)]
    fn close_if_ended(&mut self, status: Status, record: &Record) -> Status {
        match status {
            Status::End(result) => self.end(result, record),
            going_on => going_on,
        }
    }

    #[inline(never)]
    fn end(&mut self, result: Result<(), Error>, record: &Record) -> Status {
        // First, because closing wakes producers and runs hooks, which may fail in turn.
        if let Err(error) = &result {
            record.announce(error);
        }
        let closed = self.close(result.clone(), record);
        Status::End(result.and(closed))
    }

    /// Drops all that lies upstream. A panic in that is given back, and replaces a good `ending`.
    pub fn close(&mut self, ending: Result<(), Error>, record: &Record) -> Result<(), Error> {
        let closed = record.dispose(mem::replace(self, Self::Ended(Ok(()))));
        *self = Self::Ended(ending.and(closed.clone()));
        closed
    }

    pub fn trace(&mut self, tracing: &mut Tracing) {
        match self {
            Self::Cache(reader) => tracing.taken = reader.taken(),
            Self::Stage(stage) => {
                stage.get_mut().unwrap_or_else(PoisonError::into_inner).trace(tracing)
            }
            Self::Ended(_) => tracing.pass_ended_stages(),
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Cache(reader) => reader.len(),
            Self::Stage(stage) => stage.lock().map_or(0, |stage| stage.len()),
            Self::Ended(_) => 0,
        }
    }

    pub fn is_spent(&self) -> bool {
        match self {
            Self::Cache(reader) => reader.is_spent(),
            Self::Stage(stage) => stage.lock().is_ok_and(|stage| stage.is_spent()),
            Self::Ended(result) => result.is_ok(),
        }
    }
}

/// For wherever items enter a node: none does while caught errors wait for their branch.
#[inline(always)]
pub(super) fn within_catch_room(
    cx: &mut Context<'_>,
    max: usize,
    record: &Record,
    pull: impl FnOnce(&mut Context<'_>, usize) -> Status,
) -> Status {
    let is_held_back = record.is_held_back(cx.waker());
    match pull(cx, if is_held_back { 0 } else { max }) {
        Status::More if is_held_back => Status::Pending,
        status => status,
    }
}
