//! The reader's side: taking items in batches, and closing.

use std::sync::Arc;
use std::task::Waker;
use std::{mem, vec};

use super::bound::{Bound, Overflow};
use super::queue::{CHUNKS_KEPT, chunk_len, move_first, reusable};
use super::state::{Cache, State, run_hooks};
use super::supervisor::supervise;
use super::weights::Weigh;
use crate::Error;
use crate::base::error::Ending;
use crate::base::sync::atomic::{Ordering, fence};
use crate::record::Record;

/// How a pull left things. Items may come with any of these.
#[derive(Clone)]
pub(crate) enum Status {
    /// Pull again, without waiting, when there is room for more.
    More,
    /// The waker will be woken.
    Pending,
    End(Result<(), Error>),
}

/// What a reader must do for the writers, and they for it.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    /// A hand shorter than this may be what a writer waits for.
    watched_below: u32,
    /// If not, the scheduler knows when it has fed the node.
    is_woken: bool,
    /// Unless the stream ran out, the flow runs the hooks, once it has shut all that closes with it.
    leaves_hooks: bool,
    is_over: bool,
}

impl Reading {
    /// The flow's task both writes and reads, so neither side has anything to tell the other.
    pub const WITHIN_THE_TASK: Self =
        Self { watched_below: 0, is_woken: false, leaves_hooks: false, is_over: false };

    /// Other tasks write, or read. `read_ahead` is the shortest of the nodes above, if they have one.
    pub fn across_tasks(bound: Bound, read_ahead: Option<u32>) -> Self {
        // Another input of a merge above may read further ahead than the shortest.
        let longest = read_ahead.map_or(0, |items| items.max(64));
        let watched_below = if bound.is_bounded() { u32::MAX } else { longest };
        Self { watched_below, is_woken: true, leaves_hooks: false, is_over: false }
    }

    pub fn leaving_hooks_to_the_flow(self) -> Self {
        Self { leaves_hooks: true, ..self }
    }
}

pub(crate) struct Reader<T> {
    cache: Arc<Cache<T>>,
    hand: vec::IntoIter<T>,
    pub reading: Reading,
}

impl<T: Send + 'static> Reader<T> {
    /// Makes a cache, with its one reader.
    pub fn open(bound: Bound, reading: Reading, record: &Arc<Record>) -> Self {
        Self::of(
            Cache::new(bound, record, |cache| supervise(Arc::<Cache<T>>::clone(cache))),
            reading,
        )
    }

    /// As `open`, for a first node whose account is open.
    pub fn open_weighing(
        bound: Bound,
        reading: Reading,
        record: &Arc<Record>,
        (limit, weigh): (usize, Weigh<T>),
    ) -> Self {
        let mut reader = Self::open(bound, reading, record);
        Cache::set_budget(&mut reader.cache, limit, weigh);
        reader
    }

    /// Shows that senders which are polled when woken need no supervisor.
    #[cfg(test)]
    pub fn open_unsupervised(bound: Bound, reading: Reading, record: &Arc<Record>) -> Self {
        Self::of(Cache::new(bound, record, |_| {}), reading)
    }

    fn of(cache: Cache<T>, reading: Reading) -> Self {
        Self { cache: Arc::new(cache), hand: Vec::new().into_iter(), reading }
    }
}

impl<T> Reader<T> {
    pub fn cache(&self) -> &Arc<Cache<T>> {
        &self.cache
    }

    /// How many items it has given out.
    pub fn taken(&self) -> u64 {
        self.cache.state.lock().given_to_reader - self.hand.len() as u64
    }

    /// The next item, if it can be had without the lock.
    #[inline(always)]
    pub fn take_from_hand(&mut self) -> Option<T> {
        if self.is_aborted() {
            return None;
        }
        let item = self.hand.next()?;
        self.publish_hand(0);
        Some(item)
    }

