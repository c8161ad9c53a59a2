//! One node's record.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};
use std::task::Waker;

use futures::task::ArcWake;

use super::catcher::Catcher;
use super::commit::Commit;
use super::counts::{Count, Counts};
use super::fate::{Fate, Mark, after_panic};
use super::link::Link;
use super::signal::{Presence, Signal, Stop};
use super::waits::Waits;
use crate::base::error::{Ending, panic_message};
use crate::base::trace::{self, FlowSpan};
use crate::ledger::{Account, Entrance, Ledger};
use crate::{BoxError, Error, ErrorKind, Meta};

/// Several things with a job each, together so that a node pays for one allocation.
pub(crate) struct Record {
    pub meta: Meta,
    pub counts: Counts,
    pub fate: Fate,
    pub link: Link,
    extras: OnceLock<Box<Extras>>,
}

/// What a node that only converts, and does so well, never needs.
#[derive(Default)]
pub(crate) struct Extras {
    pub catcher: Catcher,
    pub caught: Count,
    pub waits: Waits,
    pub commit: Commit,
    /// The first error of the node or of a branch that it lost. A route above it ends with this.
    pub cause: OnceLock<Error>,
    account: OnceLock<Arc<Account>>,
    /// Where the items of a `sink::inlet` go.
    pub feeds: OnceLock<Box<dyn Entrance>>,
}

impl Record {
    pub fn new(meta: Meta, flow: Option<&Arc<Signal>>) -> Arc<Self> {
        Arc::new(Self {
            meta,
            counts: Counts::default(),
            fate: Fate::default(),
            link: Link::new(flow),
            extras: OnceLock::new(),
        })
    }

