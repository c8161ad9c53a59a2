//! Remembers which of many futures were woken, so that only those are polled.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Wake, Waker};

use crate::sync::Lock;

pub(super) struct WakeList(Arc<Lock<Listed>>);

#[derive(Default)]
struct Listed {
    seats: Vec<usize>,
    owner: Option<Waker>,
}

/// The waker of one seat, reused by every future that sits there.
pub(super) struct Bell {
    seat: usize,
    rung: AtomicBool,
    list: Arc<Lock<Listed>>,
}

impl WakeList {
    pub fn new() -> Self {
        Self(Arc::new(Lock::new(Listed::default())))
    }

    pub fn bell(&self, seat: usize) -> Arc<Bell> {
        Arc::new(Bell { seat, rung: AtomicBool::new(false), list: Arc::clone(&self.0) })
    }

    /// Moves the woken seats into `empty`. The next one to be woken wakes `owner`.
    pub fn collect(&self, empty: &mut Vec<usize>, owner: &Waker) {
        let mut listed = self.0.lock();
        std::mem::swap(&mut listed.seats, empty);
        match &mut listed.owner {
            Some(known) => known.clone_from(owner),
            unknown => *unknown = Some(owner.clone()),
        }
    }
}

impl Bell {
    pub fn reset(&self) {
        self.rung.swap(false, Ordering::AcqRel);
    }
}

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if !self.rung.swap(true, Ordering::AcqRel) {
            let mut listed = self.list.lock();
            listed.seats.push(self.seat);
            let owner = listed.owner.take();
            drop(listed);
            owner.into_iter().for_each(Waker::wake);
        }
    }
}
