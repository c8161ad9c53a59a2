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

pub(crate) struct Verdict {
    result: OnceLock<Result<(), Error>>,
    /// The task, and whatever else must be gone before the flow resolves.
    presences: AtomicUsize,
    flow: AtomicWaker,
    publicity: AtomicU8,
    published: Notify,
}

impl Verdict {
    /// It starts with one presence, the task's.
    pub(super) fn new() -> Self {
        Self {
            result: OnceLock::new(),
            presences: AtomicUsize::new(1),
            flow: AtomicWaker::new(),
            publicity: AtomicU8::new(0),
            published: Notify::new(),
        }
    }

    /// Every error is offered here at the moment that it happens, so the first in time is the
    /// flow's. Says whether this one is. It is safe under a lock.
    pub fn offer(&self, error: &Error) -> bool {
        self.result.set(Err(error.clone())).is_ok()
    }

    /// Later errors, as from the items that an outlet still holds, are not the flow's.
    pub fn close(&self) {
        self.result.get_or_init(|| Ok(()));
    }

    pub fn error(&self) -> Option<&Error> {
        self.result.get()?.as_ref().err()
    }

    /// Lets `failed()` resolve.
    pub fn publish(&self) {
        if self.publicity.swap(PUBLISHED, AcqRel) == AWAITED {
            self.published.notify_waiters();
        }
    }

    pub fn is_published(&self) -> bool {
        self.publicity.load(Acquire) & PUBLISHED != 0
    }

    pub async fn until_published(&self) {
        let published = pin!(self.published.notified());
        if self.publicity.fetch_or(AWAITED, AcqRel) & PUBLISHED == 0 {
            published.await;
        }
    }

    pub fn is_final(&self) -> bool {
        self.presences.load(Acquire) == 0
    }

    pub fn poll_final(&self, waker: &Waker) -> Poll<Result<(), Error>> {
        if !self.is_final() {
            self.flow.register(waker);
            if !self.is_final() {
                return Poll::Pending;
            }
        }
        Poll::Ready(self.error().cloned().map_or(Ok(()), Err))
    }

    /// Fails once the flow has resolved.
    pub(super) fn add_presence(&self) -> bool {
        self.presences.fetch_update(AcqRel, Acquire, |n| (n > 0).then_some(n + 1)).is_ok()
    }

    pub(super) fn remove_presence(&self) {
        if self.presences.fetch_sub(1, AcqRel) == 1 {
            self.close();
            self.publish();
            self.flow.wake();
        }
    }
}
