//! One node's state and counts, as they are read from its record and its caches.

use std::fmt;
use std::time::Duration;

use super::entry::{Crowd, Entry, Join, Side};
use crate::base::error::Ending;
use crate::base::text::OneLine;
use crate::record::{Mark, Record};
use crate::{Error, ErrorKind, Meta};

/// One node's state and counts.
///
/// At rest, `items_in` is the sum of `items_out`, `skipped`, `caught`, `dropped`, `running` and
/// `cached`, unless the node makes items of its own, by `through`, an operator or a join.
#[derive(Clone, Debug)]
pub struct NodeStats {
    pub(super) meta: Meta,
    pub(super) item_type: &'static str,
    pub(super) inputs: Vec<(usize, Option<Side>)>,
    /// The nodes that feed back to it.
    pub(super) back_edges: Vec<(usize, Option<Side>)>,
    pub(super) state: NodeState,
    error: Option<Error>,
    pub(super) items_in: u64,
    pub(super) items_out: u64,
    pub(super) skipped: u64,
    pub(super) dropped: u64,
    pub(super) running: usize,
    pub(super) cached: usize,
    pub(super) peak: usize,
    pub(super) caught: u64,
    pub(super) busy_time: Duration,
    pub(super) blocked_time: Duration,
    /// If it came through a hub.
    pub(super) crowd: Option<Crowd>,
    pub(super) is_source: bool,
    pub(super) is_isolated: bool,
    pub(super) has_open_inlet: bool,
    pub(super) is_blocked: bool,
    /// Its outlet holds a capacity that makes others wait.
    pub(super) is_full: bool,
    pub(super) is_lossy: bool,
    /// The cached items that it has not got to, as opposed to results in its outlet.
    pub(super) backlog: usize,
    /// Its backlog is a capacity that makes others wait.
    pub(super) pushes_back: bool,
    /// For how long it has had calls in flight without a break.
    pub(super) present_wait: Duration,
    /// The node of this flow at whose inlet a call of this one waits for room.
    pub(super) sends_to: Option<usize>,
    /// It has ended, and the flow cannot until a call on another thread has returned.
    pub(super) has_call_left: bool,
    pub(super) unpaired: Option<Unpaired>,
    pub(super) warnings: Box<[String]>,
}

/// What a node is doing. In a slow or stuck flow, look for `Busy` or `Unread` below the last
/// `Blocked`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum NodeState {
    /// The flow has not started.
    Held,
    /// It waits for input.
    Idle,
    /// It has calls in flight, or items that it has not got to.
    Busy,
    /// It waits for room or demand below.
    Blocked,
    /// Items wait in its outlet for the listener.
    Unread,
    /// It has handed on everything.
    Done,
    /// It closed because nobody listened any more.
    Closed,
    /// The error began here.
    Failed,
    /// Another node's error ended it.
    Interrupted,
    /// The flow was aborted.
    Aborted,
}

/// Items of one input that wait for an item of the other.
#[derive(Clone, Debug)]
pub(super) struct Unpaired {
    pub join: Join,
    pub items: usize,
    pub pushes_back: bool,
    /// The nodes that feed each of the two inputs.
    pub from: Vec<usize>,
    pub awaited: Vec<usize>,
}

fn kept_items(record: &Record) -> Option<String> {
    record.fate.is(Mark::KeptItems).then(|| {
        format!(
            "The operator of `{}` still held items at its end, and they were dropped. Emit them in \
             `on_flush`, or skip their holds.",
            OneLine(record.meta.name())
        )
    })
}

