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
    /// Some hub below has lost its branches, and discards what it gets.
    vacant: bool,
}

impl Intake {
    pub const UNLIMITED: Self = Self {
        room: usize::MAX,
        wanted: usize::MAX,
        allowed: usize::MAX,
        may_lag: false,
        vacant: false,
    };

    const NO_BRANCH: Self = Self { wanted: 0, ..Self::UNLIMITED };

    fn beside(self, other: Self) -> Self {
        Self {
            room: self.room.min(other.room),
            wanted: self.wanted.max(other.wanted),
            allowed: self.allowed.min(other.allowed),
            may_lag: self.may_lag || other.may_lag,
            vacant: self.vacant || other.vacant,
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
pub(super) fn below(slots: &[Slot], slot: &Slot) -> Intake {
    match slot.kind {
        Kind::Sink | Kind::Outlet => Intake::UNLIMITED,
        _ if !slot.ever_branched => Intake { room: 0, may_lag: true, ..Intake::NO_BRANCH },
        _ if slot.branches.is_empty() => Intake { vacant: true, ..Intake::NO_BRANCH },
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

pub(super) fn quota(slot: &Slot, below: Intake) -> usize {
    let demand = match slot.kind {
        // Pushed items are discarded in an empty room, but a source is not read just for that.
        Kind::OnDemand if below.vacant => READ_AHEAD.min(below.allowed),
        Kind::OnDemand | Kind::Source => below.wanted.min(below.allowed),
        _ => usize::MAX,
    };
    demand.min(below.room)
}

/// Measures every cache that can hold a node back. `flow` is woken when one that does is read.
pub(super) fn measure(slots: &mut [Slot], flow: &Waker) {
    for index in (0..slots.len()).rev() {
        slots[index].intake = intake(slots, &slots[index], flow);
    }
}

fn intake(slots: &[Slot], slot: &Slot, flow: &Waker) -> Intake {
    let Some(cache) = slot.cache.as_ref().filter(|c| slot.is_paced || c.bound().is_bounded())
    else {
        return Intake::UNLIMITED;
    };
    let bound = cache.bound();
    let wake_at = match (slot.shares_capacity, slot.is_paced) {
        (true, _) => 1,
        (false, true) => bound.capacity.min(READ_AHEAD),
        (false, false) => bound.capacity,
    };
    let held = cache.gauge(flow, wake_at);
    let below = below(slots, slot);
    let spare = READ_AHEAD.saturating_sub(held);
    let wanted = if below.allowed == 0 { 0 } else { spare.min(below.wanted) };

    if bound.is_lossy() {
        // It holds nobody back. While it has room, batches are cut to fit, so that a batch is never
        // itself the cause of a loss.
        let room = Some(bound.capacity.saturating_sub(held)).filter(|&room| room > 0);
        return Intake {
            room: room.unwrap_or(usize::MAX),
            wanted,
            vacant: below.vacant,
            ..Intake::UNLIMITED
        };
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
    let awaits_listener = below.may_lag && below.wanted == 0 && below.allowed > 0;
    let backlog_limit = if is_outlet || awaits_listener { usize::MAX } else { spare };
    Intake {
        room,
        wanted: wanted.min(room),
        allowed: below.allowed.min(room).min(backlog_limit),
        may_lag: below.may_lag || (is_outlet && !bound.is_bounded()),
        vacant: below.vacant,
    }
}
