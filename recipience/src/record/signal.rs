//! What every node of a flow can reach.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};

use futures::task::ArcWake;

use super::inbox::Inbox;
use super::spawns::Spawns;
use super::verdict::Verdict;
use crate::Error;
use crate::base::trace::FlowSpan;

/// The ways in which a flow can be told to stop.
#[derive(Clone, Copy)]
pub(crate) enum Stop {
    Drain = 1,
    Abort = 2,
}

pub(crate) struct Signal {
    stops: AtomicU8,
    pub spawns: Spawns,
    pub inbox: Inbox,
    pub verdict: Verdict,
    pub span: FlowSpan,
}

impl Signal {
    /// With the presence of the flow's task.
    pub fn new() -> (Arc<Self>, Presence) {
        let signal = Self {
            stops: AtomicU8::new(0),
            spawns: Spawns::default(),
            inbox: Inbox::default(),
            verdict: Verdict::new(),
            span: FlowSpan::new(),
        };
        let signal = Arc::new(signal);
        (Arc::clone(&signal), Presence(signal))
    }

    pub fn begin(&self, stop: Stop) {
        self.stops.fetch_or(stop as u8, Ordering::AcqRel);
    }

    #[inline]
    pub fn has(&self, stop: Stop) -> bool {
        self.stops.load(Ordering::Acquire) & stop as u8 != 0
    }

    /// Whether this error only says that the flow's drain cut a stream short. All else that was
    /// accepted must still be delivered then.
    pub fn has_cut_short(&self, error: &Error) -> bool {
        error.is_cut_short() && self.has(Stop::Drain)
    }

    /// For the flow's task, before work that may take a while.
    #[inline(never)]
    pub fn free_newest_task(self: &Arc<Self>) {
        self.spawns.free_newest(|| self.presence());
    }

    /// `None` once the flow has resolved.
    pub fn presence(self: &Arc<Self>) -> Option<Presence> {
        self.verdict.add_presence().then(|| Presence(Arc::clone(self)))
    }
}

/// The waker for what concerns the whole flow, such as its token.
impl ArcWake for Signal {
    fn wake_by_ref(signal: &Arc<Self>) {
        signal.inbox.report_flow();
    }
}

/// A flow does not resolve while one of these is alive.
pub(crate) struct Presence(Arc<Signal>);

impl Presence {
    pub fn span(&self) -> &FlowSpan {
        &self.0.span
    }
}

impl Drop for Presence {
    fn drop(&mut self) {
        self.0.verdict.remove_presence(|| self.0.span.close());
    }
}
