//! What a flow needs from a cache whatever its item type: to measure it and to end it.

use std::task::Waker;

use super::{Bound, Cache};
use crate::Error;
use crate::record::Ending;
use crate::sync::atomic::Ordering;

/// A cache's counts at one moment.
#[derive(Default)]
pub(crate) struct Level {
    pub received: u64,
    pub taken: u64,
    pub held: usize,
    pub peak: usize,
    pub ending: Option<Ending>,
}

pub(crate) trait AnyCache: Send + Sync {
    fn bound(&self) -> Bound;

    /// How many items wait. If at least `wake_at` do, `feeder` is woken once the reader takes some.
    fn gauge(&self, feeder: &Waker, wake_at: usize) -> usize;

    fn level(&self) -> Level;

    fn is_shut(&self) -> bool;

    fn is_closed_by_reader(&self) -> bool;

    /// Ends the stream after the items that it holds.
    fn fail(&self, error: Error);

    /// One of the nodes that feed this cache has finished.
    fn release(&self, taint: Option<Error>);

    /// Ends the stream before the items that it holds. An earlier error stays.
    fn abort(&self, error: &Error);
}

impl<T: Send> AnyCache for Cache<T> {
    fn bound(&self) -> Bound {
        self.bound
    }

    fn gauge(&self, feeder: &Waker, wake_at: usize) -> usize {
        let mut state = self.state.lock();
        let held = self.held(&state);
        if held < wake_at {
            return held;
        }
        state.extras().feeder.get_or_insert_with(|| feeder.clone());
        self.watch_hand();
        self.held(&state)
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
            ending: state.ending.clone(),
        }
    }

    fn is_shut(&self) -> bool {
        self.has_ended()
    }

    fn is_closed_by_reader(&self) -> bool {
        self.state.lock().is_closed_by_reader
    }

    fn fail(&self, error: Error) {
        self.end_with(Err(error));
    }

    fn release(&self, taint: Option<Error>) {
        self.remove_writer(taint, || Ending::Done);
    }

    fn abort(&self, error: &Error) {
        let mut state = self.state.lock();
        if state.is_closed_by_reader {
            return;
        }
        self.hand.aborted.store(true, Ordering::Relaxed);
        let items = self.confiscate(&mut state);
        let error = match &state.ending {
            Some(Ending::Failed(earlier)) => earlier.clone(),
            _ => error.clone(),
        };
        self.shut(state, Ending::Failed(error));
        self.discard(items.len(), items);
    }
}
