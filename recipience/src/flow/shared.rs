//! What a flow's task shares with its handles and hubs.

use std::collections::HashSet;
use std::mem;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;

use super::graft::{Entry, Graft};
use crate::Error;
use crate::record::{HoldOpen, Record};
use crate::signal::{Presence, Signal};
use crate::sync::Lock;

pub(crate) struct Shared {
    pub signal: Arc<Signal>,
    pub runtime: OnceLock<Handle>,
    /// Cancelled when the last [`Presence`] is gone.
    pub finished: CancellationToken,
    /// Cancelled at the first error, or else with `finished`.
    pub settled: CancellationToken,
    first_error: OnceLock<Error>,
    abort: OnceLock<Error>,
    started: AtomicBool,
    roster: Lock<Roster>,
}

#[derive(Default)]
struct Roster {
    entries: Vec<Entry>,
    arriving: Vec<Graft>,
    /// Forks of hubs whose own nodes have not been submitted yet.
    early: Vec<Graft>,
    /// The flow takes no more grafts and can no longer be aborted.
    closed: bool,
}

impl Shared {
    pub fn new() -> (Arc<Self>, Presence) {
        let finished = CancellationToken::new();
        let presence = Arc::new(finished.clone().drop_guard());
        let shared = Self {
            signal: Arc::new(Signal::new(&presence)),
            runtime: OnceLock::new(),
            settled: finished.child_token(),
            finished,
            first_error: OnceLock::new(),
            abort: OnceLock::new(),
            started: AtomicBool::new(false),
            roster: Lock::new(Roster::default()),
        };
        (Arc::new(shared), presence)
    }

    pub fn start(&self) {
        if !self.started.swap(true, Ordering::AcqRel) {
            self.signal.bring_news();
        }
    }

    pub fn is_started(&self) -> bool {
        self.started.load(Ordering::Acquire)
    }

    /// Says whether this is the flow's first error.
    pub fn fail(&self, error: &Error) -> bool {
        let is_first = self.first_error.set(error.clone()).is_ok();
        self.settled.cancel();
        is_first
    }

    pub fn first_error(&self) -> Option<&Error> {
        self.first_error.get()
    }

    /// Empties every cache here and now, so that no listener gets an item after this returns. The
    /// task drops the rest.
    pub fn abort(&self, reason: &'static str) {
        let _until_items_are_dropped = self.signal.presence();
        let error = Error::aborted(reason);
        let mut roster = self.roster.lock();
        if mem::replace(&mut roster.closed, true) {
            return;
        }
        let entries = roster.entries.clone();
        let failures = entries.iter().filter_map(|entry| entry.record.foreseen());
        let real_error = failures.min_by_key(|failure| failure.turn).map(|failure| &failure.error);
        self.first_error.get_or_init(|| real_error.unwrap_or(&error).clone());
        self.abort.get_or_init(|| error.clone());
        drop(roster);
        for entry in &entries {
            entry.cache.iter().chain(&entry.outlet).for_each(|cache| cache.abort(&error));
        }
        self.settled.cancel();
        self.signal.bring_news();
    }

    pub fn abort_error(&self) -> Option<&Error> {
        self.abort.get()
    }

    /// Gives the graft back if the flow is over.
    pub fn submit(&self, graft: Graft) -> Option<Graft> {
        let mut roster = self.roster.lock();
        if roster.closed {
            return Some(graft);
        }
        roster.early.push(graft);
        let is_due = |graft: &Graft| graft.hub.as_ref().is_none_or(|hub| hub.record().has_joined());
        while let Some(position) = roster.early.iter().position(is_due) {
            let mut graft = roster.early.remove(position);
            graft.slots.iter().for_each(|slot| slot.record.join(&self.signal));
            roster.entries.append(&mut graft.entries);
            roster.arriving.push(graft);
        }
        drop(roster);
        self.signal.bring_news();
        None
    }

    /// The early forks whose hubs will now never be submitted.
    pub fn take_orphans(&self) -> Vec<Graft> {
        let mut roster = self.roster.lock();
        let is_closed = roster.closed;
        let is_orphan = |graft: &Graft| {
            let has_gone =
                |hub: &HoldOpen| hub.record().ending().is_some() || hub.record().has_joined();
            is_closed || graft.hub.as_ref().is_some_and(has_gone)
        };
        let (orphans, early) = mem::take(&mut roster.early).into_iter().partition(is_orphan);
        roster.early = early;
        orphans
    }

    pub fn take_grafts(&self) -> Vec<Graft> {
        mem::take(&mut self.roster.lock().arriving)
    }

    /// Ends the flow, unless a graft or an abort has got in first.
    pub fn try_close(&self) -> bool {
        let mut roster = self.roster.lock();
        roster.arriving.is_empty() && !mem::replace(&mut roster.closed, true)
    }

    pub fn close(&self) {
        self.roster.lock().closed = true;
    }

    pub fn entries(&self) -> Vec<Entry> {
        self.roster.lock().entries.clone()
    }

    pub fn forget(&self, records: &HashSet<*const Record>) {
        let mut roster = self.roster.lock();
        let is_kept = |entry: &Entry| !records.contains(&Arc::as_ptr(&entry.record));
        let (kept, forgotten): (_, Vec<_>) =
            mem::take(&mut roster.entries).into_iter().partition(is_kept);
        roster.entries = kept;
        drop(roster);
        drop(forgotten);
    }
}
