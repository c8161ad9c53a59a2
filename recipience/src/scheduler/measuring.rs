//! What a node may hand on, and what it tells the nodes above that it can take.

use super::demand::{DEFAULT_READ_AHEAD, DISCARDS, Demand, MAY_LAG, UNLIMITED, count};
use super::node::{Node, Phase};
use super::rules::{Kind, Rules};
use crate::Overflow;
use crate::record::Stop;

impl Node {
    /// Keeping its only place for one input would stop all the others.
    pub(super) fn can_keep_a_place(&self) -> bool {
        self.merge.is_some()
            && !self.rules.is_lossy()
            && (2..UNLIMITED).contains(&self.rules.capacity)
    }

    #[inline]
    pub(super) fn measure(&mut self) {
        self.held =
            self.cache.as_ref().map_or(0, |cache| count(cache.gauge(self.wake_at as usize)));
        debug_assert!(self.held <= self.rules.capacity, "a cache keeps to its capacity");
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
        let is_plain = !self.rules.is_lossy() && self.rules.kind != Kind::Generator;
        self.held != before || !is_plain || self.merge.is_some()
    }

    /// Whether it can take what it could before it was fed, as far as anybody above knows or cares.
    #[inline]
    pub(super) fn is_empty_as_before(&self) -> bool {
        let is_empty = || self.cache.as_ref().is_some_and(|cache| cache.gauge(usize::MAX) == 0);
        !self.is_measured || (self.held == 0 && is_empty())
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
            // One that winds down must reach its end, even if nothing below wants its items.
            Kind::Source => self.record.flow_has(Stop::Drain),
            Kind::Generator => self.held > 0,
            _ => true,
        };
        let needs_no_asking = (below.has(DISCARDS) && has_items) || self.rules.kind == Kind::Tokens;
        let wanted = if needs_no_asking { UNLIMITED } else { below.wanted(read_ahead) };
        wanted.min(below.allowed(read_ahead)).min(below.room)
    }

    #[inline]
    pub(super) fn can_move(&self) -> bool {
        self.quota() > 0 || (self.below().room > 0 && self.is_jammed())
    }

    /// What it can take, with all that lies below it.
    #[inline(always)]
    pub(super) fn current_demand(&self) -> Demand {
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
        if self.rules.is_lossy() {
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
        // One that would fail asks for no more than fits.
        let to_fit = self.rules.read_ahead_above.filter(|_| self.rules.overflow == Overflow::Fail);
        let fitting = |items: u32| if room == 0 { UNLIMITED } else { items.saturating_sub(room) };
        let shortest = shortest.max(to_fit.map_or(0, fitting));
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
}
