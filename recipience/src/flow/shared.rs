//! What a flow's task shares with its handles and hubs.

use std::collections::HashSet;
use std::mem;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;

use super::graft::{Entry, Graft};
use crate::Error;
use crate::record::Record;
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
        let real_error = entries.iter().find_map(|entry| entry.record.foreseen());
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
    pub fn submit(&self, mut graft: Graft) -> Option<Graft> {
        let mut roster = self.roster.lock();
        if roster.closed {
            return Some(graft);
        }
        graft.slots.iter().for_each(|slot| slot.record.join(&self.signal));
        let entries = mem::take(&mut graft.entries);
        if graft.hub.is_some() {
            roster.entries.extend(entries);
            roster.arriving.push(graft);
        } else {
            // Its hubs may have been used already, and their forks belong after it.
            roster.entries.splice(..0, entries);
            roster.arriving.insert(0, graft);
        }
        drop(roster);
        self.signal.bring_news();
        None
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
