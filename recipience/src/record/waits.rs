//! A node's calls in flight: for how long it has had some, and what they wait for.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crate::base::runtime::TimerInstant as Instant;
use crate::base::sync::Lock;

#[derive(Default)]
pub(crate) struct Waits {
    state: Lock<State>,
    /// How many sends wait for room in this node, by the key of the node that makes them.
    pub senders: Lock<BTreeMap<usize, usize>>,
    /// Each piece of its work outside the flow's task has a clone.
    pub(super) away: OnceLock<Arc<()>>,
}

#[derive(Default)]
struct State {
    stages: u32,
    since: Option<Instant>,
    earlier: Duration,
}

impl Waits {
    /// A stage begins to wait, or stops.
    pub(super) fn note(&self, begins: bool) {
        let mut state = self.state.lock();
        // Under the lock, so that the total never falls below what `times` has given.
        let now = Instant::now();
        state.stages = if begins { state.stages + 1 } else { state.stages - 1 };
        let since = *state.since.get_or_insert(now);
        if state.stages == 0 {
            (state.since, state.earlier) = (None, state.earlier + (now - since));
        }
    }

    /// The present wait, and all of them together.
    pub fn times(&self) -> (Duration, Duration) {
        let state = self.state.lock();
        let now = Instant::now();
        let present = now.saturating_duration_since(state.since.unwrap_or(now));
        (present, state.earlier + present)
    }

    pub fn has_work_away(&self) -> bool {
        self.away.get().is_some_and(|away| Arc::strong_count(away) > 1)
    }
}
