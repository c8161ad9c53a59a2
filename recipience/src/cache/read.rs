//! The reader's side: taking items in batches, and closing.

use std::sync::Arc;
use std::task::Waker;
use std::{mem, vec};

use super::queue::reusable;
use super::{Cache, Overflow, READ_AHEAD, State, chunk_len};
use crate::Error;
use crate::record::Ending;
use crate::sync::atomic::{Ordering, fence};

/// How a pull left things. Items may come with any of these.
#[derive(Clone)]
pub(crate) enum Status {
    /// Pull again, without waiting, when there is room for more.
    More,
    /// The waker will be woken.
    Pending,
    End(Result<(), Error>),
}

pub(crate) struct Reader<T> {
    cache: Arc<Cache<T>>,
    hand: vec::IntoIter<T>,
    /// A hand shorter than this may be what somebody waits for.
    watched_below: usize,
}

impl<T> Reader<T> {
    pub(super) fn new(cache: Arc<Cache<T>>) -> Self {
        let watched_below = if cache.bound.is_bounded() { usize::MAX } else { READ_AHEAD };
        Self { cache, hand: Vec::new().into_iter(), watched_below }
    }

    /// The next item, if it can be had without the lock.
    #[inline(always)]
    pub fn take_from_hand(&mut self) -> Option<T> {
        if self.is_aborted() {
            return None;
        }
        let item = self.hand.next()?;
        self.publish_hand();
        Some(item)
    }

    /// Appends up to `max` items to `out`. With a `max` of 0 it still finds the ending.
    pub fn pull(&mut self, waker: &Waker, out: &mut Vec<T>, max: usize) -> Status {
        let mut wanted = max;
        loop {
            let is_used_up = self.hand.len() == 0 || self.is_aborted();
            let status = if is_used_up { self.refill(waker, wanted) } else { Status::More };
            let count = self.hand.len().min(wanted);
            if count > 0 {
                let is_whole_chunk = is_used_up && count == self.hand.len() && count > 16;
                if is_whole_chunk && out.is_empty() && out.capacity() <= chunk_len::<T>() {
                    // Trading buffers saves a copy: collecting an untouched iterator moves nothing.
                    *out = mem::replace(&mut self.hand, mem::take(out).into_iter()).collect();
                } else {
                    out.extend(self.hand.by_ref().take(count));
                }
                self.publish_hand();
            }
            wanted -= count;
            if wanted == 0 || !matches!(status, Status::More) {
                return status;
            }
        }
    }

    #[inline(always)]
    fn is_aborted(&self) -> bool {
        self.cache.hand.aborted.load(Ordering::Relaxed)
    }

    #[inline(always)]
    fn publish_hand(&self) {
        let (shared, len) = (&self.cache.hand, self.hand.len());
        let may_be_watched = len < self.watched_below;
        shared.len.store(len, Ordering::Release);
        if may_be_watched {
            fence(Ordering::SeqCst);
            if shared.watched.load(Ordering::Relaxed) {
                self.wake_writers();
            }
        }
    }

    #[cold]
    fn wake_writers(&self) {
        let mut state = self.cache.state.lock();
        self.cache.hand.watched.store(false, Ordering::Relaxed);
        let (feeder, senders) = (state.extras().feeder.take(), state.extras().senders.take());
        drop(state);
        feeder.into_iter().for_each(Waker::wake);
        senders.wake();
    }

    /// Fills the empty hand, and gives the status for after the caller has taken `wanted` items.
    pub fn refill(&mut self, waker: &Waker, wanted: usize) -> Status {
        let cache = &*self.cache;
        let mut state = cache.state.lock();
        if self.is_aborted() || (state.queue.is_empty() && state.ending.is_some()) {
            drop(state);
            return Status::End(self.close());
        }
        if !state.queue.is_empty() {
            state.peak = state.peak.max(state.queue.len());
            self.hand = cache.next_hand(&mut state, reusable(mem::take(&mut self.hand)), wanted);
            state.given_to_reader += self.hand.len() as u64;
            if self.hand.len() >= wanted || !state.queue.is_empty() || state.ending.is_some() {
                return Status::More;
            }
        }
        if !state.reader.as_ref().is_some_and(|known| known.will_wake(waker)) {
            let _stale = state.reader.replace(waker.clone());
            drop(state);
        }
        Status::Pending
    }

    /// Whether the stream has ended well and every item has been taken.
    pub fn is_spent(&self) -> bool {
        let state = self.cache.state.lock();
        self.hand.len() == 0 && state.queue.is_empty() && matches!(state.ending, Some(Ending::Done))
    }

    /// Items that an abort has condemned and that are counted at the next pull.
    pub fn condemned(&self) -> usize {
        if self.is_aborted() { self.hand.len() } else { 0 }
    }

    /// Discards what is left and runs the hooks, once. Gives the stream's error, else a panic from
    /// either of those.
    fn close(&mut self) -> Result<(), Error> {
        let cache = &*self.cache;
        let mut state = cache.state.lock();
        if mem::replace(&mut state.is_closed_by_reader, true) {
            return Ok(());
        }
        let hooks = state.extras.as_mut().map(|extras| mem::take(&mut extras.hooks));
        let items = (mem::take(&mut self.hand), cache.confiscate(&mut state));
        state.given_to_reader -= items.0.len() as u64;
        state.discarded += items.0.len() as u64;
        cache.hand.len.store(0, Ordering::Release);
        let ending = state.ending.clone().unwrap_or(Ending::Left);
        cache.shut(state, ending.clone());

        let record = &cache.record;
        record.count_dropped(items.0.len() + items.1.len());
        let mut cleanup = record.catch(|| drop(items));
        for hook in hooks.unwrap_or_default() {
            cleanup = cleanup.and(record.catch(hook));
        }
        if let Err(panic) = &cleanup {
            record.announce(panic);
        }
        match ending {
            Ending::Failed(error) => Err(error),
            Ending::Done | Ending::Left => cleanup,
        }
    }
}

impl<T> Drop for Reader<T> {
    fn drop(&mut self) {
        // A flow learns of an error here through the record.
        let _ = self.close();
    }
}

impl<T> Cache<T> {
    #[inline(always)]
    fn next_hand(
        &self,
        state: &mut State<T>,
        mut buffer: Vec<T>,
        wanted: usize,
    ) -> vec::IntoIter<T> {
        self.recheck_room(state);
        if self.bound.overflow == Overflow::DropOldest && self.bound.is_bounded() {
            // Writers must be able to reach the oldest item, so none may rest in the hand.
            buffer.extend((0..wanted.min(chunk_len::<T>())).map_while(|_| state.queue.pop()));
            return buffer.into_iter();
        }
        let chunk = state.queue.pop_chunk(buffer);
        self.hand.len.store(chunk.len(), Ordering::Release);
        chunk
    }
}
