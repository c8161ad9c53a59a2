//! A flow's one result, and the moment at which it may be given.

use std::pin::pin;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::sync::atomic::{AtomicU8, AtomicUsize};
use std::task::{Poll, Waker};

use futures::task::AtomicWaker;
use tokio::sync::Notify;

use crate::Error;

const AWAITED: u8 = 1;
const PUBLISHED: u8 = 2;
const TASK_ENDED: u8 = 4;
const FINAL: u8 = 8;

pub(crate) struct Verdict {
    result: OnceLock<Result<(), Error>>,
    last_resort: OnceLock<Error>,
    /// The task, and whatever else must be gone before the flow resolves.
    presences: AtomicUsize,
    flow: AtomicWaker,
    progress: AtomicU8,
    progressed: Notify,
    /// Apart, since a task that the flow wakes may be stuck behind it, and a deadline must not be.
    published: Notify,
}

impl Verdict {
    /// It starts with one presence, the task's.
    pub(super) fn new() -> Self {
        Self {
            result: OnceLock::new(),
            last_resort: OnceLock::new(),
            presences: AtomicUsize::new(1),
            flow: AtomicWaker::new(),
            progress: AtomicU8::new(0),
            progressed: Notify::new(),
            published: Notify::new(),
        }
    }

    /// Every error is offered here at the moment that it happens, so the first in time is the
    /// flow's. Says whether this one is. It is safe under a lock.
    pub fn offer(&self, error: &Error) -> bool {
        self.result.set(Err(error.clone())).is_ok()
    }

    /// For an error that is the flow's only if there is no other, earlier or later.
    pub fn offer_as_last_resort(&self, error: &Error) {
        self.last_resort.get_or_init(|| error.clone());
    }

    /// Later errors, as from the items that an outlet still holds, are not the flow's.
    pub fn close(&self) {
        self.result.get_or_init(|| self.last_resort.get().cloned().map_or(Ok(()), Err));
    }

    pub fn error(&self) -> Option<&Error> {
        self.result.get()?.as_ref().err()
    }

    /// Lets `failed()` resolve.
    pub fn publish(&self) {
        self.reach(PUBLISHED);
    }

    /// Says whether it was the flow's first task.
    pub fn note_task_ended(&self) -> bool {
        let is_first = self.progress.load(Acquire) & TASK_ENDED == 0;
        self.reach(TASK_ENDED);
        is_first
    }

    pub fn is_published(&self) -> bool {
        self.progress.load(Acquire) & PUBLISHED != 0
    }

    pub async fn until_published(&self) {
        self.until(PUBLISHED).await;
    }

    /// All counts are final by then, though a blocking call may still run.
    pub async fn until_task_ended(&self) {
        self.until(TASK_ENDED).await;
    }

    pub async fn until_final(&self) -> Result<(), Error> {
        self.until(FINAL).await;
        self.result()
    }

    fn reach(&self, progress: u8) {
        if self.progress.fetch_or(progress, AcqRel) & AWAITED != 0 {
            self.published.notify_waiters();
            if progress != PUBLISHED {
                self.progressed.notify_waiters();
            }
        }
    }

    async fn until(&self, progress: u8) {
        loop {
            let notify = if progress == PUBLISHED { &self.published } else { &self.progressed };
            let progressed = pin!(notify.notified());
            if self.progress.fetch_or(AWAITED, AcqRel) & progress != 0 {
                return;
            }
            progressed.await;
        }
    }

    fn result(&self) -> Result<(), Error> {
        self.error().cloned().map_or(Ok(()), Err)
    }

    pub fn is_final(&self) -> bool {
        self.progress.load(Acquire) & FINAL != 0
    }

    pub fn poll_final(&self, waker: &Waker) -> Poll<Result<(), Error>> {
        if !self.is_final() {
            self.flow.register(waker);
            if !self.is_final() {
                return Poll::Pending;
            }
        }
        Poll::Ready(self.result())
    }

    /// Fails once the flow has resolved.
    pub(super) fn add_presence(&self) -> bool {
        self.presences.fetch_update(AcqRel, Acquire, |n| (n > 0).then_some(n + 1)).is_ok()
    }

    pub(super) fn remove_presence(&self, before_resolving: impl FnOnce()) {
        if self.presences.fetch_sub(1, AcqRel) == 1 {
            before_resolving();
            self.close();
            self.reach(PUBLISHED | FINAL);
            self.flow.wake();
        }
    }
}
