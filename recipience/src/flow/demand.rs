//! How many items each node may hand on in this pass.
//!
//! Before a pass, every cache is measured, from the ends of the flow upwards. During the pass those
//! figures only go down, so the inputs of a merge compete for a fixed amount, in turn.

use std::task::Waker;

use super::slot::{Kind, Slot};
use crate::cache::READ_AHEAD;

/// The most that one input gives a merge before the others have their turn.
const MERGE_TURN: usize = 32;

/// What a node, with all that lies below it, can take.
#[derive(Clone, Copy)]
pub(crate) struct Intake {
    /// What fits in the cache itself. This binds every node that feeds it; the rest binds only
    /// those that are read on demand.
    pub room: usize,
    /// What the hungriest branch lacks of the read-ahead.
    wanted: usize,
    /// What the slowest convert or sink, or the fullest waiting cache, can still take.
    allowed: usize,
    /// Some listener below may lag without limit, because its cache has no capacity.
    may_lag: bool,
    /// Everything below takes whatever comes: it is a lossy cache, or a hub that has lost its branches.
    discards: bool,
    /// What the node's own cache holds.
    held: usize,
    /// One place of a merge is kept for an input that cannot use it yet.
    is_promised: bool,
}

impl Intake {
    pub const UNLIMITED: Self = Self {
        room: usize::MAX,
        wanted: usize::MAX,
        allowed: usize::MAX,
        may_lag: false,
        discards: false,
        held: 0,
        is_promised: false,
    };

    const NO_BRANCH: Self = Self { wanted: 0, discards: true, ..Self::UNLIMITED };

    fn beside(self, other: Self) -> Self {
        Self {
            room: self.room.min(other.room),
            wanted: self.wanted.max(other.wanted),
            allowed: self.allowed.min(other.allowed),
            may_lag: self.may_lag || other.may_lag,
            discards: self.discards && other.discards,
            ..Self::UNLIMITED
        }
    }

    /// Only from the cache's own limits. Keeping back demand that comes from further down could stop
    /// the very nodes that the waiting input is waiting for.
    fn promise_a_place(&mut self) {
        self.is_promised = true;
        if self.allowed == READ_AHEAD.saturating_sub(self.held) {
            self.allowed = self.allowed.saturating_sub(1);
        }
        if self.room != usize::MAX {
            self.room = self.room.saturating_sub(1);
        }
    }

    pub fn consume(&mut self, items: usize) {
        for figure in [&mut self.room, &mut self.wanted, &mut self.allowed] {
            if *figure != usize::MAX {
                *figure = figure.saturating_sub(items);
            }
        }
    }
}

/// What the branches of `slot` can take together.
#[inline(always)]
pub(super) fn below(slots: &[Slot], slot: &Slot) -> Intake {
    match slot.kind {
        Kind::Sink | Kind::Outlet => Intake::UNLIMITED,
        _ if !slot.ever_branched => {
            Intake { room: 0, wanted: 0, may_lag: true, ..Intake::UNLIMITED }
        }
        _ => slot.branches.iter().map(|&index| &slots[index]).fold(
            Intake::NO_BRANCH,
            |all, branch| {
                let turn = if branch.is_merge { MERGE_TURN } else { usize::MAX };
                let Intake { room, wanted, .. } = branch.intake;
                all.beside(Intake {
                    room: room.min(turn),
                    wanted: wanted.min(turn),
                    ..branch.intake
                })
            },
        ),
    }
}

#[inline]
pub(super) fn quota(slot: &Slot, below: Intake) -> usize {
    let demand = match slot.kind {
        // Pushed items move on to be discarded, but none is made just for that.
        Kind::Bounded if below.discards => READ_AHEAD.min(below.allowed),
        Kind::Through if below.discards && slot.intake.held > 0 => READ_AHEAD.min(below.allowed),
        _ if slot.is_read_on_demand() => below.wanted.min(below.allowed),
        _ => usize::MAX,
    };
    demand.min(below.room)
}

/// For a node that cannot move. Were its merges to give every freed place to their other inputs, it
/// might never find room in all its branches at once.
pub(super) fn keep_places(slots: &mut [Slot], index: usize) {
    for position in 0..slots[index].branches.len() {
        let branch = &mut slots[slots[index].branches[position]];
        if branch.can_promise_a_place() && !branch.intake.is_promised {
            branch.intake.promise_a_place();
        }
    }
}

/// Measures every cache that can hold a node back. `flow` is woken when one that does is read.
pub(super) fn measure(slots: &mut [Slot], flow: &Waker) {
    for index in (0..slots.len()).rev() {
        slots[index].intake = intake(slots, &slots[index], flow);
    }
}

fn intake(slots: &[Slot], slot: &Slot, flow: &Waker) -> Intake {
    let Some(cache) = slot.cache.as_ref().filter(|_| slot.needs_measuring()) else {
        return Intake::UNLIMITED;
    };
    let bound = cache.bound();
    let wake_at = match (slot.shares_capacity, slot.is_paced) {
        (true, _) => 1,
        (false, true) => bound.capacity.min(READ_AHEAD),
        (false, false) => bound.capacity,
    };
    let wake_at = wake_at - usize::from(slot.can_promise_a_place());
    let held = cache.gauge(flow, wake_at);
    let below = below(slots, slot);
    let spare = READ_AHEAD.saturating_sub(held);
    let wanted = if below.allowed == 0 { 0 } else { spare.min(below.wanted) };

    if bound.is_lossy() {
        // It holds nobody back. But batches are cut to fit, and it gets a step before it counts as
        // full, so that the way in which items are batched is never the cause of a loss.
        let room = match bound.capacity.saturating_sub(held) {
            0 if !slot.is_freshly_fed => usize::MAX,
            room => room,
        };
        return Intake { room, wanted, discards: true, held, ..Intake::UNLIMITED };
    }

    let own_outlet =
        slot.branches.first().map(|&index| &slots[index]).filter(|b| b.shares_capacity);
    let room = match own_outlet {
        _ if !bound.is_bounded() => usize::MAX,
        Some(outlet) => outlet.intake.room.saturating_sub(held),
        None => bound.capacity.saturating_sub(held),
    };
    let is_outlet = slot.kind == Kind::Outlet;
    // A node that stands still only because its listener is not reading is not slow. If it held
    // its siblings back, forked outlets could not be read one after another.
    let stops_for_listener = slot.is_read_on_demand() || !slot.ever_branched;
    let awaits_listener =
        stops_for_listener && below.may_lag && below.wanted == 0 && below.allowed > 0;
    let backlog_limit = if is_outlet || awaits_listener { usize::MAX } else { spare };
    Intake {
        room,
        wanted: wanted.min(room),
        allowed: below.allowed.min(room).min(backlog_limit),
        may_lag: below.may_lag || (is_outlet && !bound.is_bounded()),
        discards: below.discards,
        held,
        is_promised: false,
    }
}
