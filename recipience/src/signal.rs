//! How the rest of the program reaches a flow's task.

use std::future::poll_fn;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering};
use std::sync::{Arc, Weak};
use std::task::{Poll, Wake};

use futures::task::AtomicWaker;
use tokio_util::sync::DropGuard;

use crate::trace::FlowSpan;

/// A flow does not resolve while one of these is alive.
pub(crate) type Presence = Arc<DropGuard>;

const ASLEEP: u8 = 0;
const RUNNING: u8 = 1;
const WOKEN: u8 = 2;

/// The flow's waker. A wake-up during a pass costs one swap and never reaches the scheduler.
pub(crate) struct Signal {
    state: AtomicU8,
    task: AtomicWaker,
    news: AtomicBool,
    presence: Weak<DropGuard>,
    pub span: FlowSpan,
}

impl Signal {
    pub fn new(presence: &Presence) -> Self {
        Self {
            state: AtomicU8::new(RUNNING),
            task: AtomicWaker::new(),
            news: AtomicBool::new(true),
            presence: Arc::downgrade(presence),
            span: FlowSpan::new(),
        }
    }

    /// Tells the flow of anything but an item: a start, an ending, a departure, a new fork.
    pub fn bring_news(self: &Arc<Self>) {
        self.news.swap(true, Ordering::AcqRel);
        self.wake_by_ref();
    }

    pub fn has_news(&self) -> bool {
        self.news.load(Ordering::Acquire)
    }

    pub fn take_news(&self) -> bool {
        self.has_news() && self.news.swap(false, Ordering::AcqRel)
    }

    pub fn begin_pass(&self) {
        self.state.swap(RUNNING, Ordering::AcqRel);
    }

    /// Sleeps unless there was a wake-up since the pass began. Says whether it slept.
    pub async fn sleep(&self) -> bool {
        let mut slept = false;
        poll_fn(|cx| {
            if self.state.load(Ordering::Acquire) == WOKEN {
                return Poll::Ready(slept);
            }
            self.task.register(cx.waker());
            match self.state.compare_exchange(RUNNING, ASLEEP, Ordering::AcqRel, Ordering::Acquire)
            {
                Err(WOKEN) => Poll::Ready(slept),
                _ => {
                    slept = true;
                    Poll::Pending
                }
            }
        })
        .await
    }

    pub fn presence(&self) -> Option<Presence> {
        self.presence.upgrade()
    }

    /// Lets go of the task, so that a handle kept after the end does not keep its memory.
    pub fn forget_task(&self) {
        self.task.take();
    }
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if self.state.swap(WOKEN, Ordering::AcqRel) == ASLEEP {
            self.task.wake();
        }
    }
}
