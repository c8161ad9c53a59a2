//! The errors of a node that are on their way to its `catch` branch.

use std::collections::VecDeque;
use std::mem;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Waker;

use crate::Error;
use crate::base::sync::Lock;

#[derive(Default)]
pub(crate) struct Catcher {
    /// These two are written under the lock, and read without it.
    is_catching: AtomicBool,
    has_errors: AtomicBool,
    state: Lock<State>,
}

#[derive(Default)]
struct State {
    errors: VecDeque<Error>,
    total: u64,
    waiting: Vec<Waker>,
}

impl Catcher {
    pub fn start_catching(&self) {
        self.is_catching.store(true, Relaxed);
    }

    pub fn stop_catching(&self) {
        let _state = self.state.lock();
        self.is_catching.store(false, Relaxed);
    }

    pub fn is_catching(&self) -> bool {
        self.is_catching.load(Relaxed)
    }

    pub fn has_errors(&self) -> bool {
        self.has_errors.load(Relaxed)
    }

    pub(super) fn total(&self) -> u64 {
        self.state.lock().total
    }

    /// Gives the error back if the branch has gone.
    pub(super) fn push(&self, error: Error) -> Result<(), Error> {
        let mut state = self.state.lock();
        if !self.is_catching() {
            return Err(error);
        }
        state.errors.push_back(error);
        state.total += 1;
        self.has_errors.store(true, Relaxed);
        Ok(())
    }

    /// The node reads no input while errors wait, which is how a full branch pushes back.
    pub(super) fn holds_back(&self, waker: &Waker) -> bool {
        if !self.has_errors() {
            return false;
        }
        let waker = waker.clone();
        let mut state = self.state.lock();
        let holds_back = !state.errors.is_empty();
        if holds_back && !state.waiting.iter().any(|known| known.will_wake(&waker)) {
            state.waiting.push(waker);
        }
        holds_back
    }

    /// Appends up to `max`. Says whether some stay.
    pub(super) fn take(&self, out: &mut Vec<Error>, max: usize) -> bool {
        if !self.has_errors() {
            return false;
        }
        let mut state = self.state.lock();
        let count = state.errors.len().min(max);
        out.extend(state.errors.drain(..count));
        if !state.errors.is_empty() {
            return true;
        }
        self.has_errors.store(false, Relaxed);
        let waiting = mem::take(&mut state.waiting);
        drop(state);
        waiting.into_iter().for_each(Waker::wake);
        false
    }
}
