//! One node's place in a flow, whatever its item types.

use std::any::Any;
use std::mem;
use std::num::NonZeroU64;
use std::sync::Arc;

use smallvec::SmallVec;

use super::branches::Branches;
use super::demand::{DEFAULT_READ_AHEAD, DISCARDS, Demand, MAY_LAG, UNLIMITED, count, shorter};
use super::merge::Merge;
use super::pump::{AnyPump, CATCH, MAIN, Outflow};
use super::tree::Edge;
use crate::Error;
use crate::base::error::Ending;
use crate::cache::{AnyCache, Bound};
use crate::record::{NodeId, Record};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Source,
    Relay,
    /// A relay that makes items of its own, by `through` or `flat_map`.
    Generator,
    Sink,
    /// Only a cache, which a listener reads.
    Outlet,
}

/// What is settled when a node is wired.
#[derive(Clone, Copy)]
pub(crate) struct Rules {
    pub kind: Kind,
    /// `UNLIMITED` if it has none.
    pub capacity: u32,
    pub is_lossy: bool,
    /// `None` for a node that hands on whatever arrives, as far as there is room.
    pub read_ahead: Option<u32>,
    /// The shortest read-ahead of any node above.
    pub read_ahead_above: Option<u32>,
    /// The user's code gets its input as an outlet, and may read that in any task.
    pub lends_its_input: bool,
    /// It makes few results from many items, so it goes on reading while it is blocked.
    pub gathers: bool,
    /// It has work to do before anything arrives.
    pub starts_itself: bool,
    /// The results in its own outlet count towards its capacity.
    pub shares_capacity: bool,
}

impl Rules {
    /// For a node that runs as soon as it is fed.
    pub fn new(kind: Kind, bound: Bound, read_ahead_above: Option<u32>) -> Self {
        Self {
            kind,
            capacity: if bound.is_bounded() { count(bound.capacity) } else { UNLIMITED },
            is_lossy: bound.is_lossy(),
            read_ahead: None,
            read_ahead_above,
            lends_its_input: false,
            gathers: false,
            starts_itself: false,
            shares_capacity: false,
        }
    }

    /// `read_ahead_above` for its branches.
    pub fn read_ahead_for_branches(&self) -> Option<u32> {
        shorter(self.read_ahead, self.read_ahead_above)
    }
}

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
    /// The outlet that keeps its results. The two share a record, and so a waker.
    pub own_outlet: Option<NodeId>,
    pub(super) inputs: SmallVec<[Input; 1]>,
    pub(super) open_inputs: u32,
    pub(super) merge: Option<Box<Merge>>,
    pub(super) branches: Branches,
    pub(super) ever_branched: bool,
    pub(super) feeds_a_merge: bool,
    /// What it holds can limit a node above.
    pub(super) is_measured: bool,
    pub(super) is_unwatched: bool,
    pub(super) phase: Phase,
    /// What its cache held when it was last measured. A listener may have taken some since.
    pub(super) held: u32,
    /// Its cache's reader wakes it on taking from this many items or more.
    pub(super) wake_at: u32,
    /// What it last told its inputs.
    pub(super) demand: Demand,
    /// It or a node above it has an error on its way.
    pub(super) is_bound_to_fail: bool,
    /// Its entry in the roster, if it came through a hub and so is forgotten after it leaves.
    pub(super) late_entry: Option<NonZeroU64>,
}

impl Node {
    pub fn new(
        record: &Arc<Record>,
        rules: Rules,
        cache: Option<Arc<dyn AnyCache>>,
        pump: Option<Box<dyn AnyPump>>,
    ) -> Box<Self> {
        Box::new(Self {
            record: Arc::clone(record),
            rules,
            cache,
            pump,
            own_outlet: None,
            inputs: SmallVec::new(),
            open_inputs: 0,
            merge: None,
            branches: Branches::new(match rules.kind {
                Kind::Sink | Kind::Outlet => Demand::ANY,
                _ => Demand::NOT_YET,
            }),
            is_measured: false,
            is_unwatched: false,
            ever_branched: false,
            feeds_a_merge: false,
            phase: Phase::Waiting,
            held: 0,
            wake_at: UNLIMITED,
            demand: Demand::ANY,
            is_bound_to_fail: false,
            late_entry: None,
        })
    }

    pub fn is_fed(&self) -> bool {
        !self.inputs.is_empty()
    }

