//! For how long a node has had calls in flight.

use std::time::Duration;

use crate::base::runtime::TimerInstant as Instant;
use crate::base::sync::Lock;

#[derive(Default)]
pub(crate) struct Waits(Lock<State>);

#[derive(Default)]
struct State {
    stages: u32,
    since: Option<Instant>,
    earlier: Duration,
}

impl Waits {
    /// A stage begins to wait, or stops.
    pub(super) fn note(&self, begins: bool) {
        let now = Instant::now();
        let mut state = self.0.lock();
        state.stages = if begins { state.stages + 1 } else { state.stages - 1 };
        let since = *state.since.get_or_insert(now);
        if state.stages == 0 {
            (state.since, state.earlier) = (None, state.earlier + (now - since));
        }
    }

    pub fn total(&self) -> Duration {
        let now = Instant::now();
        let state = self.0.lock();
        state.earlier + now.saturating_duration_since(state.since.unwrap_or(now))
    }
}
