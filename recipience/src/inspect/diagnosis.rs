//! One sentence on what a flow waits for.

use std::{mem, ptr};

use super::entry::Join;
use super::node::{NodeState, NodeStats, Unpaired};
use super::stats::Stats;
use crate::base::text::OneLine;

pub(super) struct Wait {
    sentence: String,
    /// The node that holds items up, if the flow does not just wait for input.
    #[cfg_attr(not(feature = "view"), allow(dead_code))]
    pub holder: Option<usize>,
}

impl Stats {
    /// One sentence that names what the flow waits for: an outlet that is unread, the slowest node,
    /// a node that waits to send to its own full flow, a join that lacks a partner, an inlet that is still
    /// open, or a blocking call that has outlived its node. It goes by the present moment. It is for
    /// people, and its wording may change.
    ///
    /// While an `ack`, a receipt, a flush or a budget waits for an item, a second sentence names the node that
    /// holds the oldest.
    ///
    /// ```
    /// use recipience::{Recipience, plumbing, sink};
    ///
    /// # #[tokio::main] async fn main() {
    /// let (clicks, log) = (Recipience::<u8>::new(), sink::each(drop));
    /// let net = plumbing!(clicks => pipe(log));
    /// assert!(net.flow.stats().diagnosis().contains("the inlet of `clicks`"));
    /// # }
    /// ```
    pub fn diagnosis(&self) -> String {
        let holder = self.holds_the_oldest.map(|index| name(&self.nodes[index]));
        let oldest =
            holder.map(|node| format!(" The oldest item that is not handled is in {node}."));
        self.what_it_waits_for().sentence + &oldest.unwrap_or_default()
    }

    pub(super) fn what_it_waits_for(&self) -> Wait {
        let in_state = |state| self.nodes.iter().filter(move |node| node.state == state);
        let is_held_up = |node: &&NodeStats| node.is_blocked;
        let any_is_blocked = self.nodes.iter().any(|node| is_held_up(&node));
        let unread = in_state(NodeState::Unread).max_by_key(|node| (node.is_full, node.cached));
        let slowest = self.slowest();
        let open: Vec<_> = self.nodes.iter().filter(|node| node.has_open_inlet).collect();
        let idle_sources: Vec<_> =
            in_state(NodeState::Idle).filter(|node| node.is_source).collect();

        let mut holder = None;
        let sentence = if in_state(NodeState::Held).next().is_some() {
            "The flow waits for `start()`.".to_owned()
        } else if let Some((join, sentence)) =
            self.joins().find_map(|it| Some((it.0, self.deadlock_of(it)?)))
        {
            holder = Some(join);
            sentence
        } else if let Some(node) =
            unread.filter(|node| any_is_blocked && (node.is_full || slowest.is_none()))
        {
            holder = Some(node);
            format!(
                "The flow waits for a listener to read {} from the outlet of {}.",
                items(node),
                name(node)
            )
        } else if let Some((node, full)) = slowest.and_then(|node| Some((node, node.sends_to?))) {
            holder = Some(node);
            format!("{} waits to send to {}, which is full.", name(node), name(&self.nodes[full]))
        } else if let Some(node) = slowest {
            holder = Some(node);
            format!(
                "The flow waits for {}, its slowest node, which has {} to go.",
                name(node),
                items(node)
            )
        } else if let Some(join) = self.joins().next() {
            holder = Some(join.0);
            self.wait_of(join) + "."
        } else if let Some(node) = in_state(NodeState::Blocked).next_back() {
            holder = Some(node);
            format!("The flow waits for a branch that wants the items of {}.", name(node))
        } else if !open.is_empty() {
            format!("The flow waits for the inlet of {}, which is still open.", names(&open))
        } else if !idle_sources.is_empty() {
            format!("The flow waits for the source {}.", names(&idle_sources))
        } else if let Some(node) = in_state(NodeState::Idle).next() {
            format!(
                "The flow waits for {}, whose input has ended. An operator goes on while its timer \
                 is set, and a `through` until its stream ends.",
                name(node)
            )
        } else if let Some(node) = self.nodes.iter().find(|node| node.has_call_left) {
            holder = Some(node);
            format!(
                "The flow waits for a blocking call of {}, which cannot be cancelled.",
                name(node)
            )
        } else if let Some(node) = unread {
            format!(
                "The flow has ended, and the outlet of {} has {} unread.",
                name(node),
                items(node)
            )
        } else if let Some(node) = in_state(NodeState::Failed).find(|node| !node.is_isolated) {
            format!("The flow has ended, after a failure in {}.", name(node))
        } else if in_state(NodeState::Aborted).next().is_some() {
            "The flow was aborted.".to_owned()
        } else {
            "The flow has ended.".to_owned()
        };
        let holder = holder.and_then(|holder| self.nodes.iter().position(|it| ptr::eq(it, holder)));
        Wait { sentence, holder }
    }

