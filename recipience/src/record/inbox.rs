//! Where other threads leave work for the flow's task, and where that task sleeps.

use std::mem;
use std::task::{Poll, Waker};

use smallvec::SmallVec;

use crate::base::sync::Lock;
use crate::base::sync::atomic::{AtomicU8, Ordering};

/// A node's place in its flow. One that has left may be given to another node, which then gets a
/// needless look at worst.
pub(crate) type NodeId = u32;

const HAS_WOKEN: u8 = 1;
const HAS_NEWS: u8 = 2;

#[derive(Default)]
pub(crate) struct Inbox {
    /// What waits in `state`, so that the task can look without the lock. Written under it.
    summary: AtomicU8,
    state: Lock<State>,
}

#[derive(Default)]
struct State {
    mail: Mail,
    sleeper: Option<Waker>,
}

#[derive(Default)]
pub(crate) struct Mail {
    /// Nodes that can go on, in the order that they were woken.
    pub woken: SmallVec<[NodeId; 4]>,
    /// Nodes that have failed, or have lost their listener or their last hub.
    pub changed: SmallVec<[NodeId; 4]>,
    /// The flow was started, aborted or cancelled, or has a new fork.
    pub flow_changed: bool,
}

impl Inbox {
    pub fn wake_node(&self, node: NodeId) {
        self.post(HAS_WOKEN, |mail| mail.woken.push(node));
    }

    pub fn report_node(&self, node: NodeId) {
        self.post(HAS_NEWS, |mail| mail.changed.push(node));
    }

    pub fn report_flow(&self) {
        self.post(HAS_NEWS, |mail| mail.flow_changed = true);
    }

    #[inline]
    fn post(&self, kind: u8, write: impl FnOnce(&mut Mail)) {
        let mut state = self.state.lock();
        write(&mut state.mail);
        self.summary.store(self.summary.load(Ordering::Relaxed) | kind, Ordering::Relaxed);
        let sleeper = state.sleeper.take();
        drop(state);
        sleeper.into_iter().for_each(Waker::wake);
    }

    #[inline]
    pub fn has_mail(&self) -> bool {
        self.summary.load(Ordering::Relaxed) != 0
    }

    /// Whether there is anything but wake-ups.
    #[inline]
    pub fn has_news(&self) -> bool {
        self.summary.load(Ordering::Relaxed) & HAS_NEWS != 0
    }

    pub fn collect(&self, empty: &mut Mail) {
        let mut state = self.state.lock();
        self.summary.store(0, Ordering::Relaxed);
        mem::swap(&mut state.mail, empty);
    }

    /// If there is no mail, the next wakes `task`.
    pub fn poll_mail(&self, task: &Waker) -> Poll<()> {
        let mut waker = Some(task.clone());
        let mut state = self.state.lock();
        if self.has_mail() {
            return Poll::Ready(());
        }
        mem::swap(&mut state.sleeper, &mut waker);
        Poll::Pending
    }

    /// Lets go of the task, so that a handle kept after the end does not keep its memory.
    pub fn forget_task(&self) {
        let _sleeper = self.state.lock().sleeper.take();
    }
}
