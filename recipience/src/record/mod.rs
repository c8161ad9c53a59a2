//! What the parts of one node share across threads, and how they reach their flow.

mod counts;
mod fate;
mod inbox;
mod link;
mod signal;
mod verdict;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use futures::task::ArcWake;

pub(crate) use fate::{Mark, is_dropped_by_panic};
pub(crate) use inbox::{Mail, NodeId};
pub(crate) use signal::{Presence, Signal};

use crate::base::error::{Ending, panic_message};
use crate::base::trace::{self, FlowSpan};
use crate::{BoxError, Error, ErrorKind, Meta};
use counts::Counts;
use fate::{Fate, drop_after_panic};
use link::Link;

/// Four things with a job each, together so that a node pays for one allocation.
pub(crate) struct Record {
    pub meta: Meta,
    pub counts: Counts,
    pub fate: Fate,
    pub link: Link,
}

impl Record {
    pub fn new(meta: Meta) -> Arc<Self> {
        Arc::new(Self { meta, counts: Counts::default(), fate: Fate::default(), link: Link::new() })
    }

    pub fn presence(&self) -> Option<Presence> {
        self.link.flow()?.presence()
    }

    fn span(&self) -> Option<&FlowSpan> {
        self.link.flow().map(|flow| &flow.span)
    }

    pub fn count_dropped(&self, items: usize) {
        if self.counts.dropped.add(items) {
            trace::first_drop(self.span(), self.meta.name(), items);
        }
    }

    pub fn dropped(&self) -> u64 {
        self.counts.dropped.get()
    }

    /// An error that began at this node.
    pub fn error(&self, kind: ErrorKind, cause: impl Into<BoxError>) -> Error {
        self.fate.mark(Mark::AtFault);
        Error::new(kind, Some(self.meta.shared_name()), cause)
    }

    /// Runs user code, and turns its panic into this node's error.
    #[inline]
    pub fn catch<R>(&self, user_code: impl FnOnce() -> R) -> Result<R, Error> {
        catch_unwind(AssertUnwindSafe(user_code)).map_err(|payload| {
            self.fate.mark(Mark::Panicked);
            self.error(ErrorKind::Panic, panic_message(&*payload))
        })
    }

    /// As `catch`, and labels an error that the code returns.
    #[inline]
    pub fn attempt<R>(
        &self,
        kind: ErrorKind,
        user_code: impl FnOnce() -> Result<R, BoxError>,
    ) -> Result<R, Error> {
        self.catch(|| user_code().map_err(|cause| self.error(kind, cause)))?
    }

    /// Drops a part of the node. If the node has panicked, the inlets within end as if that panic
    /// had dropped them.
    pub fn dispose<T>(&self, part: T) -> Result<(), Error> {
        self.catch(
            || if self.fate.is(Mark::Panicked) { drop_after_panic(part) } else { drop(part) },
        )
    }

    /// Makes an error known to the flow while it still waits its turn behind earlier items.
    pub fn announce(&self, error: &Error) {
        self.note_failure(error);
        self.link.report_change();
    }

    /// The half of `announce` that is safe under a lock.
    pub fn note_failure(&self, error: &Error) {
        if self.link.flow().is_some_and(|flow| flow.verdict.offer(error)) {
            self.fate.mark(Mark::FirstToFail);
        }
        self.fate.mark(Mark::Failing);
    }

    pub fn end(&self, ending: &Ending) {
        if self.fate.end(ending) {
            trace::node_ended(self.span(), self.meta.name(), ending, self.fate.is(Mark::AtFault));
        }
    }
}

/// A node's waker.
impl ArcWake for Record {
    fn wake_by_ref(record: &Arc<Self>) {
        record.link.wake();
    }
}

/// Keeps a node open while it has no branch.
pub(crate) struct HoldOpen(Arc<Record>);

impl HoldOpen {
    pub fn new(record: &Arc<Record>) -> Self {
        record.link.add_hub();
        Self(Arc::clone(record))
    }

    pub fn record(&self) -> &Arc<Record> {
        &self.0
    }
}

impl Clone for HoldOpen {
    fn clone(&self) -> Self {
        Self::new(&self.0)
    }
}

impl Drop for HoldOpen {
    fn drop(&mut self) {
        self.0.link.remove_hub();
    }
}
