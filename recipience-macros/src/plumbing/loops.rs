//! The rules for `feed_back`: where its edge may lead, that no `ack` waits for its loop, and that no join is in it.

use std::collections::HashSet;

use proc_macro2::Ident;

use super::graph::Graph;
use super::node::{Edge, Kind, Node, Port};
use super::syntax::Plumbing;
use crate::mistakes::{Mistakes, nearest};

struct Loop<'a> {
    /// The node that is fed back to.
    name: &'a Ident,
    nodes: HashSet<usize>,
}

pub fn check(plumbing: &Plumbing, graph: &Graph<'_>, mistakes: &mut Mistakes) {
    // A part that could not be read may hold the node, or the way down from it.
    if plumbing.has_gaps {
        return;
    }
    let ends = graph.nodes.iter().filter(|node| matches!(node.kind, Kind::FeedBack(_)));
    let mut loops = Vec::new();
    let mut blamed: Option<&Ident> = None;
    for edge in ends.flat_map(|end| &end.inputs) {
        match loop_of(graph, edge) {
            Ok(found) => loops.push(found),
            // The edges from a merge share their mention.
            Err(_) if blamed.is_some_and(|last| std::ptr::eq(last, edge.to.token)) => {}
            Err(fault) => mistakes.at(blamed.insert(edge.to.token), fault),
        }
    }
    let joins = graph.nodes.iter().enumerate().filter(|(_, node)| matches!(node.kind, Kind::Join));
    joins.for_each(|(index, join)| is_not_in_a_loop(index, join.name, &loops, mistakes));
    if !loops.is_empty() {
        (0..graph.acks.len()).for_each(|ack| is_not_above_a_loop(graph, ack, &loops, mistakes));
    }
}

fn loop_of<'a>(graph: &Graph<'a>, &Edge { from, to, .. }: &Edge<'a>) -> Result<Loop<'a>, String> {
    let name = to.token;
    let top = graph.find(name).ok_or_else(|| why_unknown(graph, name))?;
    let above = reached([from.node], |node| graph.nodes[node].inputs.iter().map(|e| e.from.node));
    let feeder = match graph.nodes[from.node].kind {
        Kind::Route(_) => "this route".to_owned(),
        _ => format!("`{}`", from.token),
    };
    match graph.nodes[top].kind {
        Kind::Hub => {
            Err(format!("`{name}` is a hub, which takes no items back; name a node above {feeder}"))
        }
        Kind::Via => Err(format!(
            "`{name}` is a sub-graph, which takes no items back; put a node before it and name \
             that: `pipe(again = Recipience::new()) => via({name} = …)`"
        )),
        _ if !above.contains(&top) => Err(format!(
            "`{name}` is not above {feeder}, so this edge makes no loop; name a node above, or \
             feed `{name}` without `feed_back`"
        )),
        _ => {
            let below = reached([top], |node| graph.nodes[node].outputs.iter().map(|e| e.to.node));
            Ok(Loop { name, nodes: &above & &below })
        }
    }
}

fn why_unknown(graph: &Graph<'_>, name: &Ident) -> String {
    let nodes = graph.nodes.iter().filter(|node| matches!(node.kind, Kind::Plain));
    let names: Vec<_> = nodes.map(|node| node.name.to_string()).collect();
    let names: Vec<_> = names.iter().map(String::as_str).collect();
    let mend = match nearest(&name.to_string(), &names) {
        Some(near) => format!("did you mean `{near}`?"),
        None => "`feed_back` names a node above it".to_owned(),
    };
    format!("this wiring has no node `{name}`; {mend}")
}

fn is_not_in_a_loop(join: usize, word: &Ident, loops: &[Loop<'_>], mistakes: &mut Mistakes) {
    if let Some(Loop { name, .. }) = loops.iter().find(|found| found.nodes.contains(&join)) {
        let message = format!(
            "`{word}` cannot stand in the loop that feeds back to `{name}`, where it could wait for \
             an item that only its own pairs lead to; put it above or below the loop, or keep the \
             state in an operator"
        );
        mistakes.at(word, message);
    }
}

fn is_not_above_a_loop(graph: &Graph<'_>, ack: usize, loops: &[Loop<'_>], mistakes: &mut Mistakes) {
    let edges = graph.nodes.iter().flat_map(|node| node.edges(Port::Tokens(ack)));
    let acked: Vec<_> = edges.map(|edge| edge.from.node).collect();
    // An `ack` waits for what comes of the items that its node hands on, which no token does.
    let fed = acked.iter().flat_map(|&node| graph.nodes[node].edges(Port::Items));
    let mut awaited = reached(fed.map(|edge| edge.to.node), |node| results(&graph.nodes[node]));
    awaited.extend(acked);
    if let Some(Loop { name, .. }) = loops.iter().find(|found| !found.nodes.is_disjoint(&awaited)) {
        let message = format!(
            "an `ack` cannot follow items round the loop that feeds back to `{name}`; put it \
             below the loop, or carry the token in the item"
        );
        mistakes.at(&graph.acks[ack].word, message);
    }
}

fn results(node: &Node<'_>) -> impl Iterator<Item = usize> {
    let edges = node.outputs.iter().filter(|edge| !matches!(edge.port, Port::Tokens(_)));
    edges.map(|edge| edge.to.node)
}

/// The nodes in `start`, and all that `next` leads to from them.
fn reached<Next: Iterator<Item = usize>>(
    start: impl IntoIterator<Item = usize>,
    next: impl Fn(usize) -> Next,
) -> HashSet<usize> {
    let mut frontier = Vec::from_iter(start);
    let mut seen = HashSet::new();
    while let Some(node) = frontier.pop() {
        if seen.insert(node) {
            frontier.extend(next(node));
        }
    }
    seen
}
