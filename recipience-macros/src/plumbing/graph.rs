//! The topology as a graph. An edge or a declaration that does not fit in is reported and left out.

use std::collections::{BTreeSet, HashMap};

use proc_macro2::Ident;
use syn::Type;
use syn::ext::IdentExt;

use super::node::{Edge, End, Kind, Node, Port};
use super::syntax::{
    Ack, Branch, Chain, FeedBack, Mention, Plumbing, Route, Setting, Statement, Step,
};
use crate::mistakes::Mistakes;

#[derive(Default)]
pub struct Graph<'a> {
    /// In the order of their first mention.
    pub nodes: Vec<Node<'a>>,
    /// In the order written.
    pub values: Vec<Value<'a>>,
    /// In the order written.
    pub acks: Vec<&'a Ack>,
    by_name: HashMap<String, usize>,
    /// Each node of the kind `FeedBack`, under the name that it leads to.
    back_by_name: HashMap<String, usize>,
}

/// One of the user's expressions.
#[derive(Clone, Copy)]
pub enum Value<'a> {
    OfNode(usize),
    OfOption(&'a Setting),
}

/// Where a chain is at: the outputs that its next node is fed from.
type Feeders<'a> = [(End<'a>, Port)];

impl<'a> Graph<'a> {
    pub fn build(plumbing: &'a Plumbing, mistakes: &mut Mistakes) -> Self {
        let mut graph = Self::default();
        for statement in &plumbing.statements {
            match statement {
                Statement::Chain(chain) => graph.add_chain(chain, mistakes),
                Statement::Option(setting) => graph.values.push(Value::OfOption(setting)),
            }
        }
        graph.note_fed_back();
        for node in graph.nodes.iter_mut().filter(|node| node.is_variable()) {
            node.argument =
                plumbing.item.as_ref().and_then(|item| item.type_of_argument(node.name));
        }
        graph
    }

    /// The node that `branch` begins with.
    pub fn start_of(&self, branch: &Branch) -> usize {
        let names = match branch {
            Branch::Down { .. } => &self.by_name,
            Branch::Back(_) => &self.back_by_name,
        };
        names[&branch.name().unraw().to_string()]
    }

    pub fn find(&self, name: &Ident) -> Option<usize> {
        self.by_name.get(&name.unraw().to_string()).copied()
    }

    /// The patterns of all the arms that lead along `edge`, if it leaves a route.
    pub fn label_of(&self, edge: &Edge<'_>) -> Option<String> {
        let Kind::Route(route) = self.nodes[edge.from.node].kind else { return None };
        let arms = route.arms.iter().filter(|arm| {
            arm.target.as_ref().is_some_and(|to| self.start_of(&to.branch) == edge.to.node)
        });
        Some(arms.map(|arm| arm.label.as_str()).collect::<Vec<_>>().join(", "))
    }

    /// The type of some node whose items go straight to `node`.
    pub fn type_above(&self, node: &Node<'a>) -> Option<&'a Type> {
        let mut edges = node.inputs.iter().filter(|edge| edge.port == Port::Items);
        edges.find_map(|edge| self.nodes[edge.from.node].known_type())
    }

    fn add_chain(&mut self, chain: &'a Chain, mistakes: &mut Mistakes) {
        let heads = chain.heads.iter().map(|head| self.add_mention(head, Kind::Plain, mistakes));
        let mut heads: Vec<_> = heads.collect();
        if heads.len() > 1 {
            heads.iter().for_each(|head| self.nodes[head.node].combined_at.push(head.token));
        }
        if let Some(word) = &chain.join {
            let inputs: Vec<_> = heads.iter().map(|&head| (head, Port::Items)).collect();
            heads = vec![self.add_unnamed(&inputs, word, Kind::Join, mistakes)];
        }
        self.add_steps(heads, &chain.steps, mistakes);
    }

    fn add_unnamed(
        &mut self,
        feeders: &Feeders<'a>,
        word: &'a Ident,
        kind: Kind<'a>,
        mistakes: &mut Mistakes,
    ) -> End<'a> {
        let end = End { node: self.nodes.len(), token: word };
        self.nodes.push(Node::new(word, kind));
        self.connect(feeders, end, mistakes);
        end
    }

    fn add_branch(&mut self, feeders: &Feeders<'a>, branch: &'a Branch, mistakes: &mut Mistakes) {
        let (to, steps) = self.add_start(branch, mistakes);
        self.connect(feeders, to, mistakes);
        self.add_steps(vec![to], steps, mistakes);
    }

    fn add_steps(&mut self, mut at: Vec<End<'a>>, steps: &'a [Step], mistakes: &mut Mistakes) {
        for step in steps {
            let items: Vec<_> = at.iter().map(|&end| (end, Port::Items)).collect();
            match step {
                Step::Pipe(next) => at = vec![self.add_fed(&items, next, Kind::Plain, mistakes)],
                Step::Via(next) => at = vec![self.add_fed(&items, next, Kind::Via, mistakes)],
                Step::Hub(hub) => at = vec![self.add_fed(&items, hub, Kind::Hub, mistakes)],
                Step::Fork(branches) => {
                    branches.iter().for_each(|branch| self.add_branch(&items, branch, mistakes));
                }
                Step::Catch { word, branch } => self.add_catch(&at, word, branch, mistakes),
                Step::Ack(ack) => self.add_ack(&at, ack, mistakes),
                Step::Route(route) => self.add_route(&items, route, mistakes),
                Step::FeedBack(back) => {
                    let to = self.add_back(back);
                    self.connect(&items, to, mistakes);
                }
            }
        }
    }

