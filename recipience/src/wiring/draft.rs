//! The nodes and edges of a board, and what is still missing from them.

use std::any::Any;
use std::collections::{BTreeSet, HashSet};
use std::mem;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::base::text::OneLine;
use crate::cache::{AnyCache, Reader, Reading};
use crate::inspect::{Entry, Side};
use crate::node::policy::{Pacing, WithOwnOutlet, rules_of_a_cache};
use crate::record::{Mark, NodeId, Record};
use crate::scheduler::{CATCH, Cloning, Graft, Kind, MAIN, Node, Outflow, PortId, Pump};
use crate::stage::Feed;
use crate::{Error, ErrorKind};

/// An output of a node, which a wire comes from.
#[derive(Clone)]
pub(super) struct Origin {
    /// `None` for the running node of a hub.
    pub index: Option<usize>,
    pub port: PortId,
    /// For any port but the main one, and for tokens.
    pub side: Option<Box<Side>>,
    pub record: Arc<Record>,
    pub pacing: Pacing,
    /// The name of the `via` that the wire is in.
    pub scope: Option<Arc<str>>,
    pub copy: Option<Cloning>,
}

pub(super) type Origins = SmallVec<[Origin; 1]>;

impl Origin {
    pub fn main(
        index: Option<usize>,
        record: Arc<Record>,
        pacing: Pacing,
        scope: Option<Arc<str>>,
    ) -> Self {
        Self { index, port: MAIN, side: None, record, pacing, scope, copy: None }
    }

    /// Another output of the same node.
    pub fn beside(&self, port: PortId, side: Side) -> Origin {
        let main =
            Origin::main(self.index, Arc::clone(&self.record), self.pacing, self.scope.clone());
        Origin { port, side: Some(Box::new(side)), ..main }
    }

    /// Its node's position, if this is the main output of a node on this board.
    pub fn own_node(&self) -> Option<usize> {
        self.index.filter(|_| self.side.is_none())
    }
}

pub(super) struct Draft {
    pub graft: Graft,
    /// Per node.
    pub notes: SmallVec<[Notes; 4]>,
    /// Arms and catches that lead nowhere yet. The main port stands for a route that lacks its `by`.
    pub loose_ports: BTreeSet<(usize, PortId)>,
    pub mistake: Option<Error>,
    /// It has an `ack` or a loop, or joins a flow below an `ack`.
    pub needs_check: bool,
}

#[derive(Default)]
pub(super) struct Notes {
    pub entry: u32,
    pub has_other_wires: bool,
    pub has_hub: bool,
    pub has_through: bool,
    pub has_ack: bool,
    /// For a node of tokens, the node with their `ack`. For a `feed_back` edge, the node that it leads to.
    pub partner: Option<u32>,
    pub with_own_outlet: Option<WithOwnOutlet>,
}

impl Draft {
    #[inline]
    pub fn new(graft: Graft) -> Self {
        let needs_check = graft.hub.as_ref().is_some_and(|hub| hub.record().fate.is(Mark::Acked));
        Self {
            graft,
            notes: SmallVec::new(),
            loose_ports: BTreeSet::new(),
            mistake: None,
            needs_check,
        }
    }

    pub fn push(&mut self, node: Node, notes: Notes) -> usize {
        self.notes.push(notes);
        self.graft.nodes.insert(node)
    }

    pub fn entry(&mut self, index: usize) -> &mut Entry {
        &mut self.graft.entries[self.notes[index].entry as usize]
    }

    pub fn note_mistake(&mut self, node: &Record, cause: String) {
        self.mistake
            .get_or_insert_with(|| Error::new(ErrorKind::Wiring, Some(node.meta.clone()), cause));
    }

    pub fn connect(&mut self, from: &Origin, to: usize, into: Arc<dyn Any + Send + Sync>) {
        if let Some(index) = from.index.filter(|_| from.port != MAIN) {
            self.loose_ports.remove(&(index, from.port));
        }
        self.graft.connect((from.index, from.port), to, Outflow { into, copy: from.copy });
    }

