//! Every node's state and counts at one moment.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use smallvec::SmallVec;

use crate::base::error::Ending;
use crate::cache::AnyCache;
use crate::record::{Mark, Record};
use crate::{Error, ErrorKind, Meta};

/// A node as stats, diagrams and an abort see it.
#[derive(Clone)]
pub(crate) struct Entry {
    pub record: Arc<Record>,
    pub item_type: &'static str,
    pub inputs: SmallVec<[usize; 2]>,
    pub cache: Option<Arc<dyn AnyCache>>,
    pub outlet: Option<Arc<dyn AnyCache>>,
}

impl Entry {
    /// What names a node among the inputs of another. Once that node is forgotten a later one may
    /// get its key, but an input always comes earlier.
    pub fn key_of(record: &Arc<Record>) -> usize {
        Arc::as_ptr(record).addr()
    }
}

/// Every node of a flow at one moment, upstream nodes first. Prints as a table.
///
/// Nodes are read one after another while the flow runs, so their counts may be a batch apart.
///
/// ```
/// use recipience::{plumbing, sink, source};
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
/// let evens = source::iter(0..10).filter_map(|n| (n % 2 == 0).then_some(n));
/// let discard = sink::each(drop);
/// let mut flow = plumbing!(evens => pipe(discard)).flow;
/// (&mut flow).await?;
///
/// let stats = flow.stats();
/// println!("{stats}");
/// assert_eq!(stats.node("evens").unwrap().skipped(), 5);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct Stats {
    pub(super) nodes: Vec<NodeStats>,
}

/// One node's state and counts.
///
/// At rest, `items_in` is the sum of `items_out`, `skipped`, `dropped`, `running` and `cached`,
/// unless the node has a `through` stage, which makes items of its own.
#[derive(Clone, Debug)]
pub struct NodeStats {
    pub(super) meta: Meta,
    pub(super) item_type: &'static str,
    pub(super) inputs: Vec<usize>,
    pub(super) state: NodeState,
    error: Option<Error>,
    pub(super) items_in: u64,
    pub(super) items_out: u64,
    pub(super) skipped: u64,
    pub(super) dropped: u64,
    pub(super) running: usize,
    pub(super) cached: usize,
    pub(super) peak: usize,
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

impl Stats {
    pub(crate) fn of(entries: &[Entry], started: bool) -> Self {
        let mut index_of = HashMap::new();
        let nodes = entries.iter().enumerate().map(|(index, entry)| {
            let inputs = entry.inputs.iter().filter_map(|key| index_of.get(key)).copied().collect();
            index_of.insert(Entry::key_of(&entry.record), index);
            NodeStats::of(entry, inputs, started)
        });
        Self { nodes: nodes.collect() }
    }

    /// Every node. Of the forks that were added through a [`Hub`](crate::Hub) and have left, only
    /// recent ones are kept.
    pub fn nodes(&self) -> &[NodeStats] {
        &self.nodes
    }

    /// The first node with this name.
    pub fn node(&self, name: &str) -> Option<&NodeStats> {
        self.nodes.iter().find(|node| node.meta.name() == name)
    }
}

impl NodeStats {
    fn of(entry: &Entry, inputs: Vec<usize>, started: bool) -> Self {
        let record = &entry.record;
        let outlet = entry.outlet.as_ref().map(|outlet| outlet.level());
        let cache = entry.cache.as_ref().map(|cache| cache.level());
        let is_source = entry.inputs.is_empty() && cache.is_none();
        let first = cache.as_ref().or(outlet.as_ref()).filter(|_| !is_source);
        let levels = || cache.iter().chain(&outlet);
        let cached = levels().map(|level| level.held).sum();
        let running = record.counts.running.load(Relaxed);
        let unread = outlet.as_ref().map_or(0, |outlet| outlet.held);
        let ending = outlet.as_ref().map_or(record.fate.ending(), |outlet| outlet.ending.clone());
        let blocked = record.counts.blocked.load(Relaxed);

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
            _ if running > 0 || cached > 0 => NodeState::Busy,
            _ => NodeState::Idle,
        };
        Self {
            meta: record.meta.clone(),
            item_type: entry.item_type,
            inputs,
            state,
            error: match ending {
                Some(Ending::Failed(error)) => Some(error),
                _ => None,
            },
            items_in: first.map_or(record.counts.pulled.get(), |level| level.received),
            items_out: outlet.as_ref().map_or(record.counts.handed_on.get(), |outlet| outlet.taken),
            skipped: record.counts.skipped.get(),
            dropped: record.dropped(),
            running,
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

    /// Items that a convert filtered out.
    pub fn skipped(&self) -> u64 {
        self.skipped
    }

    /// Items discarded by a policy, a failure, an abort or a departure.
    pub fn dropped(&self) -> u64 {
        self.dropped
    }

    /// Async and blocking calls whose results have not been handed on.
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