    /// Tells it from every other node that is alive.
    pub fn key(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    pub fn extras(&self) -> &Extras {
        self.extras.get_or_init(Box::default)
    }

    #[inline]
    pub fn extras_if_any(&self) -> Option<&Extras> {
        self.extras.get().map(|extras| &**extras)
    }

    pub fn open_account(&self, ledger: impl FnOnce() -> Arc<Ledger>) -> &Arc<Account> {
        self.account().unwrap_or_else(|| {
            // First, since the ledger of a flow that has ended opens every account as it begins.
            let ledger = ledger();
            self.extras().account.get_or_init(|| Account::new(&ledger, self.key()))
        })
    }

    #[inline]
    pub fn account(&self) -> Option<&Arc<Account>> {
        self.extras_if_any()?.account.get()
    }

    /// The error that made it stop taking items, if that is the flow's business.
    pub fn cause(&self) -> Option<Error> {
        self.extras_if_any()?.cause.get().cloned()
    }

    /// Why an item that it has dropped is not handled.
    pub fn error_of_loss(&self) -> Error {
        match self.fate.ending() {
            Some(Ending::Failed(error)) => error,
            _ => self.cause().unwrap_or_else(|| {
                let cause = "it dropped items that an `ack`, a receipt or a flush waits for, since its \
                             listener had left or its stream had ended";
                self.label(ErrorKind::Aborted, cause)
            }),
        }
    }

    pub fn earlier_loss(&self) -> Option<Error> {
        self.fate.is(Mark::LostItems).then(|| self.error_of_loss())
    }

    #[inline]
    pub fn flow_has(&self, stop: Stop) -> bool {
        self.link.flow().is_some_and(|flow| flow.has(stop))
    }

    /// The flow's first error, unless it has been aborted.
    pub fn flow_failure(&self) -> Option<Error> {
        self.link.flow().filter(|flow| !flow.has(Stop::Abort))?.verdict.error().cloned()
    }

    pub fn presence(&self) -> Option<Presence> {
        let mut presence = self.link.flow()?.presence()?;
        presence.1 = Some(Arc::clone(self.extras().waits.away.get_or_init(Arc::default)));
        Some(presence)
    }

    fn span(&self) -> Option<&FlowSpan> {
        self.link.flow().map(|flow| &flow.span)
    }

    pub fn in_its_span<F: Future>(&self, task: F) -> impl Future<Output = F::Output> + use<F> {
        trace::around(self.span(), task)
    }

    pub fn do_in_its_span<R>(&self, work: impl FnOnce() -> R) -> R {
        trace::within(self.span(), work)
    }

    #[inline]
    pub fn count_dropped(&self, items: usize) {
        if items > 0 {
            self.fate.mark(Mark::LostItems);
            self.count_shed(items);
        }
    }

    /// For items that are dropped by the user's choice, and so count as handled.
    pub fn count_shed(&self, items: usize) {
        if self.counts.dropped.add(items) {
            trace::first_drop(self.span(), self.meta.name(), items);
        }
    }

    pub fn dropped(&self) -> u64 {
        self.counts.dropped.get()
    }

    /// An error that began at this node.
    pub fn error(&self, kind: ErrorKind, cause: impl Into<BoxError>) -> Error {
        self.blame(self.label(kind, cause))
    }

    pub fn label(&self, kind: ErrorKind, cause: impl Into<BoxError>) -> Error {
        Error::new(kind, Some(self.meta.clone()), cause)
    }

    pub fn blame(&self, error: Error) -> Error {
        self.fate.mark(Mark::AtFault);
        error
    }

    /// How a drain ends this node's input.
    pub fn drained(&self) -> Result<(), Error> {
        self.fate.mark(Mark::Drained);
        if self.fate.is(Mark::MustBeWhole) {
            return Err(self.blame(Error::cut_short(self.meta.clone())));
        }
        Ok(())
    }

    #[inline]
    pub fn is_catching(&self) -> bool {
        self.extras_if_any().is_some_and(|extras| extras.catcher.is_catching())
    }

    /// Sends an error down the node's `catch` branch. If there is none, it is the node's to end with.
    #[cold]
    pub fn set_aside(&self, error: Error) -> Result<(), Error> {
        let Some(extras) = self.extras_if_any() else { return Err(self.blame(error)) };
        extras.catcher.push(error).map_err(|error| self.blame(error))?;
        self.counts.running.shift(0, 1);
        Ok(())
    }

    /// How many errors it has set aside so far.
    pub fn errors_caught(&self) -> u64 {
        self.extras_if_any().map_or(0, |extras| extras.catcher.total())
    }

    /// Whether the node must read no input for now. If so, `waker` is woken when it may again.
    #[inline]
    pub fn is_held_back(&self, waker: &Waker) -> bool {
        self.extras_if_any().is_some_and(|extras| extras.catcher.holds_back(waker))
    }

    /// Appends up to `max` of the errors that were set aside. Says whether some stay.
    pub fn take_caught(&self, out: &mut Vec<Error>, max: usize) -> bool {
        let before = out.len();
        let some_stay = self.extras_if_any().is_some_and(|extras| extras.catcher.take(out, max));
        self.counts.running.shift(out.len(), before);
        some_stay
    }

    /// The errors that were still on their way count as dropped.
    pub fn close_catch(&self) {
        let mut errors = Vec::new();
        self.extras_if_any().into_iter().for_each(|extras| extras.catcher.stop_catching());
        self.take_caught(&mut errors, usize::MAX);
        self.count_dropped(errors.len());
    }

    /// Runs user code, and turns its panic into this node's error.
    #[inline]
    pub fn catch<R>(&self, user_code: impl FnOnce() -> R) -> Result<R, Error> {
        match catch_unwind(AssertUnwindSafe(user_code)) {
            Ok(result) => Ok(result),
            Err(payload) => Err(self.panicked(payload)),
        }
    }

    /// As `catch`, and compiled once, for what is not done per batch.
    pub fn guard(&self, user_code: &mut dyn FnMut()) -> Result<(), Error> {
        self.catch(user_code)
    }

    #[cold]
    fn panicked(&self, payload: Box<dyn Any + Send>) -> Error {
        self.fate.mark(Mark::Panicked);
        self.error(ErrorKind::Panic, panic_message(&*payload))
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

    /// Counts items as dropped, and drops them.
    pub fn discard<T>(&self, count: usize, items: T) -> Result<(), Error> {
        self.count_dropped(count);
        let mut items = Some(items);
        self.guard(&mut || drop(items.take()))
    }

    /// Drops a part of the node. If the node has panicked, the inlets within end as if that panic
    /// had dropped them.
    pub fn dispose<T>(&self, part: T) -> Result<(), Error> {
        let mut part = Some(part);
        self.clear_up(&mut || drop(part.take()))
    }

    fn clear_up(&self, dropping: &mut dyn FnMut()) -> Result<(), Error> {
        self.catch(|| if self.fate.is(Mark::Panicked) { after_panic(dropping) } else { dropping() })
    }

    /// Makes an error known to the flow while it still waits its turn behind earlier items.
    pub fn announce(&self, error: &Error) {
        self.note_failure(error);
        self.link.report_change();
    }

    /// The half of `announce` that is safe under a lock.
    pub fn note_failure(&self, error: &Error) {
        if let Some(flow) = self.link.flow().filter(|_| !self.fate.is(Mark::Isolated)) {
            if flow.has_cut_short(error) {
                flow.verdict.offer_as_last_resort(error);
            } else {
                self.extras().cause.get_or_init(|| error.clone());
                if flow.verdict.offer(error) {
                    self.fate.mark(Mark::FirstToFail);
                }
            }
        }
        self.fate.mark(Mark::Failing);
    }

    pub fn end(&self, ending: &Ending) {
        self.counts.blocked.stop_timing();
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