    /// Those in which items wait for a partner.
    fn joins(&self) -> impl Iterator<Item = (&NodeStats, &Unpaired)> {
        self.nodes.iter().filter_map(|node| Some((node, node.unpaired.as_ref()?)))
    }

    fn wait_of(&self, (join, unpaired): (&NodeStats, &Unpaired)) -> String {
        let [from, awaited] = [&unpaired.from, &unpaired.awaited]
            .map(|nodes| names(&Vec::from_iter(nodes.iter().map(|&index| &self.nodes[index]))));
        format!(
            "The flow waits for {} item of {awaited}, since {} has {} of {from} with no partner",
            if unpaired.join == Join::Zip { "an" } else { "the first" },
            name(join),
            counted(unpaired.items)
        )
    }

    /// For a join whose waiting items hold up the fork that their partners must come from.
    fn deadlock_of(&self, join @ (_, unpaired): (&NodeStats, &Unpaired)) -> Option<String> {
        let [full, empty] = [&unpaired.from, &unpaired.awaited].map(|feeders| {
            let mut is_above = self.above(feeders.iter().copied());
            feeders.iter().for_each(|&index| is_above[index] = true);
            is_above
        });
        let nodes = || self.nodes.iter().enumerate();
        let mut shared = nodes().filter(|&(at, _)| full[at] && empty[at]).map(|(_, node)| node);
        let is_stuck = unpaired.pushes_back
            && shared.clone().any(|node| node.is_blocked)
            && !nodes().any(|(at, node)| empty[at] && is_at_work(node));
        let fork = shared.next_back().filter(|_| is_stuck)?;
        Some(format!(
            "{}, but those hold up {}, which feeds both. One arm filters or keeps items, so filter \
             above the fork or below the join, or have that arm give an `Option` for every item.",
            self.wait_of(join),
            name(fork)
        ))
    }

    /// Of the nodes at work, the one that holds the others up.
    fn slowest(&self) -> Option<&NodeStats> {
        let at_work = (0..self.nodes.len()).filter(|&index| is_at_work(&self.nodes[index]));
        // Nothing above a lossy cache waits for what is at or below it.
        let lossy_caches = self.lossy_caches_on_the_way();
        let fewest = at_work.clone().map(|index| lossy_caches[index]).min()?;
        let suspects: Vec<_> = at_work.filter(|&index| lossy_caches[index] == fewest).collect();

        // A node above one with a backlog is at least as quick as that one.
        let outpaces =
            self.above(suspects.iter().copied().filter(|&index| self.nodes[index].backlog > 0));
        let suspects = suspects.into_iter().filter(|&index| !outpaces[index]);
        suspects.map(|index| &self.nodes[index]).max_by_key(|node| {
            (
                node.pushes_back,
                node.backlog,
                node.sends_to.is_some(),
                node.present_wait,
                node.busy_time,
            )
        })
    }

    /// For each node, on the way to it that has the fewest, and with its own.
    fn lossy_caches_on_the_way(&self) -> Vec<usize> {
        let mut counts: Vec<usize> = Vec::new();
        for node in &self.nodes {
            let above = node.inputs.iter().map(|&(input, _)| counts[input]).min();
            counts.push(above.unwrap_or(0) + usize::from(node.is_lossy));
        }
        counts
    }

    /// For each node, whether its items reach one of these.
    fn above(&self, nodes: impl Iterator<Item = usize>) -> Vec<bool> {
        let mut is_above = vec![false; self.nodes.len()];
        let mut to_visit: Vec<_> = nodes.collect();
        while let Some(index) = to_visit.pop() {
            let inputs = self.nodes[index].inputs.iter().map(|&(input, _)| input);
            to_visit.extend(inputs.filter(|&input| !mem::replace(&mut is_above[input], true)));
        }
        is_above
    }
}

/// The awaits within a source, `through` or `consume` are no calls, so such a node may look idle.
fn is_at_work(node: &NodeStats) -> bool {
    node.state == NodeState::Busy || (node.state == NodeState::Idle && node.sends_to.is_some())
}

fn name(node: &NodeStats) -> String {
    format!("`{}`", OneLine(node.meta.name()))
}

fn names(nodes: &[&NodeStats]) -> String {
    let named: Vec<_> = nodes.iter().take(3).map(|node| name(node)).collect();
    match nodes.len() - named.len() {
        0 => named.join(" and "),
        others => format!("{} and {others} more", named.join(", ")),
    }
}

fn items(node: &NodeStats) -> String {
    counted(node.cached + node.running)
}

fn counted(items: usize) -> String {
    match items {
        1 => "1 item".to_owned(),
        items => format!("{items} items"),
    }
}
