//! The topology as a graph, with a function for each rule that it must keep.

use std::collections::{BTreeSet, HashMap};

use proc_macro2::Ident;
use quote::ToTokens;
use syn::Type;
use syn::ext::IdentExt;

use super::syntax::{Chain, Mention, Plumbing, Step};
use crate::mistakes::Mistakes;

#[derive(Default)]
pub struct Graph<'a> {
    /// In the order of their first mention.
    pub nodes: Vec<Node<'a>>,
    by_name: HashMap<String, usize>,
}

pub struct Node<'a> {
    pub name: &'a Ident,
    pub ty: Option<&'a Type>,
    pub inputs: Vec<Edge<'a>>,
    pub outputs: Vec<Edge<'a>>,
    /// It is on some edge, if only a wrong one.
    is_wired: bool,
}

#[derive(Clone, Copy)]
pub struct Edge<'a> {
    pub from: End<'a>,
    pub to: End<'a>,
}

#[derive(Clone, Copy)]
pub struct End<'a> {
    pub node: usize,
    /// The mention that made this edge.
    pub token: &'a Ident,
}

impl<'a> Graph<'a> {
    pub fn check(plumbing: &'a Plumbing, mistakes: &mut Mistakes) -> Self {
        let mut graph = Self::default();
        for chain in &plumbing.chains {
            graph.add_chain(&[], chain, mistakes);
        }
        for node in &graph.nodes {
            check_name(node, mistakes);
            if !plumbing.has_gaps {
                check_is_wired(node, mistakes);
                if plumbing.item.is_some() {
                    check_has_type(node, mistakes);
                }
            }
        }
        graph
    }

    fn add_chain(&mut self, feeders: &[End<'a>], chain: &'a Chain, mistakes: &mut Mistakes) {
        let heads = chain.heads.iter().map(|head| self.add_fed(feeders, head, mistakes));
        let mut current: Vec<_> = heads.collect();
        for step in &chain.steps {
            match step {
                Step::Pipe(next) => current = vec![self.add_fed(&current, next, mistakes)],
                Step::Fork(branches) => {
                    branches.iter().for_each(|branch| self.add_chain(&current, branch, mistakes));
                }
            }
        }
    }

    fn add_fed(
        &mut self,
        feeders: &[End<'a>],
        mention: &'a Mention,
        mistakes: &mut Mistakes,
    ) -> End<'a> {
        let to = self.add_mention(mention, mistakes);
        for &from in feeders {
            let edge = Edge { from, to };
            self.nodes[from.node].is_wired = true;
            self.nodes[to.node].is_wired = true;
            match self.fault_of(edge) {
                Some(fault) => mistakes.at(to.token, fault),
                None => {
                    self.nodes[from.node].outputs.push(edge);
                    self.nodes[to.node].inputs.push(edge);
                }
            }
        }
        to
    }

    fn add_mention(&mut self, mention: &'a Mention, mistakes: &mut Mistakes) -> End<'a> {
        let name = &mention.name;
        let index = *self.by_name.entry(name.unraw().to_string()).or_insert(self.nodes.len());
        if index == self.nodes.len() {
            self.nodes.push(Node {
                name,
                ty: None,
                inputs: Vec::new(),
                outputs: Vec::new(),
                is_wired: false,
            });
        }
        if let Some(ty) = &mention.ty {
            let first = type_text(self.nodes[index].ty.get_or_insert(ty));
            if first != type_text(ty) {
                let message = format!(
                    "`{name}` is already a `{first}`; a name used again means the same node, so give \
                     this one another name or leave out the type"
                );
                mistakes.at(ty, message);
            }
        }
        End { node: index, token: name }
    }

    fn fault_of(&self, Edge { from, to }: Edge<'_>) -> Option<String> {
        let (feeder, fed) = (from.token, to.token);
        if from.node == to.node {
            return Some(format!("`{fed}` is wired to itself; a node feeds only other nodes"));
        }
        if self.nodes[to.node].inputs.iter().any(|edge| edge.from.node == from.node) {
            return Some(format!("`{feeder}` already feeds `{fed}`; remove one of the two edges"));
        }
        let cycle = self.path(to.node, from.node)?.join(" => ");
        Some(format!(
            "this closes a cycle: {cycle} => {fed}; items flow one way, so remove one of these edges"
        ))
    }

    /// The names along a way from `start` to `goal`, both included.
    fn path(&self, start: usize, goal: usize) -> Option<Vec<String>> {
        let mut came_from = HashMap::new();
        let mut frontier = vec![start];
        while let Some(node) = frontier.pop() {
            if node == goal {
                let backwards =
                    std::iter::successors(Some(goal), |node| came_from.get(node).copied());
                let mut names: Vec<_> =
                    backwards.map(|node| self.nodes[node].name.to_string()).collect();
                names.reverse();
                return Some(names);
            }
            for edge in &self.nodes[node].outputs {
                came_from.entry(edge.to.node).or_insert_with(|| {
                    frontier.push(edge.to.node);
                    node
                });
            }
        }
        None
    }

    /// Every node after all that feed it, and otherwise as written.
    pub fn upstream_first(&self) -> Vec<usize> {
        let mut unmet: Vec<_> = self.nodes.iter().map(|node| node.inputs.len()).collect();
        let mut ready: BTreeSet<_> = (0..unmet.len()).filter(|&node| unmet[node] == 0).collect();
        let mut order = Vec::new();
        while let Some(node) = ready.pop_first() {
            order.push(node);
            for edge in &self.nodes[node].outputs {
                unmet[edge.to.node] -= 1;
                if unmet[edge.to.node] == 0 {
                    ready.insert(edge.to.node);
                }
            }
        }
        order
    }
}

fn check_name(node: &Node<'_>, mistakes: &mut Mistakes) {
    if node.name.unraw() == "flow" {
        mistakes.at(
            node.name,
            "a node cannot be called `flow`: that field holds the running flow; rename it",
        );
    }
}

fn check_is_wired(Node { name, is_wired, .. }: &Node<'_>, mistakes: &mut Mistakes) {
    if !is_wired {
        let message = format!(
            "`{name}` is wired to nothing; add a step, such as `{name} => pipe(next)`, or use it \
             alone with `split()`"
        );
        mistakes.at(name, message);
    }
}

fn check_has_type(Node { name, ty, .. }: &Node<'_>, mistakes: &mut Mistakes) {
    if ty.is_none() {
        let message = format!("a node of a named struct needs an annotated type: `{name}: Type`");
        mistakes.at(name, message);
    }
}

/// A type on one line, with spaces only where they matter.
pub fn type_text(ty: &Type) -> String {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut text = String::new();
    for piece in ty.to_token_stream().to_string().split_whitespace() {
        if text.ends_with(is_word) && piece.starts_with(is_word) {
            text.push(' ');
        }
        text.push_str(piece);
    }
    text.replace(',', ", ")
}
