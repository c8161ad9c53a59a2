//! What every part of one node shares: its meta, its counts, its ending and its way to the flow.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, fence};
use std::sync::{Arc, OnceLock};
use std::task::Wake;

use crate::error::panic_message;
use crate::signal::{Presence, Signal};
use crate::trace::{self, FlowSpan};
use crate::{BoxError, Error, ErrorKind, Meta};

#[derive(Clone)]
pub(crate) enum Ending {
    Done,
    Failed(Error),
    /// Nobody was left to listen.
    Left,
}

impl From<Result<(), Error>> for Ending {
    fn from(result: Result<(), Error>) -> Self {
        result.map_or_else(Self::Failed, |()| Self::Done)
    }
}

/// A node's first error.
pub(crate) struct Foreseen {
    /// Orders the errors of different nodes by time.
    pub turn: u64,
    pub error: Error,
}

/// Counts are added once per batch, never per item.
#[derive(Default)]
pub(crate) struct Count(AtomicU64);

impl Count {
    #[inline]
    pub fn add(&self, items: usize) {
        if items > 0 {
            self.0.fetch_add(items as u64, Relaxed);
        }
    }

    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

pub(crate) struct Record {
    pub meta: Meta,
    pub item_type: &'static str,
    /// Read from a pulled source. Other nodes count their arrivals in their cache.
    pub pulled: Count,
    pub handed_on: Count,
    pub skipped: Count,
    pub running: AtomicUsize,
    pub blocked: AtomicBool,
    dropped: Count,
    at_fault: AtomicBool,
    woken: AtomicBool,
    hubs: AtomicUsize,
    failure: OnceLock<Foreseen>,
    ending: OnceLock<Ending>,
    flow: OnceLock<Arc<Signal>>,
}

impl Record {
    pub fn new(meta: Meta, item_type: &'static str) -> Arc<Self> {
        Arc::new(Self {
            meta,
            item_type,
            pulled: Count::default(),
            handed_on: Count::default(),
            skipped: Count::default(),
            running: AtomicUsize::new(0),
            blocked: AtomicBool::new(false),
            dropped: Count::default(),
            at_fault: AtomicBool::new(false),
            woken: AtomicBool::new(true),
            hubs: AtomicUsize::new(0),
            failure: OnceLock::new(),
            ending: OnceLock::new(),
            flow: OnceLock::new(),
        })
    }

    pub fn join(&self, flow: &Arc<Signal>) {
        self.flow.get_or_init(|| Arc::clone(flow));
        // Pairs with `tell_flow`: either the flow finds the news, or its bearer finds the flow.
        fence(SeqCst);
    }

    pub fn tell_flow(&self) {
        fence(SeqCst);
        if let Some(flow) = self.flow.get() {
            flow.bring_news();
        }
    }

    pub fn has_joined(&self) -> bool {
        self.flow.get().is_some()
    }

    pub fn take_wake_up(&self) -> bool {
        self.woken.load(Acquire) && self.woken.swap(false, AcqRel)
    }

    pub fn presence(&self) -> Option<Presence> {
        self.flow.get()?.presence()
    }

    fn span(&self) -> Option<&FlowSpan> {
        self.flow.get().map(|flow| &flow.span)
    }

    pub fn count_dropped(&self, items: usize) {
        if items > 0 && self.dropped.0.fetch_add(items as u64, Relaxed) == 0 {
            trace::first_drop(self.span(), self.meta.name(), items);
        }
    }

    pub fn dropped(&self) -> u64 {
        self.dropped.get()
    }

    /// An error that began at this node.
    pub fn error(&self, kind: ErrorKind, cause: impl Into<BoxError>) -> Error {
        self.at_fault.store(true, Relaxed);
        Error::new(kind, Some(self.meta.shared_name()), cause)
    }

    pub fn is_at_fault(&self) -> bool {
        self.at_fault.load(Relaxed)
    }

    /// Runs user code, and turns its panic into this node's error.
    #[inline]
    pub fn catch<R>(&self, user_code: impl FnOnce() -> R) -> Result<R, Error> {
        catch_unwind(AssertUnwindSafe(user_code))
            .map_err(|payload| self.error(ErrorKind::Panic, panic_message(&*payload)))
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

    /// Makes an error known to the flow while it still waits its turn behind earlier items.
    pub fn announce(&self, error: &Error) {
        self.foresee(error);
        self.tell_flow();
    }

    /// The half of `announce` that is safe under a lock.
    pub fn foresee(&self, error: &Error) {
        static FAILURES: AtomicU64 = AtomicU64::new(0);
        self.failure.get_or_init(|| Foreseen {
            turn: FAILURES.fetch_add(1, Relaxed),
            error: error.clone(),
        });
    }

    pub fn foreseen(&self) -> Option<&Foreseen> {
        self.failure.get()
    }

    pub fn end(&self, ending: &Ending) {
        if self.ending.set(ending.clone()).is_ok() {
            trace::node_ended(self.span(), self.meta.name(), ending, self.is_at_fault());
        }
    }

    pub fn ending(&self) -> Option<&Ending> {
        self.ending.get()
    }

    pub fn is_held_open(&self) -> bool {
        self.hubs.load(Acquire) > 0
    }
}

/// A node's waker marks the node, so that a pass steps only those that were woken.
impl Wake for Record {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if !self.woken.swap(true, AcqRel) {
            self.flow.get().into_iter().for_each(Signal::wake_by_ref);
        }
    }
}

/// Keeps a node open while it has no branch.
pub(crate) struct HoldOpen(Arc<Record>);

impl HoldOpen {
    pub fn new(record: &Arc<Record>) -> Self {
        record.hubs.fetch_add(1, AcqRel);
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
        if self.0.hubs.fetch_sub(1, AcqRel) == 1 {
            self.0.tell_flow();
        }
    }
}
