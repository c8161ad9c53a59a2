//! Remembers which of many futures were woken, so that only those are polled.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Wake, Waker};

use crate::base::sync::Lock;

#[derive(Default)]
pub(super) struct WakeList(Arc<Lock<Listed>>);

#[derive(Default)]
struct Listed {
    slots: Vec<usize>,
    owner: Option<Waker>,
}

/// The waker of one slot, reused by every call that runs there.
pub(super) struct SlotWaker {
    slot: usize,
    is_listed: AtomicBool,
    list: Arc<Lock<Listed>>,
}

impl WakeList {
    pub fn waker(&self, slot: usize) -> Arc<SlotWaker> {
        Arc::new(SlotWaker { slot, is_listed: AtomicBool::new(false), list: Arc::clone(&self.0) })
    }

    /// Moves the woken slots into `empty`. The next one to be woken wakes `owner`.
    pub fn collect(&self, empty: &mut Vec<usize>, owner: &Waker) {
        let mut owner = Some(owner.clone());
        let mut listed = self.0.lock();
        mem::swap(&mut listed.slots, empty);
        mem::swap(&mut listed.owner, &mut owner);
    }

    pub fn shrink_to(&self, slots: usize) {
        self.0.lock().slots.shrink_to(slots);
    }
}

impl SlotWaker {
    #[inline]
    pub fn reset(&self) {
        self.is_listed.swap(false, Ordering::AcqRel);
    }
}

impl Wake for SlotWaker {
    #[inline]
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    #[inline(always)]
    fn wake_by_ref(self: &Arc<Self>) {
        if !self.is_listed.swap(true, Ordering::AcqRel) {
            let mut listed = self.list.lock();
            listed.slots.push(self.slot);
            let owner = listed.owner.take();
            drop(listed);
            owner.into_iter().for_each(Waker::wake);
        }
    }
}