    pub fn merge(&mut self, inputs: &[Origin], to: usize, into: &Arc<dyn Any + Send + Sync>) {
        self.graft.make_merge(to, inputs.iter().map(|input| input.pacing.read_ahead));
        let mut seen = HashSet::new();
        if let Some(twice) = inputs.iter().find(|input| !seen.insert((input.index, input.port))) {
            let cause = format!("`{}` feeds it twice", OneLine(twice.record.meta.name()));
            self.note_mistake(&Arc::clone(&self.graft.nodes[to].record), cause);
        }
        inputs.iter().for_each(|input| self.connect(input, to, Arc::clone(into)));
    }

    pub fn pump<T: 'static>(&mut self, index: usize) -> Option<&mut Pump<T>> {
        self.graft.nodes[index].pump.as_mut()?.as_any().downcast_mut()
    }

    /// After a mistake, every node ends with that error.
    pub fn finish(&mut self) -> Result<Graft, Error> {
        self.check_ends();
        let Some(mistake) = self.mistake.take() else { return Ok(mem::take(&mut self.graft)) };
        self.graft.halt(&mistake);
        self.graft.hub = None;
        Err(mistake)
    }

    /// Notes the first wire that leads nowhere.
    fn check_ends(&mut self) {
        let is_loose = |(node, notes): (&Node, &Notes)| {
            !matches!(node.rules.kind, Kind::Sink | Kind::Outlet)
                && !node.has_branched()
                && !notes.has_hub
        };
        let (index, cause) = match self.loose_ports.first() {
            Some(&(index, MAIN)) => {
                (index, "its route lacks `by`, which says where each item goes")
            }
            Some(&(index, CATCH)) => {
                (index, "its `catch` leads nowhere; end it with `pipe` or `outlet`")
            }
            Some(&(index, _)) => {
                (index, "an arm of its route leads nowhere; end it with `pipe` or `outlet`")
            }
            None => match self
                .graft
                .nodes
                .iter()
                .map(|(_, node)| node)
                .zip(&self.notes)
                .position(is_loose)
            {
                Some(index) if self.graft.nodes[index].rules.kind == Kind::Tokens => {
                    (index, "its `ack` leads nowhere; end it with `pipe` or `outlet`")
                }
                Some(index) => {
                    (index, "its wire leads nowhere; end it with `pipe`, `outlet` or `hub`")
                }
                None => return,
            },
        };
        let record = Arc::clone(&self.graft.nodes[index].record);
        self.note_mistake(&record, cause.to_owned());
    }

    /// A fed node with no stage needs no step: its listener reads its cache directly.
    pub fn bare_cache<T: 'static>(&mut self, index: usize) -> Option<Reader<T>> {
        if !matches!(self.pump::<T>(index)?.feed, Feed::Cache(_)) {
            return None;
        }
        let node = &self.graft.nodes[index];
        let has_catch = node.has_edges() || self.loose_ports.contains(&(index, CATCH));
        if !node.is_fed() || has_catch {
            return None;
        }
        let Feed::Cache(mut reader) =
            mem::replace(&mut self.pump::<T>(index)?.feed, Feed::Ended(Ok(())))
        else {
            return None;
        };
        let node = &mut self.graft.nodes[index];
        reader.reading = Reading::across_tasks(reader.cache().bound(), node.rules.read_ahead_above);
        node.become_outlet();
        let entry = self.entry(index);
        (entry.cache, entry.is_only_an_outlet) = (None, true);
        Some(reader)
    }

    /// A second cache, for the results that wait for the listener.
    pub fn results_cache<T: Send + 'static>(&mut self, origin: &Origin, index: usize) -> Reader<T> {
        let outlet_index = self.notes.len();
        let node = &mut self.graft.nodes[index];
        let policy =
            self.notes[index].with_own_outlet.expect("a wire comes from a node with a policy");
        let bound = policy.results;
        node.set_own_outlet(outlet_index as NodeId, policy.rules);
        let read_ahead_above = node.rules.read_ahead_for_branches();
        let rules = rules_of_a_cache(Kind::Outlet, bound, read_ahead_above);
        let reading = Reading::across_tasks(bound, read_ahead_above);
        let reader = Reader::open(bound, reading, &origin.record);
        let cache = Arc::clone(reader.cache()) as Arc<dyn AnyCache>;
        self.push(Node::new(&origin.record, rules, Some(cache), None), Notes::default());
        self.connect(origin, outlet_index, Arc::clone(reader.cache()) as _);
        reader
    }
}