    /// The usual pull within a flow: the node wants all that there is, and trades its empty buffer
    /// for that. Says whether that is the whole pull, which then is `Pending`. See the row "pulled,
    /// four nodes, to a fold".
    #[inline(always)]
    pub fn trade(&mut self, waker: &Waker, out: &mut Vec<T>, max: usize) -> bool {
        if !out.is_empty() || self.hand.len() > 0 {
            return false;
        }
        let cache = &self.cache;
        let mut sleeper = self.reading.is_woken.then(|| waker.clone());
        let mut state = cache.state.lock();
        let is_usual = matches!(state.ending, None | Some(Ending::Done))
            && state.history.is_none()
            && !cache.has_spares_to_free(&state);
        if !is_usual || !state.queue.trade(out, max) {
            return false;
        }
        state.peak = state.peak.max(out.len());
        state.given_to_reader += out.len() as u64;
        cache.recheck_room(&mut state);
        mem::swap(&mut state.reader, &mut sleeper);
        let is_open = state.final_ending().is_none();
        // Whoever watches the hand has said so under the lock, so this needs no fence.
        if cache.hand.watched.load(Ordering::Relaxed) && !out.is_empty() {
            cache.wake_writers_with(state);
        }
        is_open
    }

    /// Appends up to `max` items to `out`. With a `max` of 0 it still finds the ending.
    ///
    /// If `kept` is given, that many items from earlier pulls still count as in the cache, and so
    /// do the new ones, until `keep` says otherwise. The ending waits for them.
    pub fn pull(
        &mut self,
        waker: &Waker,
        out: &mut Vec<T>,
        max: usize,
        kept: Option<usize>,
    ) -> Status {
        let kept_now = |wanted| kept.map_or(0, |kept| kept + max - wanted);
        let mut wanted = max;
        loop {
            let is_used_up = self.hand.len() == 0 || self.is_aborted();
            let status = if is_used_up {
                self.refill(waker, wanted, wanted, kept_now(wanted))
            } else {
                Status::More
            };
            let count = self.hand.len().min(wanted);
            if count > 0 {
                let is_whole_chunk = is_used_up && count == self.hand.len() && count > 16;
                if is_whole_chunk && out.is_empty() && out.capacity() <= chunk_len::<T>() {
                    // Collecting an untouched iterator moves nothing: see the row "pipe_all".
                    *out = mem::replace(&mut self.hand, mem::take(out).into_iter()).collect();
                } else {
                    move_first(count, &mut self.hand, out);
                }
                self.publish_hand(kept_now(wanted - count));
            }
            wanted -= count;
            if wanted == 0 || !matches!(status, Status::More) {
                return status;
            }
        }
    }

    pub fn keep(&self, kept: usize) {
        // A writer that is woken for nothing would only ask to be woken again.
        if self.hand.len() + kept != self.cache.hand.len.load(Ordering::Relaxed) {
            self.publish_hand(kept);
        }
    }

    pub fn len(&self) -> usize {
        let state = self.cache.state.lock();
        if self.is_aborted() { 0 } else { self.cache.held(&state) + state.history_len() }
    }

    /// Fills the empty hand for `take_from_hand`. `More` says that it did.
    pub fn refill_for_one(&mut self, waker: &Waker) -> Status {
        self.refill(waker, 1, 0, 0)
    }

    #[inline(always)]
    fn is_aborted(&self) -> bool {
        self.cache.hand.aborted.load(Ordering::Relaxed)
    }

    #[inline(always)]
    fn publish_hand(&self, kept: usize) {
        let (shared, len) = (&self.cache.hand, self.hand.len() + kept);
        let may_be_watched = len < self.reading.watched_below as usize;
        shared.len.store(len, Ordering::Release);
        if may_be_watched {
            fence(Ordering::SeqCst);
            if shared.watched.load(Ordering::Relaxed) {
                self.cache.wake_writers();
            }
        }
    }

