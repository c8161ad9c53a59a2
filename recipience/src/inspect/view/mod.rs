//! A flow as a web page. The page holds the stats as JSON, and its scripts draw them.

mod json;
mod layout;
mod picture;

use super::node::{NodeState, NodeStats};
use super::stats::Stats;
use crate::base::text::{OneLine, without_module_paths};
use json::{Json, object};
use layout::{Layout, Shape};
use picture::{Arrow, Card, Picture};

/// How many of a crowd's nodes are listed, those with the longest backlog first.
const MEMBERS_LISTED: usize = 10;

const BEFORE_THE_DATA: &str = concat!(
    include_str!("page.html"),
    "<style>\n",
    include_str!("page.css"),
    "</style>\n<script id=\"data\" type=\"application/json\">"
);

const AFTER_THE_DATA: &str = concat!(
    "</script>\n<script type=\"module\">\n",
    include_str!("text.js"),
    include_str!("camera.js"),
    include_str!("graph.js"),
    include_str!("panels.js"),
    include_str!("live.js"),
    "</script>\n"
);

impl Stats {
    /// One web page that draws the flow: rates on the edges, backlogs, the node that holds the flow up,
    /// the [`diagnosis`](Self::diagnosis) and the [`warnings`](Self::warnings). It needs the feature `view`.
    ///
    /// Serve it as `text/html` at any address, from fresh stats each time. It asks that address again
    /// every second, and loads nothing else. It shows names, meta and errors to whoever can reach it.
    ///
    /// The first call for a flow lays out its graph, and later ones use that again.
    ///
    /// ```
    /// use recipience::{plumbing, sink, source};
    ///
    /// # #[tokio::main] async fn main() {
    /// let flow = plumbing!(rows = source::iter(0..9) => pipe(store = sink::each(drop))).flow;
    /// let handle = flow.handle();
    /// let handler = move || handle.stats().html();
    /// assert!(handler().starts_with("<!doctype html>"));
    /// # }
    /// ```
    pub fn html(&self) -> String {
        let Picture { cards, arrows, card_of } = Picture::of(self);
        let edges = arrows.iter().map(|arrow| (arrow.from, arrow.to)).collect();
        let layout = layout::of(Shape { nodes: cards.len(), edges });
        let layout = layout.as_deref();
        let nodes = cards.iter().enumerate().map(|(index, card)| node(card, index, layout));
        let edges = arrows.iter().enumerate().map(|(index, arrow)| edge(arrow, index, layout));
        let is_at_fault = |node: &NodeStats| node.state == NodeState::Failed && !node.is_isolated;
        let data = object! {
            diagnosis: self.diagnosis(),
            warnings: self.warnings(),
            age: self.age_of_the_oldest.map(|age| age.as_secs_f64()),
            holder: self.what_it_waits_for().holder.map(|index| card_of[index]),
            failed: self.nodes.iter().position(is_at_fault).map(|it| card_of[it]),
            isDrawn: layout.is_some(),
            nodes: Vec::from_iter(nodes),
            edges: Vec::from_iter(edges),
        };
        [BEFORE_THE_DATA, data.as_str(), AFTER_THE_DATA].concat()
    }
}

fn node(card: &Card<'_>, index: usize, layout: Option<&Layout>) -> Json {
    let Card { label, state, totals, members, is_a_crowd } = card;
    let only = members.first().filter(|_| !is_a_crowd);
    let pairs = only.into_iter().flat_map(|node| node.meta.iter()).filter(|it| it.0 != "name");
    let pairs = pairs.map(|(key, value)| vec![key.to_owned(), value.to_string()]);
    let at_fault = members.iter().find(|node| node.state == NodeState::Failed);
    object! {
        label: label.as_str(),
        state: state.to_string(),
        item: only.map(|node| without_module_paths(node.item_type).into_owned()),
        meta: Vec::from_iter(pairs),
        error: at_fault.and_then(|node| node.error()).map(|error| format!("{error:#}")),
        itemsIn: totals.items_in,
        itemsOut: totals.items_out,
        skipped: totals.skipped,
        dropped: totals.dropped,
        caught: totals.caught,
        busy: totals.busy.as_secs_f64(),
        blocked: totals.blocked.as_secs_f64(),
        running: members.iter().map(|node| node.running).sum::<usize>(),
        backlog: members.iter().map(|node| node.cached).sum::<usize>(),
        isFull: only.is_some_and(|node| node.pushes_back || node.is_full),
        crowd: is_a_crowd.then(|| crowd(members)),
        at: layout.map(|layout| layout.nodes[index]),
    }
}

fn crowd(members: &[&NodeStats]) -> Json {
    let mut present = Vec::from_iter(members.iter().filter(|node| !node.state.is_an_ending()));
    present.sort_by_key(|node| std::cmp::Reverse(node.cached));
    let listed = present.iter().take(MEMBERS_LISTED).map(|node| {
        object! {
            label: OneLine(node.meta.name()).to_string(),
            state: node.state.to_string(),
            backlog: node.cached,
        }
    });
    object! { size: present.len(), listed: Vec::from_iter(listed) }
}

fn edge(arrow: &Arrow, index: usize, layout: Option<&Layout>) -> Json {
    object! {
        from: arrow.from,
        to: arrow.to,
        kind: format!("{:?}", arrow.line).to_lowercase(),
        label: arrow.label.as_str(),
        count: arrow.count,
        via: layout.map(|layout| layout.routes[index].clone()),
    }
}
