//! What a cache holds, and how it ends.

use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;
use std::task::Waker;

use super::bound::Bound;
use super::queue::Queue;
use super::senders::Senders;
use super::waiters::Waiters;
use super::weights::{Weigh, Weights};
use crate::Error;
use crate::base::error::Ending;
use crate::base::sync::atomic::{AtomicBool, AtomicUsize, Ordering, fence};
use crate::base::sync::{Guard, Lock};
use crate::record::{Mark, Record};

pub(crate) type Hook = Box<dyn FnOnce() + Send>;

// In this order, and `State` in its, so that what a push writes and what the reader writes per item
// are never on the same cache line.
#[repr(C)]
pub(crate) struct Cache<T> {
    pub(super) state: Lock<State<T>>,
    pub(super) hand: Hand,
    pub(super) bound: Bound,
    pub(super) record: Arc<Record>,
    /// For a first node with a budget.
    pub(super) weigh: Option<Box<Weigh<T>>>,
    /// Chosen where `T: Send` is known, which the methods of the two ends do not ask for.
    pub(super) supervise: fn(&Arc<Self>),
}

#[derive(Default)]
pub(super) struct Hand {
    pub len: AtomicUsize,
    /// Somebody waits for the reader to take an item.
    pub watched: AtomicBool,
    pub aborted: AtomicBool,
}

#[repr(C)]
pub(super) struct State<T> {
    /// While the queue's tail is shorter than this, a push needs no other check.
    pub unchecked_len: usize,
    /// Whom the next push wakes.
    pub reader: Option<Waker>,
    pub queue: Queue<T>,
    pub history: Option<Box<History<T>>>,
    pub ending: Option<Ending>,
    pub is_closed_by_reader: bool,
    /// The node is woken at the reader's next take.
    pub is_gauged: bool,
    /// A drain has ended it for all writers but those.
    pub awaits_bridges: bool,
    pub inlets: u32,
    pub given_to_reader: u64,
    /// So many of those had been given when a listener last came back for more and found none.
    pub heard: u64,
    pub discarded: u64,
    pub peak: usize,
    pub extras: Option<Box<Extras>>,
}

/// The last items of a hub, which a new branch reads before its queue. They take none of its capacity.
pub(super) struct History<T> {
    pub items: VecDeque<T>,
    /// So many of the next items that arrive belong here.
    pub still_to_come: usize,
}

/// What most caches never need.
#[derive(Default)]
pub(super) struct Extras {
    /// Places promised by `Sink::poll_ready`.
    pub reserved: usize,
    /// The inlets through which another flow feeds it, by `sink::inlet`.
    pub bridges: usize,
    /// The ending to use instead of `Done` when the last inlet leaves.
    pub taint: Option<Error>,
    pub senders: Senders,
    pub end_watchers: Waiters,
    pub hooks: Vec<Hook>,
    /// Of the discarded items, those that its policy chose.
    pub shed: u64,
    pub weights: Option<Box<Weights>>,
}

impl<T> State<T> {
    pub fn extras(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    /// With the history, and without the reader's hand.
    pub fn queued(&self) -> usize {
        self.queue.len() + self.history_len()
    }

    /// The position of the next item. One that is shed takes none, and the others move up.
    pub fn accepted(&self) -> u64 {
        let shed = self.extras.as_ref().map_or(0, |extras| extras.shed);
        self.given_to_reader + self.queued() as u64 + self.discarded - shed
    }

    pub fn history_len(&self) -> usize {
        self.history.as_ref().map_or(0, |history| history.items.len())
    }

    pub fn take_history(&mut self, max: usize) -> Vec<T> {
        let Some(history) = &mut self.history else { return Vec::new() };
        let items = Vec::from_iter(history.items.drain(..max.min(history.items.len())));
        self.history.take_if(|history| history.items.is_empty() && history.still_to_come == 0);
        self.given_to_reader += items.len() as u64;
        items
    }

    /// The ending that the reader may act on.
    #[inline]
    pub fn final_ending(&self) -> Option<&Ending> {
        self.ending.as_ref().filter(|_| !self.awaits_bridges)
    }

    pub fn take_hooks(&mut self) -> Vec<Hook> {
        self.extras.as_mut().map(|extras| mem::take(&mut extras.hooks)).unwrap_or_default()
    }
}

impl<T> Cache<T> {
    pub(super) fn new(bound: Bound, record: &Arc<Record>, supervise: fn(&Arc<Self>)) -> Self {
        let state = Lock::new(State {
            unchecked_len: 0,
            reader: None,
            history: None,
            queue: Queue::default(),
            ending: None,
            is_closed_by_reader: false,
            is_gauged: false,
            awaits_bridges: false,
            inlets: 0,
            given_to_reader: 0,
            heard: 0,
            discarded: 0,
            peak: 0,
            extras: None,
        });
        Self {
            state,
            hand: Hand::default(),
            bound,
            record: Arc::clone(record),
            weigh: None,
            supervise,
        }
    }

