//! What a flow's task shares with its handles and hubs.

use std::collections::{BTreeMap, VecDeque};
use std::mem;
use std::num::{NonZeroU64, NonZeroUsize};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use super::commits::{Abort, forbid_commits};
use super::graft::Graft;
use super::opening::book_entries;
use crate::base::runtime::Handle;
use crate::base::sync::Lock;
use crate::inspect::{Crowds, Entry, Stats};
use crate::ledger::{Ledger, Traceable};
use crate::record::{HoldOpen, Mark, Presence, Signal, Stop};
use crate::{Error, Receipt};

/// How many nodes of departed forks stay, for stats.
const DEPARTED_KEPT: usize = 64;

/// For every node that has no setting of its own.
#[derive(Clone, Copy, Default)]
pub(crate) struct Defaults {
    pub capacity: Option<NonZeroUsize>,
    pub read_ahead: Option<NonZeroUsize>,
    pub is_parallel: bool,
}

pub(crate) struct Shared {
    pub signal: Arc<Signal>,
    abort: OnceLock<Error>,
    started: AtomicBool,
    members: Lock<Members>,
    ledger: OnceLock<Arc<Ledger>>,
}

#[derive(Default)]
struct Members {
    first_entries: Vec<Entry>,
    /// Those that came through a hub, by order of arrival.
    late_entries: BTreeMap<u64, Entry>,
    arrivals: u64,
    departed: VecDeque<u64>,
    /// Of items that were dropped by a node whose entry is forgotten.
    forgotten_loss: Option<Error>,
    forgotten_counts: Crowds,
    has_first_nodes: bool,
    arriving: Vec<Graft>,
    /// Forks of hubs whose own nodes have not been submitted yet.
    early: VecDeque<Graft>,
    /// Where its task was spawned.
    runtime: Option<Handle>,
    /// The flow has ended, and can no longer be aborted. Later forks are no part of it.
    closed: bool,
    /// Its task has gone, so a later fork needs a new one.
    lacks_task: bool,
}

impl Members {
    fn entries(&self) -> Vec<Entry> {
        self.first_entries.iter().chain(self.late_entries.values()).cloned().collect()
    }

    /// Lets each fork arrive whose hub has joined the flow, or never will.
    fn enter_due_forks(&mut self, signal: &Arc<Signal>) {
        let is_due = |graft: &Graft| {
            let hub = graft.hub.as_ref().map(HoldOpen::record);
            hub.is_none_or(|hub| hub.link.flow().is_some() || hub.fate.has_ended())
        };
        while let Some(position) = self.early.iter().position(is_due) {
            let mut graft = self.early.remove(position).expect("it was just found");
            graft.entries.iter().for_each(|entry| entry.record.link.join(signal));
            if let Some(hub) = &graft.hub {
                graft.entries.iter_mut().for_each(|entry| entry.hang_from(hub.record()));
            }
            let mut nodes = graft.nodes.iter_mut().map(|(_, node)| node);
            for entry in graft.entries.drain(..if self.closed { 0 } else { graft.entries.len() }) {
                self.arrivals += 1;
                if let Some(node) = nodes.find(|node| Arc::ptr_eq(&node.record, &entry.record)) {
                    node.late_entry = NonZeroU64::new(self.arrivals);
                }
                self.late_entries.insert(self.arrivals, entry);
            }
            self.arriving.push(graft);
        }
    }
}

/// What must see to the forks that have arrived.
#[must_use]
#[derive(PartialEq)]
pub(crate) enum Needs {
    Nothing,
    NewTask,
}

impl Shared {
    pub(super) fn new() -> (Arc<Self>, Presence) {
        let (signal, presence) = Signal::new();
        let shared = Self {
            signal,
            abort: OnceLock::new(),
            started: AtomicBool::new(false),
            members: Lock::default(),
            ledger: OnceLock::new(),
        };
        (Arc::new(shared), presence)
    }

    pub fn start(&self) {
        if !self.is_started() && !self.started.swap(true, Ordering::AcqRel) {
            self.signal.inbox.report_flow();
        }
    }

    /// For a flow whose task has not been spawned, and will look for itself.
    pub fn start_unspawned(&self) {
        self.started.store(true, Ordering::Release);
    }

    pub(super) fn note_runtime(&self, runtime: Handle) {
        self.members.lock().runtime = Some(runtime);
    }

    pub fn runtime(&self) -> Option<Handle> {
        self.members.lock().runtime.clone()
    }

    pub fn is_started(&self) -> bool {
        self.started.load(Ordering::Acquire)
    }

    /// Empties every cache here and now, so that no listener gets an item after this returns. The
    /// task drops the rest.
    pub fn abort(&self, reason: &'static str) -> Abort {
        let _until_items_are_dropped = self.signal.presence();
        let error = Error::aborted(reason);
        let mut members = self.members.lock();
        let entries = members.entries();
        if self.abort_error().is_none() && forbid_commits(&entries) == Abort::TooLate {
            return Abort::TooLate;
        } else if members.closed {
            return Abort::InTime;
        }
        members.closed = true;
        self.signal.verdict.offer(&error);
        self.abort.get_or_init(|| error.clone());
        self.signal.begin(Stop::Abort);
        drop(members);
        let caches = || {
            entries
                .iter()
                .flat_map(|entry| entry.cache.iter().chain(&entry.outlet).chain(entry.returns()))
        };
        caches().for_each(|cache| cache.abort(&error));
        caches().for_each(|cache| cache.clear());
        self.signal.verdict.publish();
        self.signal.inbox.report_flow();
        Abort::InTime
    }

