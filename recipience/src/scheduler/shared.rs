//! What a flow's task shares with its handles and hubs.

use std::collections::{BTreeMap, VecDeque};
use std::mem;
use std::num::{NonZeroU64, NonZeroUsize};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock, Weak};

use tokio::runtime::Handle;

use super::commits::{Abort, forbid_commits};
use super::graft::Graft;
use crate::Error;
use crate::base::sync::{Guard, Lock};
use crate::inspect::Entry;
use crate::record::{Presence, Signal, Stop};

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
    roster: Lock<Roster>,
}

#[derive(Default)]
struct Roster {
    first_entries: Vec<Entry>,
    /// Those that came through a hub, by order of arrival.
    late_entries: BTreeMap<u64, Entry>,
    arrivals: u64,
    departed: VecDeque<u64>,
    has_first_nodes: bool,
    arriving: Vec<Graft>,
    /// Forks of hubs whose own nodes have not been submitted yet.
    early: Vec<Graft>,
    /// The flows of forks that came too late, which may have hubs of their own.
    sequels: Vec<Weak<Shared>>,
    /// Where its task was spawned.
    runtime: Option<Handle>,
    /// The flow takes no more grafts and can no longer be aborted.
    closed: bool,
}

impl Roster {
    fn entries(&self) -> Vec<Entry> {
        self.first_entries.iter().chain(self.late_entries.values()).cloned().collect()
    }

    /// Lets it arrive once its hub has, and with it the forks that waited for its own hubs.
    fn enter_fork(&mut self, fork: Graft, signal: &Arc<Signal>) {
        self.early.push(fork);
        if !self.has_first_nodes {
            return;
        }
        let is_due = |graft: &Graft| hubs_flow(graft).is_some_and(|flow| Arc::ptr_eq(flow, signal));
        while let Some(position) = self.early.iter().position(is_due) {
            let mut graft = self.early.remove(position);
            let mut nodes = graft.nodes.iter_mut().map(|(_, node)| node);
            for entry in graft.entries.drain(..) {
                entry.record.link.join(signal);
                self.arrivals += 1;
                if let Some(node) = nodes.find(|node| Arc::ptr_eq(&node.record, &entry.record)) {
                    node.late_entry = NonZeroU64::new(self.arrivals);
                }
                self.late_entries.insert(self.arrivals, entry);
            }
            self.arriving.push(graft);
        }
    }

    /// Whether this flow will now never run its hub.
    fn is_orphan(&self, fork: &Graft, signal: &Arc<Signal>) -> bool {
        self.closed
            || fork.hub.as_ref().is_some_and(|hub| hub.record().fate.has_ended())
            || hubs_flow(fork).is_some_and(|flow| !Arc::ptr_eq(flow, signal))
    }
}

fn hubs_flow(fork: &Graft) -> Option<&Arc<Signal>> {
    fork.hub.as_ref()?.record().link.flow()
}

