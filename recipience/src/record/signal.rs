//! What every node of a flow can reach.

use std::sync::Arc;

use futures::task::ArcWake;

use super::inbox::Inbox;
use super::verdict::Verdict;
use crate::base::trace::FlowSpan;

pub(crate) struct Signal {
    pub inbox: Inbox,
    pub verdict: Verdict,
    pub span: FlowSpan,
}

impl Signal {
    /// With the presence of the flow's task.
    pub fn new() -> (Arc<Self>, Presence) {
        let signal =
            Self { inbox: Inbox::default(), verdict: Verdict::new(), span: FlowSpan::new() };
        let signal = Arc::new(signal);
        (Arc::clone(&signal), Presence(signal))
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

impl Drop for Presence {
    fn drop(&mut self) {
        self.0.verdict.remove_presence();
    }
}