    /// Closes every inlet here and now. The task stops the sources.
    pub fn drain(&self) {
        self.signal.begin(Stop::Drain);
        let entries = self.members.lock().first_entries.clone();
        let heads = entries.iter().filter(|entry| entry.inputs.is_empty());
        heads.flat_map(|entry| &entry.cache).for_each(|cache| cache.close_inlets());
        self.signal.inbox.report_flow();
    }

    pub fn abort_error(&self) -> Option<&Error> {
        self.abort.get()
    }

    pub fn enter_first_nodes(&self, entries: Vec<Entry>) {
        entries.iter().enumerate().for_each(|(place, entry)| entry.record.link.set_anchor(place));
        let mut members = self.members.lock();
        (members.first_entries, members.has_first_nodes) = (entries, true);
        drop(members);
        let _has_its_task = self.submit(None);
    }

    /// With `None`, it looks again at the forks that wait for their hub.
    pub fn submit(&self, fork: Option<Graft>) -> Needs {
        let mut members = self.members.lock();
        members.early.extend(fork);
        if members.has_first_nodes {
            members.enter_due_forks(&self.signal);
        }
        if members.arriving.is_empty() {
            return Needs::Nothing;
        }
        let lacked_task = mem::take(&mut members.lacks_task);
        drop(members);
        self.signal.inbox.report_flow();
        if lacked_task { Needs::NewTask } else { Needs::Nothing }
    }

    pub(super) fn take_grafts(&self) -> Vec<Graft> {
        mem::take(&mut self.members.lock().arriving)
    }

    /// Ends the flow and lets its task go, unless a graft or a new abort has got in first.
    pub(super) fn try_close(&self, has_halted: bool) -> bool {
        // First, since the next task will sleep there.
        self.signal.inbox.forget_task();
        let mut members = self.members.lock();
        members.has_first_nodes = true;
        members.enter_due_forks(&self.signal);
        members.lacks_task =
            members.arriving.is_empty() && (has_halted || self.abort.get().is_none());
        members.closed |= members.lacks_task;
        members.lacks_task
    }

    pub fn entries(&self) -> Vec<Entry> {
        self.members.lock().entries()
    }

    pub fn stats(&self) -> Stats {
        let members = self.members.lock();
        let (entries, forgotten) = (members.entries(), members.forgotten_counts.clone());
        drop(members);
        Stats::of(&entries, forgotten, self.is_started())
    }

    pub(super) fn note_departure(&self, entry: u64) {
        let mut members = self.members.lock();
        members.departed.push_back(entry);
        let oldest = (members.departed.len() > DEPARTED_KEPT).then(|| members.departed.pop_front());
        let forgotten = oldest.flatten().and_then(|entry| members.late_entries.remove(&entry));
        forgotten.iter().for_each(|entry| members.forgotten_counts.remember(entry));
        let record = forgotten.as_ref().map(|entry| &entry.record);
        if let Some(record) = record.filter(|record| !record.fate.is(Mark::Isolated)) {
            members.forgotten_loss =
                members.forgotten_loss.take().or_else(|| record.earlier_loss());
        }
        drop(members);
    }

    pub fn flush(&self) -> Receipt {
        let (ledger, entries) = (self.ledger(), self.members.lock().first_entries.clone());
        for Entry { record, cache, .. } in entries.iter().filter(|entry| entry.inputs.is_empty()) {
            if let Some((account, cache)) = record.account().zip(cache.as_ref()) {
                ledger.book().arrive(account.input, cache.accepted());
            }
        }
        ledger.flush()
    }

    pub fn ledger_if_any(&self) -> Option<&Arc<Ledger>> {
        self.ledger.get()
    }

    /// Only the first caller books the entries and opens the book, around `book_running_nodes`.
    pub(super) fn open_ledger(&self, ledger: &Arc<Ledger>, book_running_nodes: impl FnOnce()) {
        let is_first = ledger.claim_opening();
        if is_first {
            let forgotten_loss = self.members.lock().forgotten_loss.clone();
            book_entries(&self.entries(), ledger, forgotten_loss.as_ref());
        }
        book_running_nodes();
        if is_first {
            ledger.book().open();
        }
    }

    /// A listener may never come back to learn of it.
    pub(super) fn close_ledger_after_abort(&self) {
        if let Some((ledger, error)) = self.ledger.get().zip(self.abort_error()) {
            ledger.book().close_all(error);
        }
    }
}

impl Traceable for Shared {
    fn ledger(&self) -> &Arc<Ledger> {
        let mut is_new = false;
        let ledger = self.ledger.get_or_init(|| {
            is_new = true;
            Ledger::new()
        });
        // A task looks for a ledger after it has let go, too.
        if is_new && self.members.lock().lacks_task {
            self.open_ledger(ledger, || {});
            self.close_ledger_after_abort();
        } else if is_new {
            self.signal.inbox.report_flow();
        }
        ledger
    }
}
