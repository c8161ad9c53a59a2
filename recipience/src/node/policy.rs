//! How far a node reads ahead, and what it may hold. It all follows from what the node is, from what it
//! hands on and from the nodes above it, and nothing else decides it.

use std::num::NonZeroUsize;

use super::settings::{Settings, Step};
use crate::Overflow;
use crate::cache::{Bound, Reading};
use crate::op::Shape;
use crate::scheduler::{DEFAULT_READ_AHEAD, Defaults, Kind, Rules, UNLIMITED, count, shorter};
use crate::stage::pool::Lookahead;

/// What holds for the items of a node, from that node and those above it.
#[derive(Clone, Copy)]
pub(crate) struct Pacing {
    /// The shortest.
    pub read_ahead: Option<u32>,
    /// Some node was given a capacity or a read-ahead.
    pub is_limited: bool,
    pub has_budget: bool,
}

impl Pacing {
    pub fn beside(self, other: Self) -> Self {
        Self {
            read_ahead: shorter(self.read_ahead, other.read_ahead),
            is_limited: self.is_limited || other.is_limited,
            has_budget: self.has_budget || other.has_budget,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Policy {
    pub is_fed: bool,
    pub bound: Bound,
    pub reading: Reading,
    pub rules: Rules,
    /// For its branches.
    pub pacing: Pacing,
    pub lookahead: Lookahead,
    pub is_parallel: bool,
    /// Whether its sync steps are parallel too.
    pub moves_sync_work: bool,
    /// As in `Concurrency`.
    pub uncached_waiting: usize,
    pub with_own_outlet: WithOwnOutlet,
}

/// For a node that turns out to keep its results for a listener.
#[derive(Clone, Copy)]
pub(crate) struct WithOwnOutlet {
    /// In place of the node's.
    pub rules: Rules,
    pub results: Bound,
}

/// `role` is `Source`, `Relay` or `Sink`. `above` is `None` for a node that no other feeds.
pub(crate) fn decide(
    settings: &Settings,
    role: Kind,
    above: Option<Pacing>,
    defaults: Defaults,
) -> Policy {
    let is_fed = above.is_some();
    let above = above.unwrap_or(Pacing { read_ahead: None, is_limited: false, has_budget: false });
    let has = |step| settings.steps.contains(&step);
    let has_shape = |shape| has(Step::Operator(shape));

    let bound = bound_of(settings, defaults.capacity.filter(|_| role != Kind::Source));
    let makes_items = settings.steps.iter().any(|step| step.makes_items()) || settings.is_looped;
    let kind = if role == Kind::Relay && makes_items { Kind::Generator } else { role };
    let gathers =
        settings.steps.iter().any(|step| matches!(step, Step::Operator(it) if it.reads_on()));

    // Batches that queue up are small ones, paced items arrive in a burst, and switched ones are stale.
    let mut reshaping = settings.steps.iter().filter_map(|step| match step {
        Step::Operator(
            shape @ (Shape::Gathers | Shape::Groups | Shape::Expands | Shape::Folds),
        ) => Some(*shape),
        _ => None,
    });
    let must_not_queue = reshaping.next_back() == Some(Shape::Gathers)
        || has_shape(Shape::Paces)
        || has_shape(Shape::Switches);
    let given = match settings.read_ahead {
        Some(own) => Some(count(own.get())),
        // Only what has not left can make way for newer items.
        None if must_not_queue || (bound.has_budget && bound.overflow == Overflow::DropOldest) => {
            Some(1)
        }
        None => defaults.read_ahead.map(|flows| count(flows.get())),
    };
    let runs_on_demand = kind != Kind::Relay || bound.is_bounded() || has_shape(Shape::Groups);
    // What has left a node that drops can no longer make way for newer items.
    let most = if bound.drops() { count(bound.capacity) } else { UNLIMITED };
    let read_ahead = given.or(runs_on_demand.then_some(DEFAULT_READ_AHEAD));
    let rules = Rules {
        read_ahead: read_ahead.filter(|_| kind != Kind::Sink).map(|items| items.min(most)),
        lends_its_input: has(Step::Lending),
        gathers,
        starts_itself: kind != Kind::Relay
            || settings.steps.iter().any(|step| matches!(step, Step::Operator(_))),
        ..rules_of_a_cache(kind, bound, above.read_ahead)
    };

    let is_limited = bound.is_bounded() || given.is_some() || above.is_limited;
    let has_budget = above.has_budget || bound.has_budget || has(Step::Budget);
    let pacing = Pacing { read_ahead: rules.read_ahead_for_branches(), is_limited, has_budget };
    let is_short = pacing.read_ahead.is_some_and(|items| items < DEFAULT_READ_AHEAD);
    let lookahead = match (bound.is_bounded() || is_short, is_limited) {
        (true, _) => Lookahead::None,
        (false, true) => Lookahead::Short,
        (false, false) => Lookahead::Batches,
    };

    let reading = match (is_fed, rules.lends_its_input) {
        (false, _) => Reading::across_tasks(bound, None).leaving_hooks_to_the_flow(),
        (true, true) => Reading::across_tasks(bound, above.read_ahead),
        (true, false) => Reading::WITHIN_THE_TASK,
    };

    // The node above cannot run during a sync step in the task, but would overflow one that is away.
    let fails_when_full = bound.is_bounded() && bound.overflow == Overflow::Fail;
    let is_parallel = settings.is_parallel || defaults.is_parallel;
    let moves_sync_work = is_parallel && !(is_fed && fails_when_full);

    // What a node makes on demand is never dropped. And an overflow belongs at the inlet, where the
    // producer learns of it, and not after `pipe` has accepted the item.
    let has_own_items = kind == Kind::Generator || gathers;
    let results_wait = has_own_items || (!is_fed && fails_when_full);
    let overflow =
        if results_wait || !bound.is_bounded() { Overflow::Wait } else { bound.overflow };
    let results = Bound { overflow, has_budget: false, ..bound };
    let rules_with_own_outlet = Rules {
        // Otherwise stale results would wait for the listener while newer items are dropped.
        read_ahead: rules.read_ahead.filter(|_| !results.is_lossy() || given.is_some()),
        shares_capacity: is_fed && !has_own_items && results.makes_writers_wait(),
        ..rules
    };
    let with_own_outlet = WithOwnOutlet { rules: rules_with_own_outlet, results };

    Policy {
        is_fed,
        bound,
        reading,
        rules,
        pacing,
        lookahead,
        is_parallel,
        moves_sync_work,
        uncached_waiting: uncached_waiting(settings, bound, above.read_ahead),
        with_own_outlet,
    }
}

fn bound_of(settings: &Settings, flows: Option<NonZeroUsize>) -> Bound {
    // A client that has asked for no capacity must not be able to stall the others.
    let fails = settings.is_isolated && settings.capacity.is_none();
    let overflow = settings.overflow.unwrap_or(if fails { Overflow::Fail } else { Overflow::Wait });
    let capacity = settings.capacity.or(flows).map_or(usize::MAX, NonZeroUsize::get);
    let bound = Bound { capacity, overflow, has_budget: settings.budget.is_some() };
    if bound.can_fill() { bound } else { Bound::NONE }
}

/// How many items may wait for their `ordered_by` key without counting as in the cache.
fn uncached_waiting(settings: &Settings, bound: Bound, read_ahead_above: Option<u32>) -> usize {
    let steps = &settings.steps;
    let earlier = &steps[..steps.iter().position(|step| step.makes_calls()).unwrap_or(0)];
    let others_count_as_cached = earlier.is_empty() && !bound.drops() && !settings.is_looped;
    let may_be_endless = read_ahead_above.is_some()
        || settings.is_looped
        || earlier.iter().any(|step| step.makes_items());
    match (others_count_as_cached, bound.is_bounded()) {
        // The node above stops once its read-ahead is cached, so only the last of the capacity counts.
        (true, true) => {
            read_ahead_above.map_or(0, |items| bound.capacity.saturating_sub(items as usize))
        }
        (true, false) => 0,
        (false, true) => bound.capacity,
        (false, false) if may_be_endless => {
            read_ahead_above.unwrap_or(0).max(DEFAULT_READ_AHEAD) as usize
        }
        (false, false) => usize::MAX,
    }
}

/// For a node that only keeps items, and hands them on as they come.
pub(crate) fn rules_of_a_cache(kind: Kind, bound: Bound, read_ahead_above: Option<u32>) -> Rules {
    Rules {
        kind,
        capacity: if bound.is_bounded() { count(bound.capacity) } else { UNLIMITED },
        overflow: if bound.is_bounded() { bound.overflow } else { Overflow::Wait },
        read_ahead: None,
        read_ahead_above,
        lends_its_input: false,
        gathers: false,
        starts_itself: false,
        shares_capacity: false,
    }
}