    /// For a relay with no stage, whose listener reads its cache directly.
    pub fn become_outlet(&mut self) {
        self.pump = None;
        self.rules = Rules { kind: Kind::Outlet, read_ahead: None, ..self.rules };
        self.branches = Branches::new(Demand::ANY);
    }

    pub fn has_edges(&self) -> bool {
        !self.branches.is_empty()
    }

    pub fn has_branched(&self) -> bool {
        self.ever_branched
    }

    /// Keeping its only place for one input would stop all the others.
    pub(super) fn can_keep_a_place(&self) -> bool {
        let Rules { capacity, is_lossy, .. } = self.rules;
        self.merge.is_some() && !is_lossy && (2..UNLIMITED).contains(&capacity)
    }

    #[inline]
    pub(super) fn measure(&mut self) {
        self.held =
            self.cache.as_ref().map_or(0, |cache| count(cache.gauge(self.wake_at as usize)));
    }

    /// Says whether the nodes above may have to hear of it.
    #[inline]
    pub(super) fn measure_after_step(&mut self) -> bool {
        if !self.is_measured {
            return false;
        }
        let before = self.held;
        self.measure();
        // The demand of a lossy node depends on its phase too, and a generator measures itself.
        let is_plain = !self.rules.is_lossy && self.rules.kind != Kind::Generator;
        self.held != before || !is_plain || self.merge.is_some()
    }

    /// Whether it can take what it could before it was fed, as far as anybody above knows or cares.
    #[inline]
    pub(super) fn is_empty_as_before(&self) -> bool {
        let is_empty = |cache: &Arc<dyn AnyCache>| self.held == 0 && cache.gauge(usize::MAX) == 0;
        self.merge.is_none() && (!self.is_measured || self.cache.as_ref().is_some_and(is_empty))
    }

    /// A lossy one that seems full is flooded, so it must not seem so for long.
    pub(super) fn may_go_unwatched(&self) -> bool {
        self.rules.kind == Kind::Outlet && !self.rules.is_lossy
    }

    /// Says whether it has now begun to need watching.
    #[inline]
    pub(super) fn measure_without_watching(&mut self) -> bool {
        self.held = self.cache.as_ref().map_or(0, |cache| count(cache.gauge(usize::MAX)));
        self.held >= self.wake_at && !mem::replace(&mut self.is_unwatched, true)
    }

    #[inline]
    pub(super) fn below(&self) -> Demand {
        self.branches.total()
    }

    /// How many items it may hand on now.
    #[inline]
    pub(super) fn quota(&self) -> u32 {
        let below = self.below();
        let Some(read_ahead) = self.rules.read_ahead else { return below.room };
        // Items that wait move on to be discarded, but none is made just for that.
        let has_items = match self.rules.kind {
            Kind::Source => false,
            Kind::Generator => self.held > 0,
            _ => true,
        };
        let wanted =
            if below.has(DISCARDS) && has_items { UNLIMITED } else { below.wanted(read_ahead) };
        wanted.min(below.allowed(read_ahead)).min(below.room)
    }

    #[inline]
    pub(super) fn can_move(&self) -> bool {
        self.quota() > 0 || (self.below().room > 0 && self.branches.is_jammed())
    }

    /// What it can take, with all that lies below it.
    #[inline(always)]
    fn current_demand(&self) -> Demand {
        let Rules { kind, read_ahead, read_ahead_above, .. } = self.rules;
        let is_bounded = self.rules.capacity != UNLIMITED;
        let below = self.below();
        let room = match () {
            () if !is_bounded => UNLIMITED,
            () if self.rules.shares_capacity => below.room.saturating_sub(self.held),
            () => self.rules.capacity.saturating_sub(self.held),
        };
        // What waits below a node that gathers must not keep it from filling its next result.
        let beyond = if self.rules.gathers { Demand::ANY } else { below };
        let shortest = self.held.saturating_add(beyond.shortest);
        if self.rules.is_lossy {
            return self.demand_of_lossy(room, shortest);
        }
        if read_ahead_above.is_none() {
            return Demand { room, ..Demand::ANY };
        }
        // A node that stands still only because its listener is not reading is not slow. If it held
        // its siblings back, forked outlets could not be read one after another.
        let stops_for_listener = read_ahead.is_some() || !self.ever_branched;
        let own = read_ahead.unwrap_or(DEFAULT_READ_AHEAD);
        let awaits_listener = kind == Kind::Outlet
            || (stops_for_listener
                && below.has(MAY_LAG)
                && below.wanted(own) == 0
                && below.allowed(own) > 0);
        Demand {
            room,
            least_room: room.min(beyond.least_room),
            shortest,
            longest: beyond.longest.saturating_add(if awaits_listener { 0 } else { self.held }),
            traits: if kind == Kind::Outlet && !is_bounded { MAY_LAG } else { below.traits },
        }
    }

