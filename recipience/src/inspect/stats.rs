//! Every node's state and counts at one moment.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use super::entry::{Entry, Part};
use super::join::InputStats;
use super::node::NodeStats;
use super::totals::Crowds;
use crate::record::Mark;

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
    pub(super) age_of_the_oldest: Option<Duration>,
    pub(super) crowds: Crowds,
    /// For each of the flow's first entries, the node that shows it.
    pub(super) node_of_entry: Vec<Option<usize>>,
}

impl Stats {
    /// `crowds` has the counts of the forks that are forgotten.
    pub(crate) fn of(entries: &[Entry], mut crowds: Crowds, started: bool) -> Self {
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
                    crowds.add(entry, &node);
                    let joined = entry.inputs.iter().filter_map(|key| join_inputs.remove(key));
                    if let Some(joined) = Some(Vec::from_iter(joined)).filter(|it| !it.is_empty()) {
                        node.take_in(joined, &nodes);
                        index_of.extend(entry.inputs.iter().map(|&key| (key, nodes.len())));
                    }
                    nodes.push(node);
                    Some(nodes.len() - 1)
                }
                Part::JoinInput(part) => {
                    let stats = NodeStats::of(entry, inputs, started);
                    crowds.add(entry, &stats);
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
        let first = entries.iter().take_while(|entry| !entry.record.link.is_late());
        Self {
            nodes,
            holds_the_oldest: holder.and_then(|key| index_of.get(&key).copied()),
            age_of_the_oldest: account.and_then(|account| account.ledger.age_of_the_oldest()),
            crowds,
            node_of_entry: first.map(|entry| index_of.get(&entry.record.key()).copied()).collect(),
        }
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
