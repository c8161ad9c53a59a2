//! How a node ends, and whose fault that is.

use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::thread;

use crate::base::error::Ending;

#[derive(Clone, Copy)]
pub(crate) enum Mark {
    /// It will end in an error, its own or not.
    Failing = 1,
    /// An error began here.
    AtFault = 2,
    /// The flow's first error is this node's.
    FirstToFail = 4,
    Panicked = 8,
}

#[derive(Default)]
pub(crate) struct Fate {
    marks: AtomicU8,
    pub(super) ending: OnceLock<Ending>,
}

impl Fate {
    pub(super) fn mark(&self, mark: Mark) {
        self.marks.fetch_or(mark as u8, AcqRel);
    }

    pub fn is(&self, mark: Mark) -> bool {
        self.marks.load(Acquire) & mark as u8 != 0
    }

    pub fn ending(&self) -> Option<&Ending> {
        self.ending.get()
    }
}

thread_local! {
    static IS_CLEARING_UP: Cell<bool> = const { Cell::new(false) };
}

/// Whether a value that is dropped now is dropped because of a panic. A panic in a node is caught
/// before it reaches what the node's closures own, so `thread::panicking` alone would miss those.
pub(crate) fn is_dropped_by_panic() -> bool {
    thread::panicking() || IS_CLEARING_UP.get()
}

pub(super) fn drop_after_panic<T>(value: T) {
    struct Restore(bool);

    impl Drop for Restore {
        fn drop(&mut self) {
            IS_CLEARING_UP.set(self.0);
        }
    }

    let _restore = Restore(IS_CLEARING_UP.replace(true));
    drop(value);
}