impl Shared {
    pub(super) fn new() -> (Arc<Self>, Presence) {
        let (signal, presence) = Signal::new();
        let shared = Self {
            signal,
            abort: OnceLock::new(),
            started: AtomicBool::new(false),
            roster: Lock::default(),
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
        self.roster.lock().runtime = Some(runtime);
    }

    pub fn runtime(&self) -> Option<Handle> {
        self.roster.lock().runtime.clone()
    }

    pub fn is_started(&self) -> bool {
        self.started.load(Ordering::Acquire)
    }

    /// Empties every cache here and now, so that no listener gets an item after this returns. The
    /// task drops the rest.
    pub fn abort(&self, reason: &'static str) -> Abort {
        let _until_items_are_dropped = self.signal.presence();
        let error = Error::aborted(reason);
        let mut roster = self.roster.lock();
        let entries = roster.entries();
        if self.abort_error().is_none() && forbid_commits(&entries) == Abort::TooLate {
            return Abort::TooLate;
        } else if roster.closed {
            return Abort::InTime;
        }
        roster.closed = true;
        self.signal.verdict.offer(&error);
        self.abort.get_or_init(|| error.clone());
        self.signal.begin(Stop::Abort);
        drop(roster);
        let caches = || entries.iter().flat_map(|entry| entry.cache.iter().chain(&entry.outlet));
        caches().for_each(|cache| cache.abort(&error));
        caches().for_each(|cache| cache.clear());
        self.signal.verdict.publish();
        self.signal.inbox.report_flow();
        Abort::InTime
    }

    /// Closes every inlet here and now. The task stops the sources.
    pub fn drain(&self) {
        self.signal.begin(Stop::Drain);
        let entries = self.roster.lock().first_entries.clone();
        let heads = entries.iter().filter(|entry| entry.inputs.is_empty());
        heads.flat_map(|entry| &entry.cache).for_each(|cache| cache.close_inlets());
        self.signal.inbox.report_flow();
    }

    pub fn abort_error(&self) -> Option<&Error> {
        self.abort.get()
    }

    pub(super) fn enter_first_nodes(&self, entries: Vec<Entry>) {
        entries.iter().for_each(|entry| entry.record.link.join(&self.signal));
        let mut roster = self.roster.lock();
        roster.first_entries = entries;
        roster.has_first_nodes = true;
        for fork in mem::take(&mut roster.early) {
            roster.enter_fork(fork, &self.signal);
        }
        self.announce_arrivals(roster);
    }

    /// Gives the fork back if it comes too late.
    pub fn submit(&self, fork: Graft) -> Option<Graft> {
        let mut roster = self.roster.lock();
        if roster.is_orphan(&fork, &self.signal) {
            return Some(fork);
        }
        roster.enter_fork(fork, &self.signal);
        self.announce_arrivals(roster);
        None
    }

    pub fn add_sequel(&self, sequel: &Arc<Self>) {
        let mut roster = self.roster.lock();
        if roster.sequels.len() == roster.sequels.capacity() {
            roster.sequels.retain(|sequel| sequel.strong_count() > 0);
        }
        roster.sequels.push(Arc::downgrade(sequel));
    }

    /// Gives the fork back unless its hub still runs in one of them.
    pub fn submit_to_sequel(&self, fork: Graft) -> Option<Graft> {
        let flow = hubs_flow(&fork).filter(|flow| !Arc::ptr_eq(flow, &self.signal));
        let Some(flow) = flow else { return Some(fork) };
        let sequels = self.roster.lock().sequels.clone();
        let mut running = sequels.iter().rev().filter_map(Weak::upgrade);
        match running.find(|sequel| Arc::ptr_eq(&sequel.signal, flow)) {
            Some(sequel) => sequel.submit(fork),
            None => Some(fork),
        }
    }

    fn announce_arrivals(&self, roster: Guard<'_, Roster>) {
        if !roster.arriving.is_empty() {
            drop(roster);
            self.signal.inbox.report_flow();
        }
    }

    /// The early forks whose hubs will now never be submitted.
    pub fn take_orphans(&self) -> Vec<Graft> {
        let mut roster = self.roster.lock();
        let forks = mem::take(&mut roster.early).into_iter();
        let (orphans, early) = forks.partition(|fork| roster.is_orphan(fork, &self.signal));
        roster.early = early;
        orphans
    }

    pub(super) fn take_grafts(&self) -> Vec<Graft> {
        mem::take(&mut self.roster.lock().arriving)
    }

    /// Ends the flow, unless a graft or an abort has got in first.
    pub(super) fn try_close(&self) -> bool {
        let mut roster = self.roster.lock();
        roster.arriving.is_empty() && !mem::replace(&mut roster.closed, true)
    }

    pub(super) fn close(&self) {
        self.roster.lock().closed = true;
    }

    pub fn entries(&self) -> Vec<Entry> {
        self.roster.lock().entries()
    }

    pub(super) fn note_departure(&self, entry: u64) {
        let mut roster = self.roster.lock();
        roster.departed.push_back(entry);
        let oldest = (roster.departed.len() > DEPARTED_KEPT).then(|| roster.departed.pop_front());
        let _forgotten = oldest.flatten().and_then(|entry| roster.late_entries.remove(&entry));
        drop(roster);
    }
}
