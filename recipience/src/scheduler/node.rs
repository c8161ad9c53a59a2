//! One node's place in a flow, whatever its item types.

use std::mem;
use std::num::NonZeroU64;
use std::sync::Arc;

use smallvec::SmallVec;

use super::books::Books;
use super::branches::{Branches, Edge};
use super::demand::{Demand, UNLIMITED};
use super::merge::Merge;
use super::pump::{AnyPump, CATCH, MAIN, Outflow, Ports};
use super::rules::{Kind, Rules};
use crate::Error;
use crate::base::error::Ending;
use crate::cache::AnyCache;
use crate::record::{NodeId, Record};

#[derive(Clone, Copy)]
pub(super) struct Input {
    pub from: NodeId,
    /// Among that node's branches.
    pub position: u32,
    pub is_open: bool,
}

/// ```text
///            woken or fed             no demand
///   Waiting ------------->  Ready  ------------->  Blocked
///           <-------------         <-------------
///            nothing left           demand, woken or fed
/// ```
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Phase {
    Waiting,
    /// In the queue, once.
    Ready,
    Blocked,
}

pub(crate) struct Node {
    pub record: Arc<Record>,
    pub rules: Rules,
    /// Where its items arrive. A source has none.
    pub cache: Option<Arc<dyn AnyCache>>,
    /// `None` for an outlet, and once the node has finished.
    pub pump: Option<Box<dyn AnyPump>>,
    /// Its catch and the arms of its route, if it has any.
    pub(super) ports: Option<Box<Ports>>,
    /// The outlet that keeps its results. The two share a record, and so a waker.
    pub(super) own_outlet: Option<NodeId>,
    pub(super) inputs: SmallVec<[Input; 1]>,
    pub(super) open_inputs: u32,
    pub(super) merge: Option<Box<Merge>>,
    pub(super) branches: Branches,
    pub(super) ever_branched: bool,
    pub(super) feeds_a_merge: bool,
    /// What it holds can limit a node above.
    pub(super) is_measured: bool,
    pub(super) phase: Phase,
    /// What its cache held when it was last measured. A listener may have taken some since.
    pub(super) held: u32,
    /// Its cache's reader wakes it on taking from this many items or more.
    pub(super) wake_at: u32,
    /// What it last told its inputs.
    pub(super) demand: Demand,
    /// It or a node above it has an error on its way.
    pub(super) is_bound_to_fail: bool,
    /// Its entry for stats, if it came through a hub and so is forgotten after it leaves.
    pub(super) late_entry: Option<NonZeroU64>,
    pub(super) books: Option<Box<Books>>,
}

impl Node {
    pub fn new(
        record: &Arc<Record>,
        rules: Rules,
        cache: Option<Arc<dyn AnyCache>>,
        pump: Option<Box<dyn AnyPump>>,
    ) -> Self {
        let has_no_branches = matches!(rules.kind, Kind::Sink | Kind::Outlet);
        let base = if has_no_branches { Demand::ANY } else { Demand::NOT_YET };
        Self {
            record: Arc::clone(record),
            rules,
            cache,
            pump,
            own_outlet: None,
            inputs: SmallVec::new(),
            open_inputs: 0,
            merge: None,
            ports: None,
            branches: Branches::new(base, rules.read_ahead_for_branches()),
            is_measured: false,
            ever_branched: false,
            feeds_a_merge: false,
            phase: Phase::Waiting,
            held: 0,
            wake_at: UNLIMITED,
            demand: Demand::ANY,
            is_bound_to_fail: false,
            late_entry: None,
            books: None,
        }
    }

    pub fn is_fed(&self) -> bool {
        !self.inputs.is_empty()
    }

    /// For a relay with no stage, whose listener reads its cache directly.
    pub fn become_outlet(&mut self) {
        self.pump = None;
        self.rules = Rules { kind: Kind::Outlet, read_ahead: None, ..self.rules };
        self.branches.set_base(Demand::ANY);
    }

    /// For a node whose results wait in an outlet of its own.
    pub fn set_own_outlet(&mut self, outlet: NodeId, rules: Rules) {
        (self.own_outlet, self.rules) = (Some(outlet), rules);
        self.branches.read_ahead = rules.read_ahead_for_branches();
    }

    pub fn has_edges(&self) -> bool {
        !self.branches.list.is_empty()
    }

    pub fn branch_ids(&self) -> impl Iterator<Item = NodeId> {
        self.branches.edges().map(|edge| edge.to)
    }

    pub fn has_branched(&self) -> bool {
        self.ever_branched
    }

    pub fn ports(&mut self) -> &mut Ports {
        self.ports.get_or_insert_with(|| Box::new(Ports::new(&self.record)))
    }

