//! A function for each rule that only the whole graph can show to be kept.

use syn::Expr;
use syn::ext::IdentExt;

use super::graph::Graph;
use super::node::{Kind, Node, Place};
use super::syntax::{OPTIONS, Plumbing};
use crate::mistakes::{Mistakes, nearest};
use crate::tokens::ungrouped;

pub fn check(plumbing: &Plumbing, graph: &Graph<'_>, mistakes: &mut Mistakes) {
    for node in &graph.nodes {
        is_not_called_flow(node, mistakes);
        // A literal is no node, whatever the gaps hold.
        let is_literal = matches!(node.value.map(ungrouped), Some(Expr::Lit(_)));
        if matches!(node.kind, Kind::Join) {
            has_a_taker(plumbing, node, mistakes);
        } else if !node.is_wired && (!plumbing.has_gaps || is_literal) {
            mistakes.at(node.name, why_unwired(node, is_literal));
        } else if plumbing.item.is_some() && !plumbing.has_gaps {
            has_a_field_type(graph, node, mistakes);
        }
    }
}

fn is_not_called_flow(node: &Node<'_>, mistakes: &mut Mistakes) {
    if node.name.unraw() == "flow" {
        mistakes.at(
            node.name,
            "a node cannot be called `flow`: that field holds the running flow; rename it",
        );
    }
}

/// A join has no name, and so cannot have an outlet.
fn has_a_taker(plumbing: &Plumbing, join: &Node<'_>, mistakes: &mut Mistakes) {
    let word = join.name;
    // A node with an edge that was refused has its error already.
    if join.place() == Place::Leaf && !join.has_refused_edge && !plumbing.has_gaps {
        let mend = format!("`{word}(a, b) => pipe(pairs = Recipience::new())`");
        mistakes.at(word, format!("the pairs of `{word}` lead nowhere; go on with a step: {mend}"));
    }
}

/// A misspelt option reads as the declaration of a node.
fn why_unwired(Node { name, ty, value, .. }: &Node<'_>, is_literal: bool) -> String {
    let words: Vec<_> = OPTIONS.iter().map(|option| option.word).collect();
    if ty.is_some() || value.is_none() {
        return format!(
            "`{name}` is wired to nothing; add a step, such as `{name} => pipe(next)`, or use it \
             alone with `split()`"
        );
    }
    let options = words.join("`, `");
    match nearest(&name.to_string(), &words) {
        Some(word) => format!("there is no option `{name}`; did you mean `{word}`?"),
        None if is_literal => format!("there is no option `{name}`; expected one of `{options}`"),
        None => format!(
            "`{name}` is wired to nothing; name it in a step, such as `pipe({name})`, or use one \
             of the options `{options}`"
        ),
    }
}

/// Whether any other node without a type has an end to hand out is for rustc to say.
fn has_a_field_type(graph: &Graph<'_>, node: &Node<'_>, mistakes: &mut Mistakes) {
    let name = node.name;
    let message = match (node.kind, node.place()) {
        _ if node.known_type().is_some() => return,
        (Kind::Plain, _) if node.is_variable() => format!(
            "a named struct has no variable `{name}`; write `{name}: Type` or `{name} = …`, or \
             make it an argument"
        ),
        (Kind::Hub, _) if graph.type_above(node).is_none() => {
            format!("the field of this hub needs a type: `hub({name}: Hub<Item>)`")
        }
        (Kind::Plain, Place::Alone) | (Kind::Via, Place::Leaf) => format!(
            "`{name}` has an outlet, so its field needs a type: `{name}: Recipience<In, Out> = …`"
        ),
        _ => return,
    };
    mistakes.at(name, message);
}
