//! One sentence on what a flow waits for.

use super::stats::{NodeState, NodeStats, Stats};
use crate::base::text::OneLine;

impl Stats {
    /// One sentence that names what the flow waits for: an outlet that is unread, the slowest node,
    /// or an inlet that is still open. It is for people, and its wording may change.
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
        let in_state = |state| self.nodes.iter().filter(move |node| node.state == state);
        let is_held_up = |node: &&NodeStats| node.is_blocked;
        let any_is_blocked = self.nodes.iter().any(|node| is_held_up(&node));
        let unread = in_state(NodeState::Unread).max_by_key(|node| (node.is_full, node.cached));
        let slowest = in_state(NodeState::Busy).max_by_key(|node| (node.busy_time, node.cached));
        let open: Vec<_> = self.nodes.iter().filter(|node| node.has_open_inlet).collect();
        let idle_sources: Vec<_> =
            in_state(NodeState::Idle).filter(|node| node.is_source).collect();

        if in_state(NodeState::Held).next().is_some() {
            "The flow waits for `start()`.".to_owned()
        } else if let Some(node) =
            unread.filter(|node| any_is_blocked && (node.is_full || slowest.is_none()))
        {
            format!(
                "The flow waits for a listener to read {} from the outlet of {}.",
                items(node),
                name(node)
            )
        } else if let Some(node) = slowest {
            format!(
                "The flow waits for {}, its slowest node, which has {} to go.",
                name(node),
                items(node)
            )
        } else if let Some(node) = in_state(NodeState::Blocked).next_back() {
            format!("The flow waits for a branch that wants the items of {}.", name(node))
        } else if !open.is_empty() {
            format!("The flow waits for the inlet of {}, which is still open.", names(&open))
        } else if !idle_sources.is_empty() {
            format!("The flow waits for the source {}.", names(&idle_sources))
        } else if let Some(node) = in_state(NodeState::Idle).next() {
            format!("The flow waits for {}, whose input has ended.", name(node))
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
        }
    }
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
    match node.cached + node.running {
        1 => "1 item".to_owned(),
        items => format!("{items} items"),
    }
}
