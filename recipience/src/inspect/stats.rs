//! Every node's state and counts at one moment.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::entry::{Entry, Part, Side};
use super::join::{InputStats, Unpaired};
use crate::base::error::Ending;
use crate::base::text::OneLine;
use crate::record::{Mark, Record};
use crate::{Error, ErrorKind, Meta};

/// Every node of a flow at one moment, upstream nodes first. Prints as a table; `{:#}` adds
/// `caught`, `busy`, the [`warnings`](Self::warnings) and the [`diagnosis`](Self::diagnosis).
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
    /// The node that holds the oldest item that somebody waits for.
    pub(super) holds_the_oldest: Option<usize>,
}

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

impl Stats {
    pub(crate) fn of(entries: &[Entry], started: bool) -> Self {
        let (mut index_of, mut nodes) = (HashMap::new(), Vec::<NodeStats>::new());
        let mut join_inputs = HashMap::new();
        for entry in entries {
            let inputs = entry.inputs.iter().enumerate();
            let inputs =
                inputs.filter_map(|(number, key)| Some((*index_of.get(key)?, entry.side(number))));
            let inputs: Vec<_> = inputs.collect();
            let index = match entry.part {
                Part::Node | Part::Looped(_) => {
                    let mut node = NodeStats::of(entry, inputs, started);
                    let joined = entry.inputs.iter().filter_map(|key| join_inputs.remove(key));
                    if let Some(joined) = Some(Vec::from_iter(joined)).filter(|it| !it.is_empty()) {
                        node.take_in(joined);
                        index_of.extend(entry.inputs.iter().map(|&key| (key, nodes.len())));
                    }
                    nodes.push(node);
                    Some(nodes.len() - 1)
                }
                Part::JoinInput(part) => {
                    let stats = NodeStats::of(entry, inputs, started);
                    let was_cut_short = entry.record.fate.is(Mark::KeptItems);
                    join_inputs
                        .insert(entry.record.key(), InputStats { part, stats, was_cut_short });
                    None
                }
                Part::Tokens => inputs.first().map(|&(node, _)| node),
                Part::BackEdge(to) => {
                    let to = index_of.get(&to).copied();
                    to.inspect(|&to: &usize| nodes[to].back_edges.extend(inputs))
                }
            };
            index_of.extend(index.map(|index| (entry.record.key(), index)));
        }
        for Entry { record, .. } in entries {
            let Some(extras) = record.extras_if_any() else { continue };
            for &sender in extras.waits.senders.lock().keys().filter_map(|key| index_of.get(key)) {
                nodes[sender].sends_to = index_of.get(&record.key()).copied();
            }
        }
        let account = entries.iter().find_map(|entry| entry.record.account());
        let holder = account.and_then(|account| account.ledger.holder_of_the_oldest());
        Self { nodes, holds_the_oldest: holder.and_then(|key| index_of.get(&key).copied()) }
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

    /// A sentence for each setting of a node that does less than it seems to, and for each operator
    /// that ended with items still held, with the mend. They are for people, and their wording may
    /// change. A sentence that fits several nodes comes once.
    ///
    /// ```
    /// use recipience::{plumbing, sink, source};
    ///
    /// # #[tokio::main] async fn main() {
    /// let (rows, store) = (source::iter(0..9), sink::each_blocking(drop).concurrency(4));
    /// let flow = plumbing!(rows => pipe(store)).flow;
    /// assert!(flow.stats().warnings()[0].starts_with("`concurrency` on `store` does nothing"));
    /// # }
    /// ```
    pub fn warnings(&self) -> Vec<String> {
        let mut seen = HashSet::new();
        let all = self.nodes.iter().flat_map(|node| &node.warnings);
        all.filter(|sentence| seen.insert(*sentence)).cloned().collect()
    }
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
    fn of(entry: &Entry, inputs: Vec<(usize, Option<Side>)>, started: bool) -> Self {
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
        let blocked = record.counts.blocked.load(Relaxed);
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