    /// It holds nobody back. But batches are cut to fit, and it gets its step before it counts as
    /// full, so that the way in which items are batched is never the cause of a loss.
    #[inline(never)]
    fn demand_of_lossy(&self, room: u32, shortest: u32) -> Demand {
        let is_full = room == 0 && (self.phase != Phase::Ready || self.rules.kind == Kind::Outlet);
        let is_sated = self.quota() == 0 && !(self.rules.gathers && self.held == 0);
        Demand {
            room: if is_full { UNLIMITED } else { room },
            shortest: if is_sated { UNLIMITED } else { shortest },
            traits: DISCARDS,
            ..Demand::ANY
        }
    }

    /// Says whether it changed.
    #[inline(always)]
    pub(super) fn update_demand(&mut self) -> bool {
        let (before, now) = (self.demand, self.current_demand());
        self.demand = now;
        if before.traits != now.traits {
            self.merge.iter_mut().for_each(|merge| merge.tell_those_not_wanted());
        }
        before != now
    }

    /// Gives the branch's position.
    pub(super) fn add_branch(&mut self, edge: Edge, outflow: Outflow, is_merge: bool) -> u32 {
        self.pump.as_mut().expect("a node with a wire has a pump").attach(edge.port, outflow);
        if edge.port != MAIN {
            self.branches.use_port(edge.port, self.rules.read_ahead_for_branches());
        }
        if edge.port == CATCH {
            self.record.extras().catcher.start_catching();
        } else {
            self.stop_caching_for_first_branch();
        }
        self.feeds_a_merge |= is_merge;
        self.branches.push(edge) as u32
    }

    /// `history` is from `history_of`, for the node's item type.
    pub(super) fn keep(&mut self, history: &mut dyn Any) {
        self.pump.iter_mut().for_each(|pump| pump.keep(history));
        self.stop_caching_for_first_branch();
        self.branches.use_port(MAIN, self.rules.read_ahead_for_branches());
    }

    /// The error that made it stop taking items, if that is the flow's business.
    pub(super) fn cause(&self) -> Option<Error> {
        self.record.extras_if_any()?.cause.get().cloned()
    }

    pub(super) fn stop_caching_for_first_branch(&mut self) {
        if !mem::replace(&mut self.ever_branched, true) {
            self.branches.stop_waiting_for_first();
        }
    }

    pub(super) fn close_input(&mut self, input: u32) {
        self.inputs[input as usize].is_open = false;
        self.open_inputs -= 1;
        self.merge.iter_mut().for_each(|merge| merge.leave(input));
    }

    pub(super) fn renumber(&mut self, new_id: impl Fn(NodeId) -> NodeId) {
        self.inputs.iter_mut().for_each(|input| input.from = new_id(input.from));
        self.own_outlet = self.own_outlet.map(&new_id);
        self.branches.renumber(new_id);
    }

    /// Only a cache that another task may read has to tell the flow of a take, and only when it
    /// holds enough to have stopped a node above.
    pub(super) fn prepare_measuring(&mut self, counts_for_its_feeder: bool) {
        let Rules { kind, capacity, read_ahead_above, .. } = self.rules;
        self.is_measured = self.is_fed() && (read_ahead_above.is_some() || capacity != UNLIMITED);
        if counts_for_its_feeder {
            self.wake_at = 1;
        } else if (kind == Kind::Outlet || self.rules.lends_its_input) && self.is_measured {
            let room = capacity - u32::from(self.can_keep_a_place());
            self.wake_at = read_ahead_above.map_or(room, |items| room.min(items));
        }
    }

    pub(super) fn end_cache(&self, ending: Ending) {
        self.cache.iter().for_each(|cache| cache.end(ending.clone()));
    }

    /// Drops the node's source, converts and sink. A panic in that replaces a good ending.
    pub(super) fn stop(&mut self, mut ending: Ending) -> Ending {
        self.pump.iter_mut().for_each(|pump| pump.abandon(&self.record));
        if let Err(panic) = self.record.dispose(self.pump.take()) {
            self.record.announce(&panic);
            if !matches!(ending, Ending::Failed(_)) {
                ending = Ending::Failed(panic);
            }
        }
        self.record.end(&ending);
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
