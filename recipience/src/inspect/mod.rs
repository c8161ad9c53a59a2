//! Looking inside a flow: counts per node, as values, a table or a diagram.

mod diagram;
mod table;

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

pub(crate) use diagram::Counts;

use crate::flow::graft::Entry;
use crate::record::Ending;
use crate::{Error, ErrorKind, Meta};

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
    nodes: Vec<NodeStats>,
}

/// One node's state and counts.
///
/// At rest, `items_in` is the sum of `items_out`, `skipped`, `dropped`, `running` and `cached`,
/// unless the node has a `through` stage, which makes items of its own.
#[derive(Clone, Debug)]
pub struct NodeStats {
    meta: Meta,
    item_type: &'static str,
    inputs: Vec<usize>,
    state: NodeState,
    error: Option<Error>,
    items_in: u64,
    items_out: u64,
    skipped: u64,
    dropped: u64,
    running: usize,
    cached: usize,
    peak: usize,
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
        let indices = entries.iter().enumerate();
        let index_of: HashMap<_, _> =
            indices.map(|(i, entry)| (Arc::as_ptr(&entry.record), i)).collect();
        let nodes = entries.iter().map(|entry| {
            let inputs = entry.inputs.iter().filter_map(|input| index_of.get(&Arc::as_ptr(input)));
            NodeStats::of(entry, inputs.copied().collect(), started)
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

    /// As [`Flow::mermaid`](crate::Flow::mermaid), with each node's state and counts.
    pub fn mermaid(&self) -> String {
        self.draw_mermaid(Counts::Shown)
    }

    /// As [`Flow::dot`](crate::Flow::dot), with each node's state and counts.
    pub fn dot(&self) -> String {
        self.draw_dot(Counts::Shown)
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
        let running = record.running.load(Relaxed);
        let unread = outlet.as_ref().map_or(0, |outlet| outlet.held);
        let ending = outlet.as_ref().map_or(record.ending(), |outlet| outlet.ending.as_ref());
        let blocked = record.blocked.load(Relaxed);

        let state = match ending {
            Some(Ending::Failed(error))
                if error.node().is_none() && error.kind() == ErrorKind::Aborted =>
            {
                NodeState::Aborted
            }
            Some(Ending::Failed(_)) if record.is_at_fault() => NodeState::Failed,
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
            item_type: record.item_type,
            inputs,
            state,
            error: match ending {
                Some(Ending::Failed(error)) => Some(error.clone()),
                _ => None,
            },
            items_in: first.map_or(record.pulled.get(), |level| level.received),
            items_out: outlet.as_ref().map_or(record.handed_on.get(), |outlet| outlet.taken),
            skipped: record.skipped.get(),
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