    fn add_catch(
        &mut self,
        at: &[End<'a>],
        word: &Ident,
        branch: &'a Branch,
        mistakes: &mut Mistakes,
    ) {
        if let Some(end) = at.iter().find(|end| self.nodes[end.node].is_caught()) {
            let name = end.token;
            mistakes.at(
                word,
                format!("`{name}` already has a `catch`; to feed several, fork within it"),
            );
        }
        let errors: Vec<_> = at.iter().map(|&end| (end, Port::Errors)).collect();
        self.add_branch(&errors, branch, mistakes);
    }

    fn add_ack(&mut self, at: &[End<'a>], ack: &'a Ack, mistakes: &mut Mistakes) {
        let tokens: Vec<_> = at.iter().map(|&end| (end, Port::Tokens(self.acks.len()))).collect();
        self.acks.push(ack);
        self.add_branch(&tokens, &ack.target.branch, mistakes);
    }

    fn add_route(&mut self, feeders: &Feeders<'a>, route: &'a Route, mistakes: &mut Mistakes) {
        let from = self.add_unnamed(feeders, &route.word, Kind::Route(route), mistakes);
        for target in route.arms.iter().filter_map(|arm| arm.target.as_ref()) {
            let (to, steps) = self.add_start(&target.branch, mistakes);
            if self.nodes[from.node].outputs.iter().all(|edge| edge.to.node != to.node) {
                self.connect(&[(from, Port::Arm)], to, mistakes);
            }
            self.add_steps(vec![to], steps, mistakes);
        }
    }

    /// The node that `branch` begins with, and the steps from there.
    fn add_start(&mut self, branch: &'a Branch, mistakes: &mut Mistakes) -> (End<'a>, &'a [Step]) {
        match branch {
            Branch::Down { node, steps } => (self.add_mention(node, Kind::Plain, mistakes), steps),
            Branch::Back(back) => (self.add_back(back), &[]),
        }
    }

    fn add_back(&mut self, back: &'a FeedBack) -> End<'a> {
        let index =
            *self.back_by_name.entry(back.to.unraw().to_string()).or_insert(self.nodes.len());
        if index == self.nodes.len() {
            self.nodes.push(Node::new(&back.word, Kind::FeedBack(back)));
        }
        End { node: index, token: &back.to }
    }

    /// It comes last, since a later statement may bring in the node that is fed back to.
    fn note_fed_back(&mut self) {
        let ends = self.nodes.iter().filter(|node| matches!(node.kind, Kind::FeedBack(_)));
        let mentions: Vec<_> = ends.flat_map(|end| &end.inputs).map(|edge| edge.to.token).collect();
        for mention in mentions {
            let Some(node) = self.find(mention).map(|index| &mut self.nodes[index]) else {
                continue;
            };
            node.is_wired = true;
            node.fed_back_at.get_or_insert(mention);
            node.later_mentions.push(mention);
        }
    }

    fn add_fed(
        &mut self,
        feeders: &Feeders<'a>,
        mention: &'a Mention,
        kind: Kind<'a>,
        mistakes: &mut Mistakes,
    ) -> End<'a> {
        let to = self.add_mention(mention, kind, mistakes);
        self.connect(feeders, to, mistakes);
        to
    }

    fn add_mention(
        &mut self,
        mention: &'a Mention,
        kind: Kind<'a>,
        mistakes: &mut Mistakes,
    ) -> End<'a> {
        let name = &mention.name;
        let index = *self.by_name.entry(name.unraw().to_string()).or_insert(self.nodes.len());
        match self.nodes.get_mut(index) {
            Some(node) => node.later_mentions.push(name),
            None => self.nodes.push(Node::new(name, kind)),
        }
        mistakes.keep(self.nodes[index].declare(mention, kind));
        self.values.extend(mention.value.as_ref().map(|_| Value::OfNode(index)));
        End { node: index, token: name }
    }

    fn connect(&mut self, feeders: &Feeders<'a>, to: End<'a>, mistakes: &mut Mistakes) {
        for &(from, port) in feeders {
            let edge = Edge { from, port, to };
            self.nodes[from.node].is_wired = true;
            self.nodes[to.node].is_wired = true;
            match self.fault_of(edge) {
                Some(fault) => {
                    self.nodes[from.node].has_refused_edge = true;
                    mistakes.at(to.token, fault);
                }
                None => {
                    self.nodes[from.node].outputs.push(edge);
                    self.nodes[to.node].inputs.push(edge);
                }
            }
        }
    }

    fn fault_of(&self, Edge { from, port, to }: Edge<'_>) -> Option<String> {
        let (feeder, fed) = (from.token, to.token);
        if self.nodes[to.node].inputs.iter().any(|edge| edge.from.node == from.node) {
            return Some(format!("`{feeder}` already feeds `{fed}`; remove one of the two edges"));
        }
        let cycle = self.path(to.node, from.node)?.join(" => ");
        let mend = match port {
            Port::Items | Port::Errors => format!("to send items back, write `feed_back({fed})`"),
            Port::Arm => format!("to send the item back, write `feed_back({fed}(item))`"),
            Port::Tokens(_) => {
                "not even `feed_back` takes tokens back, so hand them to another node".to_owned()
            }
        };
        Some(if from.node == to.node {
            format!("`{fed}` is wired to itself; {mend}")
        } else {
            format!("this closes a cycle: {cycle} => {fed}; {mend}")
        })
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
