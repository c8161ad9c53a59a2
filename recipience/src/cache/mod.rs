//! The one queue under every inlet, edge and outlet.
//!
//! Writers push under a lock. The single reader takes a whole chunk at a time into its
//! *hand*, and works through that without the lock. It publishes how many items are still in its
//! hand, so that they count towards the capacity.
//!
//! No user code runs under the lock: items, errors and hooks are dropped or run after it.

mod bound;
mod control;
#[cfg(test)]
mod models;
mod queue;
mod read;
mod waiters;
mod write;

use std::sync::Arc;
use std::task::Waker;

pub use bound::Overflow;
pub(crate) use bound::{Bound, READ_AHEAD};
pub(crate) use control::AnyCache;
pub(crate) use queue::chunk_len;
pub(crate) use read::{Reader, Status};
pub(crate) use waiters::Ticket;

use crate::Error;
use crate::record::{Ending, Record};
use crate::sync::atomic::{AtomicBool, AtomicUsize, Ordering, fence};
use crate::sync::{Guard, Lock};
use queue::Queue;
use waiters::{Waiters, Woken};

pub(crate) type Hook = Box<dyn FnOnce() + Send>;

// In this order, and `State` in its, so that what a push writes and what the reader writes per item
// are never on the same cache line.
#[repr(C)]
pub(crate) struct Cache<T> {
    state: Lock<State<T>>,
    hand: Hand,
    bound: Bound,
    record: Arc<Record>,
}

struct Hand {
    len: AtomicUsize,
    /// Somebody waits for the reader to take an item.
    watched: AtomicBool,
    aborted: AtomicBool,
}

#[repr(C)]
struct State<T> {
    /// While the queue's tail is shorter than this, a push needs no other check.
    unchecked_len: usize,
    reader: Option<Waker>,
    queue: Queue<T>,
    ending: Option<Ending>,
    is_closed_by_reader: bool,
    writers: usize,
    given_to_reader: u64,
    discarded: u64,
    peak: usize,
    extras: Option<Box<Extras>>,
}

/// What most caches never need.
#[derive(Default)]
struct Extras {
    /// Places promised by `Sink::poll_ready`.
    reserved: usize,
    /// The ending to use instead of `Done` when the last writer leaves.
    taint: Option<Error>,
    senders: Waiters,
    feeder: Option<Waker>,
    end_watchers: Waiters,
    hooks: Vec<Hook>,
}

impl<T> State<T> {
    fn extras(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }
}

impl<T> Cache<T> {
    pub fn open(bound: Bound, record: &Arc<Record>) -> (Arc<Self>, Reader<T>) {
        let state = State {
            unchecked_len: 0,
            reader: None,
            queue: Queue::default(),
            ending: None,
            is_closed_by_reader: false,
            writers: 0,
            given_to_reader: 0,
            discarded: 0,
            peak: 0,
            extras: None,
        };
        let hand = Hand {
            len: AtomicUsize::new(0),
            watched: AtomicBool::new(false),
            aborted: AtomicBool::new(false),
        };
        let cache =
            Arc::new(Self { state: Lock::new(state), hand, bound, record: Arc::clone(record) });
        (Arc::clone(&cache), Reader::new(cache))
    }

    pub fn record(&self) -> &Arc<Record> {
        &self.record
    }

    fn held(&self, state: &State<T>) -> usize {
        state.queue.len() + self.hand.len.load(Ordering::Acquire)
    }

    fn note_peak(&self, state: &mut State<T>) {
        state.peak = state.peak.max(self.held(state));
    }

    /// Asks the reader to wake the waiters at its next take. The caller must then look at the hand
    /// again: of this fence and the reader's, the later one sees the other side's write.
    fn watch_hand(&self) {
        self.hand.watched.store(true, Ordering::Relaxed);
        fence(Ordering::SeqCst);
    }

    /// Stops accepting items, unlocks, and wakes everyone who could care.
    fn shut(&self, mut state: Guard<'_, State<T>>, ending: Ending) {
        if let Ending::Failed(error) = &ending {
            self.record.foresee(error);
        }
        let replaced = state.ending.replace(ending);
        state.unchecked_len = 0;
        let reader = state.reader.take();
        let others = state
            .extras
            .as_mut()
            .map(|e| (e.feeder.take(), [e.senders.take(), e.end_watchers.take()]));
        drop(state);
        drop(replaced);
        let (feeder, waiters) = others.unwrap_or_default();
        reader.into_iter().chain(feeder).for_each(Waker::wake);
        waiters.into_iter().for_each(Woken::wake);
        self.record.tell_flow();
    }

    /// Empties the queue. The caller drops the items once it has unlocked.
    fn confiscate(&self, state: &mut State<T>) -> Queue<T> {
        self.note_peak(state);
        state.discarded += state.queue.len() as u64;
        std::mem::take(&mut state.queue)
    }

    /// Counts items as dropped and drops them. A panicking `Drop` ends the stream.
    fn discard<I>(&self, count: usize, items: I) {
        self.record.count_dropped(count);
        if let Err(panic) = self.record.catch(|| drop(items)) {
            self.end_with(Err(panic));
        }
    }

    /// The first ending wins.
    pub fn end_with(&self, result: Result<(), Error>) {
        let state = self.state.lock();
        if state.ending.is_none() {
            self.shut(state, result.into());
        }
    }

    pub fn has_ended(&self) -> bool {
        self.state.lock().ending.is_some()
    }
}
