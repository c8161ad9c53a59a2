//! What a flow needs from a cache whatever its item type: to measure it and to end it.

use std::task::Waker;

use super::state::{Cache, run_hooks};
use crate::Error;
use crate::base::error::Ending;
use crate::base::sync::atomic::Ordering;

/// A cache's counts at one moment.
#[derive(Default)]
pub(crate) struct Level {
    pub received: u64,
    pub taken: u64,
    pub held: usize,
    pub peak: usize,
    /// Of a capacity that makes writers wait.
    pub is_full: bool,
    pub ending: Option<Ending>,
}

pub(crate) trait AnyCache: Send + Sync {
    /// How many items wait at most. If at least `wake_at` do, the node is
    /// woken once the reader takes some.
    fn gauge(&self, wake_at: usize) -> usize;

    fn expect_history(&self, items: usize);

    /// Whether there is nothing to read yet. If so, `reader` is woken when there is.
    fn wait_for_first(&self, reader: Option<Waker>) -> bool;

    fn level(&self) -> Level;

    /// The position that the next item will have.
    fn accepted(&self) -> u64;

    /// The listener is done with all that it has taken.
    fn note_heard(&self);

    /// How many items a listener was done with at its last `note_heard`. It is woken, to look for a ledger.
    fn heard(&self) -> u64;

    fn is_shut(&self) -> bool;

    fn is_closed_by_reader(&self) -> bool;

    /// Ends the stream after the items that it holds, unless it has ended.
    fn end(&self, ending: Ending);

    /// Ends the stream for a drain, unless it has ended. Another flow that feeds it may go on.
    fn close_inlets(&self);

    /// Ends the stream before the items that it holds. An earlier error stays.
    fn abort(&self, error: &Error);

    /// Drops the items that an abort has condemned.
    fn clear(&self);

    /// Runs the hooks that the reader left when it closed.
    fn run_hooks(&self);
}

impl<T: Send> AnyCache for Cache<T> {
    fn gauge(&self, wake_at: usize) -> usize {
        let mut state = self.state.lock();
        if self.held(&state) >= wake_at {
            state.is_gauged = true;
            self.watch_hand();
        }
        self.held(&state)
    }

    fn expect_history(&self, items: usize) {
        Self::expect_history(self, items);
    }

    fn wait_for_first(&self, reader: Option<Waker>) -> bool {
        let mut state = self.state.lock();
        state.reader = reader;
        state.queued() == 0 && state.ending.is_none()
    }

    fn level(&self) -> Level {
        let mut state = self.state.lock();
        let in_hand = self.hand.len.load(Ordering::Acquire);
        let held = state.queue.len() + in_hand;
        state.peak = state.peak.max(held);
        Level {
            received: state.given_to_reader + state.discarded + state.queue.len() as u64,
            taken: state.given_to_reader - in_hand as u64,
            held,
            peak: state.peak,
            is_full: self.bound.makes_writers_wait() && held >= self.bound.capacity,
            ending: state.ending.clone(),
        }
    }

    fn accepted(&self) -> u64 {
        self.state.lock().accepted()
    }

    fn note_heard(&self) {
        let mut state = self.state.lock();
        state.heard = state.given_to_reader - self.hand.len.load(Ordering::Relaxed) as u64;
    }

    fn heard(&self) -> u64 {
        let state = self.state.lock();
        let heard = state.heard;
        self.wake_reader(state);
        heard
    }

    fn is_shut(&self) -> bool {
        self.has_ended()
    }

    fn is_closed_by_reader(&self) -> bool {
        self.state.lock().is_closed_by_reader
    }

    fn end(&self, ending: Ending) {
        self.end_with(ending);
    }

    fn close_inlets(&self) {
        let mut state = self.state.lock();
        if state.ending.is_none() {
            let taint = state.extras.as_mut().and_then(|extras| extras.taint.take());
            let ending = taint.map_or_else(|| self.record.drained().into(), Ending::Failed);
            state.awaits_bridges = state.extras.as_ref().is_some_and(|extras| extras.bridges > 0);
            self.shut_to_inlets(state, ending);
        }
    }

    fn abort(&self, error: &Error) {
        let state = self.state.lock();
        if state.is_closed_by_reader {
            return;
        }
        self.hand.aborted.store(true, Ordering::Relaxed);
        let error = match &state.ending {
            Some(Ending::Failed(earlier)) => earlier.clone(),
            _ => error.clone(),
        };
        self.shut(state, Ending::Failed(error));
    }

    fn clear(&self) {
        let (count, items) = self.confiscate(&mut self.state.lock());
        self.discard(count, items);
    }

    fn run_hooks(&self) {
        let mut state = self.state.lock();
        let hooks = if state.is_closed_by_reader { state.take_hooks() } else { Vec::new() };
        drop(state);
        // The flow learns of a panic through the record.
        let _ = run_hooks(hooks, &self.record);
    }
}