impl NodeStats {
    pub(super) fn of(entry: &Entry, inputs: Vec<(usize, Option<Side>)>, started: bool) -> Self {
        let record = &entry.record;
        let outlet = entry.outlet.as_ref().map(|outlet| outlet.level());
        let cache = entry.cache.as_ref().map(|cache| cache.level());
        let is_source = entry.inputs.is_empty() && cache.is_none();
        let first = cache.as_ref().or(outlet.as_ref()).filter(|_| !is_source);
        let returns = entry.returns().map(|returns| returns.level());
        let levels = || cache.iter().chain(&outlet).chain(&returns);
        let cached = levels().map(|level| level.held).sum();
        let running = record.counts.running.get() as usize;
        let unread = outlet.as_ref().map_or(0, |outlet| outlet.held);
        let ending = outlet.as_ref().map_or(record.fate.ending(), |outlet| outlet.ending.clone());
        let blocked = record.counts.blocked.get();
        let (extras, in_steps) =
            (record.extras_if_any(), Duration::from_nanos(record.counts.busy_nanos.get()));

        // What stopped the flow after a sink's commit had begun did not stop that sink.
        let has_committed =
            extras.is_some_and(|extras| extras.commit.is_made()) && !record.fate.is(Mark::AtFault);
        let is_committing = extras.is_some_and(|extras| extras.commit.has_begun())
            && !has_committed
            && !record.fate.is(Mark::AtFault);
        let ending = ending.filter(|_| !is_committing);
        let ending = ending.map(|ending| if has_committed { Ending::Done } else { ending });

        let state = match &ending {
            Some(Ending::Failed(error))
                if error.node().is_none() && error.kind() == ErrorKind::Aborted =>
            {
                NodeState::Aborted
            }
            Some(Ending::Failed(_)) if record.fate.is(Mark::AtFault) => NodeState::Failed,
            Some(Ending::Failed(_)) => NodeState::Interrupted,
            Some(Ending::Left) => NodeState::Closed,
            Some(Ending::Done) if unread == 0 => NodeState::Done,
            None if !started => NodeState::Held,
            _ if unread > 0 && (blocked || (running == 0 && cached == unread)) => NodeState::Unread,
            _ if blocked => NodeState::Blocked,
            _ if running > 0 || cached > 0 || is_committing => NodeState::Busy,
            _ => NodeState::Idle,
        };
        let (present_wait, all_waits) =
            extras.map(|extras| extras.waits.times()).unwrap_or_default();
        Self {
            is_lossy: entry.is_lossy,
            backlog: cached - unread,
            pushes_back: cache.as_ref().is_some_and(|cache| cache.is_full),
            present_wait,
            sends_to: None,
            unpaired: None,
            has_call_left: ending.is_some()
                && extras.is_some_and(|extras| extras.waits.has_work_away()),
            warnings: entry.warnings.iter().cloned().chain(kept_items(record)).collect(),
            meta: record.meta.clone(),
            item_type: (entry.item_type)(),
            inputs,
            back_edges: Vec::new(),
            state,
            error: match ending {
                Some(Ending::Failed(error)) => Some(error),
                _ => None,
            },
            items_in: first.map_or(record.counts.pulled.get(), |level| level.received)
                + returns.as_ref().map_or(0, |returns| returns.received),
            items_out: outlet.as_ref().map_or(record.counts.handed_on.get(), |outlet| outlet.taken),
            skipped: record.counts.skipped.get(),
            dropped: record.dropped(),
            caught: extras.map_or(0, |extras| extras.caught.get()),
            busy_time: all_waits.max(in_steps),
            blocked_time: record.counts.blocked.time(),
            crowd: Crowd::of(entry),
            is_source,
            is_isolated: record.fate.is(Mark::Isolated),
            has_open_inlet: entry.inputs.is_empty()
                && cache.as_ref().is_some_and(|cache| cache.ending.is_none()),
            is_blocked: blocked && matches!(state, NodeState::Blocked | NodeState::Unread),
            is_full: outlet.as_ref().is_some_and(|outlet| outlet.is_full),
            running: running + record.counts.kept.get() as usize,
            cached,
            peak: levels().map(|level| level.peak).fold(cached, usize::max),
        }
    }

    /// The node's name and key-value pairs.
    pub fn meta(&self) -> &Meta {
        &self.meta
    }

    /// What it is doing.
    pub fn state(&self) -> NodeState {
        self.state
    }

    /// The error that it ended with, its own or not.
    pub fn error(&self) -> Option<&Error> {
        self.error.as_ref()
    }

    /// Items that arrived, or that were read from its source. One that was handed back to its
    /// producer does not count.
    pub fn items_in(&self) -> u64 {
        self.items_in
    }

    /// Items handed to its branches, its listener or its sink. One that went to several branches
    /// counts once.
    pub fn items_out(&self) -> u64 {
        self.items_out
    }

    /// Items that a convert filtered out, and lines that were too long.
    pub fn skipped(&self) -> u64 {
        self.skipped
    }

    /// Items discarded by a policy, a failure, an abort or a departure.
    pub fn dropped(&self) -> u64 {
        self.dropped
    }

    /// Errors that went down its `catch` branch.
    pub fn caught(&self) -> u64 {
        self.caught
    }

    /// For how long it has worked: the time in which it had async or blocking calls in flight, or else
    /// the time in its sync code. An item that passes alone through a quick convert is not timed, and
    /// neither are the awaits within a source, `through` or `consume`.
    pub fn busy_time(&self) -> Duration {
        self.busy_time
    }

    /// Items that it has begun on and not handed on: async and blocking calls, an open batch, or one
    /// that waits for room in its branch.
    pub fn running(&self) -> usize {
        self.running
    }

    /// Items that wait in it now.
    pub fn cached(&self) -> usize {
        self.cached
    }

    /// The most items that were seen waiting in it. It is sampled whenever a batch moves and
    /// whenever stats are taken, so the true peak may be higher by up to one batch.
    pub fn peak(&self) -> usize {
        self.peak
    }
}

impl fmt::Display for NodeState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}