    pub fn record(&self) -> &Arc<Record> {
        &self.record
    }

    pub fn bound(&self) -> Bound {
        self.bound
    }

    pub(super) fn held(&self, state: &State<T>) -> usize {
        state.queue.len() + self.hand.len.load(Ordering::Acquire)
    }

    #[inline]
    pub(super) fn room_in(&self, state: &State<T>) -> usize {
        let places = self.places_in(state);
        if self.bound.has_budget { places.min(state.room_in_budget()) } else { places }
    }

    /// What its capacity leaves.
    pub(super) fn places_in(&self, state: &State<T>) -> usize {
        if !self.bound.is_bounded() {
            return usize::MAX;
        }
        let reserved = state.extras.as_ref().map_or(0, |extras| extras.reserved);
        self.bound.capacity.saturating_sub(self.held(state) + reserved)
    }

    /// After the tail has changed under a bound, the next push must work out the room again.
    pub(super) fn recheck_room(&self, state: &mut State<T>) {
        if self.bound.is_bounded() {
            state.unchecked_len = 0;
        }
    }

    pub(super) fn note_peak(&self, state: &mut State<T>) {
        state.peak = state.peak.max(self.held(state));
    }

    /// Asks the reader to wake the waiters at its next take. The caller must then look at the hand
    /// again: of this fence and the reader's, the later one sees the other side's write.
    pub(super) fn watch_hand(&self) {
        self.hand.watched.store(true, Ordering::Relaxed);
        fence(Ordering::SeqCst);
    }

    /// Stops accepting items, unlocks, and wakes everyone who could care.
    pub(super) fn shut(&self, mut state: Guard<'_, State<T>>, ending: Ending) {
        state.awaits_bridges = false;
        self.shut_to_inlets(state, ending);
    }

    pub(super) fn shut_to_inlets(&self, mut state: Guard<'_, State<T>>, ending: Ending) {
        let is_failure = matches!(ending, Ending::Failed(_));
        if let Ending::Failed(error) = &ending {
            self.record.note_failure(error);
        }
        let replaced = state.ending.replace(ending);
        state.unchecked_len = 0;
        let reader = mem::take(&mut state.reader);
        let others = state.extras.as_deref_mut().map(|Extras { senders, end_watchers, .. }| {
            ([senders.waiting.take_all(), end_watchers.take_all()], senders.runtime.take())
        });
        drop(state);
        drop(replaced);
        // First, so that a flow which this wakes finds the failure before it takes a step.
        if is_failure {
            self.record.link.report_change();
        }
        reader.into_iter().for_each(Waker::wake);
        others.into_iter().flat_map(|(tasks, _runtime)| tasks).for_each(Waiters::wake);
    }

    /// Empties it. The caller drops the items once it has unlocked.
    pub(super) fn confiscate(&self, state: &mut State<T>) -> (usize, impl Sized + use<T>) {
        self.note_peak(state);
        let count = state.queued();
        state.discarded += count as u64;
        // Under the lock, or a ledger that opens before they are counted would take them for handled.
        if count > 0 {
            self.record.fate.mark(Mark::LostItems);
        }
        (count, (mem::take(&mut state.queue), state.history.take()))
    }

    /// A panicking `Drop` ends the stream.
    pub(super) fn discard<I>(&self, count: usize, items: I) {
        if let Err(panic) = self.record.discard(count, items) {
            self.end_with(Ending::Failed(panic));
        }
    }

    /// As `discard`, for what its policy chose.
    pub(super) fn shed<I>(&self, count: usize, items: I) {
        self.record.count_shed(count);
        self.discard(0, items);
    }

    /// The first ending wins.
    pub fn end_with(&self, ending: Ending) {
        let state = self.state.lock();
        if state.ending.is_none() {
            self.shut(state, ending);
        }
    }

    pub fn has_ended(&self) -> bool {
        self.state.lock().ending.is_some()
    }
}

/// Runs all of them, and gives the first panic.
#[inline]
pub(super) fn run_hooks(hooks: Vec<Hook>, record: &Record) -> Result<(), Error> {
    if hooks.is_empty() { Ok(()) } else { run_each(hooks, record) }
}

fn run_each(hooks: Vec<Hook>, record: &Record) -> Result<(), Error> {
    let results = hooks.into_iter().map(|hook| record.catch(hook));
    results.fold(Ok(()), Result::and).inspect_err(|panic| record.announce(panic))
}
