//! What every node of a flow can reach.

use std::sync::atomic::{AtomicBool, AtomicU8, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

use futures::task::ArcWake;

use super::inbox::Inbox;
use super::verdict::Verdict;
use super::waits::Waits;
use crate::Error;
use crate::base::runtime;
use crate::base::trace::FlowSpan;

/// The ways in which a flow can be told to stop.
#[derive(Clone, Copy)]
pub(crate) enum Stop {
    Drain = 1,
    Abort = 2,
}

pub(crate) struct Signal {
    stops: AtomicU8,
    /// The task has spawned another, which may be waiting for this one's worker.
    pub has_spawned: AtomicBool,
    /// As that, since the task last yielded.
    pub has_spawned_in_turn: AtomicBool,
    pub inbox: Inbox,
    pub verdict: Verdict,
    pub span: FlowSpan,
    /// For how long any of its budgets has held items back.
    pub budget_stalls: OnceLock<Arc<Waits>>,
    /// The flows whose drains wait for this one.
    feeds: Mutex<Vec<Weak<Self>>>,
}

impl Signal {
    /// With the presence of the flow's task.
    pub fn new() -> (Arc<Self>, Presence) {
        let signal = Self {
            stops: AtomicU8::new(0),
            has_spawned: AtomicBool::new(false),
            has_spawned_in_turn: AtomicBool::new(false),
            inbox: Inbox::default(),
            verdict: Verdict::new(),
            span: FlowSpan::new(),
            budget_stalls: OnceLock::new(),
            feeds: Mutex::default(),
        };
        let signal = Arc::new(signal);
        (Arc::clone(&signal), Presence(signal, None))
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

    /// For the flow's task, before work that may take a while. No other worker takes the newest task
    /// that a tokio worker has spawned, so this spawns an empty one. See the rows "one of two converts".
    #[inline(never)]
    pub fn free_newest_task(self: &Arc<Self>) {
        if self.has_spawned.load(Ordering::Relaxed) {
            self.has_spawned.store(false, Ordering::Relaxed);
            let presence = self.presence();
            runtime::spawn(async move { drop(presence) });
        }
    }

    /// Notes that this flow feeds `other`, and says so, unless that would close a circle.
    pub fn try_feed(&self, other: &Arc<Self>) -> bool {
        let is_a_circle = other.leads_to(self);
        let mut feeds = self.feeds.lock().unwrap_or_else(PoisonError::into_inner);
        if feeds.len() == feeds.capacity() {
            feeds.retain(|fed| fed.strong_count() > 0 && fed.as_ptr() != Arc::as_ptr(other));
        }
        feeds.extend((!is_a_circle).then(|| Arc::downgrade(other)));
        !is_a_circle
    }

    fn leads_to(&self, other: &Self) -> bool {
        let feeds = self.feeds.lock().unwrap_or_else(PoisonError::into_inner).clone();
        std::ptr::eq(self, other)
            || feeds.iter().filter_map(Weak::upgrade).any(|fed| fed.leads_to(other))
    }

    /// `None` once the flow has resolved.
    pub fn presence(self: &Arc<Self>) -> Option<Presence> {
        self.verdict.add_presence().then(|| Presence(Arc::clone(self), None))
    }
}

/// The waker for what concerns the whole flow, such as its token.
impl ArcWake for Signal {
    fn wake_by_ref(signal: &Arc<Self>) {
        signal.inbox.report_flow();
    }
}

/// A flow does not resolve while one of these is alive. A node's has its `Waits::away` too.
pub(crate) struct Presence(Arc<Signal>, pub(super) Option<Arc<()>>);

impl Presence {
    pub fn span(&self) -> &FlowSpan {
        &self.0.span
    }
}

impl Drop for Presence {
    fn drop(&mut self) {
        self.1 = None;
        self.0.verdict.remove_presence(|| self.0.span.close());
    }
}
