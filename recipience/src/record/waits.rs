//! For how long a node has had calls in flight.

use std::time::Duration;

use tokio::time::Instant;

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
    pub(super) fn begin(&self) {
        let now = Instant::now();
        let mut state = self.0.lock();
        state.stages += 1;
        state.since.get_or_insert(now);
    }

    pub(super) fn end(&self) {
        let now = Instant::now();
        let mut state = self.0.lock();
        state.stages -= 1;
        if state.stages == 0 {
            let since = state.since.take().unwrap_or(now);
            state.earlier += now - since;
        }
    }

    pub fn total(&self) -> Duration {
        let now = Instant::now();
        let state = self.0.lock();
        state.earlier + now.saturating_duration_since(state.since.unwrap_or(now))
    }
}
