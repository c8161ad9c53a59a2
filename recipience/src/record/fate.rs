//! How a node ends, and whose fault that is.

use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::thread;

use crate::Error;
use crate::base::error::Ending;
use crate::base::sync::atomic::AtomicU16;

#[derive(Clone, Copy)]
pub(crate) enum Mark {
    /// It will end in an error, its own or not.
    Failing = 1,
    /// An error began here.
    AtFault = 2,
    /// The flow's first error is this node's.
    FirstToFail = 4,
    Panicked = 8,
    Done = 16,
    Left = 32,
    /// A drain must not let its stream pass for a whole one.
    MustBeWhole = 64,
    /// Its errors are its own, and not the flow's.
    Isolated = 128,
    /// A drain, here or above, has cut its input short.
    Drained = 256,
    /// It joined below a node that had ended, and so has missed the stream.
    TooLate = 512,
    /// Its operator still held items when all had ended well, or a drain left them no partner in a join.
    KeptItems = 1024,
    /// It has dropped items, and not because the user chose that.
    LostItems = 2048,
    /// It is a hub with subscribers or a history, whose items need no taker.
    Broadcasts = 4096,
    /// It is at or below an `ack`.
    Acked = 8192,
    /// Its listener has read the ending, or has left.
    Unheard = 16384,
}

#[derive(Default)]
pub(crate) struct Fate {
    marks: AtomicU16,
    error: OnceLock<Error>,
}

impl Fate {
    pub fn mark(&self, mark: Mark) {
        self.marks.fetch_or(mark as u16, AcqRel);
    }

    pub fn inherit(&self, mark: Mark, from: &Self) {
        if from.is(mark) {
            self.mark(mark);
        }
    }

    pub fn is(&self, mark: Mark) -> bool {
        self.marks.load(Acquire) & mark as u16 != 0
    }

    pub fn has_ended(&self) -> bool {
        self.is(Mark::Done) || self.is(Mark::Left) || self.error.get().is_some()
    }

    pub fn ending(&self) -> Option<Ending> {
        match self.error.get() {
            Some(error) => Some(Ending::Failed(error.clone())),
            None if self.is(Mark::Done) => Some(Ending::Done),
            None => self.is(Mark::Left).then_some(Ending::Left),
        }
    }

    /// Says whether this is the first ending. Only whoever runs the node calls it.
    pub(super) fn end(&self, ending: &Ending) -> bool {
        if self.has_ended() {
            return false;
        }
        match ending {
            Ending::Done => self.mark(Mark::Done),
            Ending::Left => self.mark(Mark::Left),
            Ending::Failed(error) => drop(self.error.set(error.clone())),
        }
        true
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

pub(super) fn after_panic(dropping: &mut dyn FnMut()) {
    struct Restore(bool);

    impl Drop for Restore {
        fn drop(&mut self) {
            IS_CLEARING_UP.set(self.0);
        }
    }

    let _restore = Restore(IS_CLEARING_UP.replace(true));
    dropping();
}
