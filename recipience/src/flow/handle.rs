//! Watching and aborting a flow from anywhere.

use std::fmt;
use std::sync::Arc;

use super::shared::Shared;
use crate::Error;
use crate::inspect::{Counts, Stats};

/// A cloneable view of a [`Flow`](crate::Flow), for use while another task awaits it. Holding or
/// dropping one changes nothing.
#[derive(Clone)]
pub struct FlowHandle {
    pub(super) shared: Arc<Shared>,
}

impl FlowHandle {
    /// As [`Flow::abort`](crate::Flow::abort).
    pub fn abort(&self) {
        self.shared.abort("`abort()` was called");
    }

    /// As [`Flow::failed`](crate::Flow::failed).
    ///
    /// # Cancel safety
    ///
    /// Safe to cancel.
    pub async fn failed(&self) -> Option<Error> {
        self.shared.settled.cancelled().await;
        self.shared.first_error().cloned()
    }

    /// As [`Flow::stats`](crate::Flow::stats).
    pub fn stats(&self) -> Stats {
        Stats::of(&self.shared.entries(), self.shared.is_started())
    }

    /// As [`Flow::mermaid`](crate::Flow::mermaid).
    pub fn mermaid(&self) -> String {
        self.stats().draw_mermaid(Counts::Hidden)
    }

    /// As [`Flow::dot`](crate::Flow::dot).
    pub fn dot(&self) -> String {
        self.stats().draw_dot(Counts::Hidden)
    }
}

impl fmt::Debug for FlowHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FlowHandle")
            .field("started", &self.shared.is_started())
            .field("finished", &self.shared.finished.is_cancelled())
            .field("error", &self.shared.first_error())
            .finish()
    }
}