    /// Something waits at a port that needs only room, and no demand.
    #[inline]
    pub(super) fn is_jammed(&self) -> bool {
        self.ports.as_ref().is_some_and(|ports| !ports.loaded.is_empty())
    }

    /// Gives the branch's position, and how many items of the node's history it got.
    pub(super) fn add_branch(
        &mut self,
        edge: Edge,
        outflow: Outflow,
        is_merge: bool,
    ) -> (u32, usize) {
        if edge.port == CATCH {
            self.record.extras().catcher.start_catching();
        } else {
            self.stop_caching_for_first_branch();
        }
        self.feeds_a_merge |= is_merge;
        let (position, mut outflow) = (self.branches.push(edge) as u32, Some(outflow));
        if let Some(outflow) = outflow.take_if(|_| edge.port != MAIN) {
            self.ports().attach(edge.port, position, outflow);
        }
        let pump = self.pump.as_mut().expect("a node with a wire has a pump");
        (position, pump.attach(outflow, &self.record))
    }

    /// Gives the edge that has moved into its position, if any.
    pub(super) fn remove_branch(&mut self, position: u32) -> Option<Edge> {
        let port = self.branches.list[position as usize].edge.port;
        self.pump.iter_mut().for_each(|pump| pump.swap_remove(position as usize));
        let moved = self.branches.swap_remove(position as usize);
        if let Some(ports) = &mut self.ports {
            if port != MAIN {
                ports.move_edge(port, position, None);
            }
            if let Some(moved) = moved.filter(|moved| moved.port != MAIN) {
                ports.move_edge(moved.port, self.branches.list.len() as u32, Some(position));
            }
        }
        moved
    }

    /// It ends with this at its next step.
    pub(super) fn fail(&mut self, error: Error) {
        self.pump.iter_mut().for_each(|pump| pump.fail(error.clone(), &self.record));
    }

    pub(super) fn stop_caching_for_first_branch(&mut self) {
        if !mem::replace(&mut self.ever_branched, true) && self.rules.kind != Kind::Sink {
            self.branches.set_base(Demand::NO_BRANCH);
        }
    }

    pub(super) fn close_input(&mut self, input: u32) {
        let was_open = mem::replace(&mut self.inputs[input as usize].is_open, false);
        debug_assert!(was_open, "an input closes once");
        self.open_inputs -= 1;
        self.merge.iter_mut().for_each(|merge| merge.leave(input));
    }

    pub(super) fn renumber(&mut self, new_id: impl Fn(NodeId) -> NodeId) {
        self.inputs.iter_mut().for_each(|input| input.from = new_id(input.from));
        self.own_outlet = self.own_outlet.map(&new_id);
        self.branches.list.iter_mut().for_each(|branch| branch.edge.to = new_id(branch.edge.to));
    }

    pub(super) fn end_cache(&self, ending: Ending) {
        self.cache.iter().for_each(|cache| cache.end(ending.clone()));
    }

    /// Drops the node's source, converts and sink. A panic in that replaces a good ending.
    pub(super) fn stop(&mut self, mut ending: Ending) -> Ending {
        self.record.count_dropped(self.pump.as_ref().map_or(0, |pump| pump.len()));
        if let Err(panic) = self.record.dispose((self.ports.take(), self.pump.take())) {
            self.record.announce(&panic);
            if !matches!(ending, Ending::Failed(_)) {
                ending = Ending::Failed(panic);
            }
        }
        self.record.end(&ending);
        if let Some(account) = self.books.as_ref().and_then(|_| self.record.account()) {
            let accepted = self.cache.as_ref().map_or(0, |cache| cache.accepted());
            account.close(accepted, &self.record.error_of_loss());
        }
        ending
    }

    /// An outlet ends when its cache does.
    pub(super) fn note_outlet_ending(&self) {
        if self.rules.kind == Kind::Outlet && !self.record.fate.has_ended() {
            let ending = self.cache.as_ref().and_then(|cache| cache.level().ending);
            ending.iter().for_each(|ending| self.record.end(ending));
        }
    }
}

/// Ends nodes that will not run again, wherever they stand. Every inlet among them reports closed
/// before any user code runs, since a hook may wait for a thread that waits on another inlet.
pub(super) fn halt(nodes: &mut [&mut Node], error: &Error) {
    let ending = Ending::Failed(error.clone());
    nodes.iter().for_each(|node| node.end_cache(ending.clone()));
    for node in nodes.iter_mut() {
        if node.pump.is_some() {
            node.stop(ending.clone());
        }
        node.note_outlet_ending();
    }
    nodes.iter().flat_map(|node| &node.cache).for_each(|cache| cache.run_hooks());
}