    /// Fills the empty hand for a caller that wants `wanted` items, and gives the status for after
    /// it has taken `taken` of them.
    fn refill(&mut self, waker: &Waker, wanted: usize, taken: usize, kept: usize) -> Status {
        let cache = &*self.cache;
        let sleeper = self.reading.is_woken.then(|| waker.clone());
        // Freed after the lock, if the queue has no use for it.
        let mut buffer;
        let mut state = cache.state.lock();
        if matches!(state.ending, Some(Ending::Left)) {
            // The flow has shut the cache, and is about to drop this reader.
            return Status::Pending;
        }
        if state.history_len() > 0 && !self.is_aborted() {
            self.hand = state.take_history(wanted.min(chunk_len::<T>())).into_iter();
            return Status::More;
        }
        let is_over = state.queue.is_empty() && state.final_ending().is_some() && kept == 0;
        if is_over && matches!(state.ending, Some(Ending::Done)) {
            (state.is_closed_by_reader, self.reading.is_over) = (true, true);
            cache.hand.len.store(0, Ordering::Release);
            let hooks = state.take_hooks();
            drop(state);
            // The flow forgets a late fork once its outlet has closed.
            if self.reading.is_woken && !self.reading.leaves_hooks {
                cache.record.link.report_change();
            }
            return Status::End(run_hooks(hooks, &cache.record));
        }
        if is_over || self.is_aborted() {
            drop(state);
            return Status::End(self.close());
        }
        if !state.queue.is_empty() {
            state.peak = state.peak.max(state.queue.len());
            buffer = reusable(mem::take(&mut self.hand));
            self.hand = cache.next_hand(&mut state, &mut buffer, wanted, kept);
            state.given_to_reader += self.hand.len() as u64;
            if self.hand.len() > taken || !state.queue.is_empty() || state.final_ending().is_some()
            {
                return Status::More;
            }
        }
        let _stale = mem::replace(&mut state.reader, sleeper);
        let spares = cache.has_spares_to_free(&state).then(|| state.queue.take_spares());
        drop(state);
        if spares.is_some() && self.hand.len() == 0 {
            self.hand = vec::IntoIter::default();
        }
        Status::Pending
    }

    /// Whether the stream has ended well and every item has been taken.
    pub fn is_spent(&self) -> bool {
        let state = self.cache.state.lock();
        let is_empty = self.hand.len() + state.queued() == 0;
        is_empty && matches!(state.final_ending(), Some(Ending::Done))
    }

    /// Items that an abort has condemned and that are counted at the next pull.
    pub fn condemned(&self) -> usize {
        if self.is_aborted() { self.hand.len() } else { 0 }
    }

    /// For a stream that has not run out: discards what is left and sees to the hooks. Gives the
    /// stream's error, else a panic from either of those.
    fn close(&mut self) -> Result<(), Error> {
        let cache = &*self.cache;
        let mut state = cache.state.lock();
        (state.is_closed_by_reader, self.reading.is_over) = (true, true);
        let hooks = if self.reading.leaves_hooks { Vec::new() } else { state.take_hooks() };
        let (in_hand, (queued, items)) = (mem::take(&mut self.hand), cache.confiscate(&mut state));
        state.given_to_reader -= in_hand.len() as u64;
        state.discarded += in_hand.len() as u64;
        cache.hand.len.store(0, Ordering::Release);
        let ending = state.ending.clone().unwrap_or(Ending::Left);
        cache.shut(state, ending.clone());

        let record = &cache.record;
        let dropped = record.discard(in_hand.len() + queued, (in_hand, items));
        if let Err(panic) = &dropped {
            record.announce(panic);
        }
        let cleanup = dropped.and(run_hooks(hooks, record));
        record.link.report_change();
        match ending {
            Ending::Failed(error) => Err(error),
            Ending::Done | Ending::Left => cleanup,
        }
    }
}

impl<T> Drop for Reader<T> {
    fn drop(&mut self) {
        if !self.reading.is_over {
            // A flow learns of an error here through the record.
            let _ = self.close();
        }
    }
}

impl<T> Cache<T> {
    /// For when it runs empty.
    #[inline]
    fn has_spares_to_free(&self, state: &State<T>) -> bool {
        state.queue.has_spares() && self.bound.capacity > CHUNKS_KEPT * chunk_len::<T>()
    }

    #[inline(always)]
    fn next_hand(
        &self,
        state: &mut State<T>,
        buffer: &mut Vec<T>,
        wanted: usize,
        kept: usize,
    ) -> vec::IntoIter<T> {
        self.recheck_room(state);
        if self.bound.overflow == Overflow::DropOldest {
            // Writers must be able to reach the oldest item, so none may rest in the hand.
            buffer.extend((0..wanted.min(chunk_len::<T>())).map_while(|_| state.queue.pop()));
            return mem::take(buffer).into_iter();
        }
        let chunk = state.queue.pop_chunk(buffer);
        self.hand.len.store(chunk.len() + kept, Ordering::Release);
        chunk
    }
}
