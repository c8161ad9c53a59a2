//! What a flow needs from a cache whatever its item type: to measure it and to end it.

use super::bound::Bound;
use super::state::{Cache, Sleeper, run_hooks};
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
    /// How many items wait at most, in a cache that nodes feed. If at least `wake_at` do, the node is
    /// woken once the reader takes some.
    fn gauge(&self, wake_at: usize) -> usize;

    fn len(&self) -> usize;

    fn bound(&self) -> Bound;

    /// Whether there is nothing to read yet. If so, the node is woken when there is.
    fn wait_for_first(&self) -> bool;

    fn level(&self) -> Level;

    fn is_shut(&self) -> bool;

    fn is_closed_by_reader(&self) -> bool;

    /// Ends the stream after the items that it holds, unless it has ended.
    fn end(&self, ending: Ending);

    /// Ends the stream for a drain, unless it has ended.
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
        // In this order, a chunk on its way into the hand is counted twice rather than not at all.
        let held = self.hand.queued.load(Ordering::Acquire) + self.hand.len.load(Ordering::Acquire);
        if held < wake_at {
            return held;
        }
        let mut state = self.state.lock();
        state.is_gauged = true;
        self.watch_hand();
        self.held(&state)
    }

    fn len(&self) -> usize {
        self.held(&self.state.lock())
    }

    fn bound(&self) -> Bound {
        self.bound
    }

    fn wait_for_first(&self) -> bool {
        let mut state = self.state.lock();
        let is_empty = state.queue.is_empty() && state.ending.is_none();
        if is_empty {
            state.reader = Sleeper::Node;
        }
        is_empty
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
            self.shut(state, taint.map_or_else(|| self.record.drained().into(), Ending::Failed));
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
        let items = self.confiscate(&mut self.state.lock());
        self.discard(items.len(), items);
    }

    fn run_hooks(&self) {
        let mut state = self.state.lock();
        let hooks = if state.is_closed_by_reader { state.take_hooks() } else { Vec::new() };
        drop(state);
        // The flow learns of a panic through the record.
        let _ = run_hooks(hooks, &self.record);
    }
}
