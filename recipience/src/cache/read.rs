//! The reader's side: taking items in batches, and closing.

use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;
use std::task::Waker;

use super::waiters::{Woken, wake_all};
use super::{Cache, Overflow, READ_AHEAD};
use crate::Error;
use crate::record::Ending;
use crate::sync::atomic::{Ordering, fence};

/// The most that each of a cache's two buffers keeps once the reader has caught up.
const KEPT_BYTES: usize = 32 * 1024;

/// How a pull left things. Items may come with any of these.
pub(crate) enum Status {
    /// Pull again, without waiting, when there is room for more.
    More,
    /// The waker will be woken.
    Pending,
    End(Result<(), Error>),
}

pub(crate) struct Reader<T> {
    cache: Arc<Cache<T>>,
    hand: VecDeque<T>,
    woken: Woken,
    /// A hand shorter than this may be what somebody waits for.
    watched_below: usize,
}

impl<T> Reader<T> {
    pub(super) fn new(cache: Arc<Cache<T>>) -> Self {
        let watched_below = if cache.bound.is_bounded() { usize::MAX } else { READ_AHEAD };
        Self { cache, hand: VecDeque::new(), woken: Woken::new(), watched_below }
    }

    /// The next item, if it can be had without the lock.
    #[inline]
    pub fn take_from_hand(&mut self) -> Option<T> {
        if self.is_aborted() {
            return None;
        }
        let item = self.hand.pop_front()?;
        self.publish_hand();
        Some(item)
    }

    /// Appends up to `max` items to `out`. With a `max` of 0 it still finds the ending.
    pub fn pull(&mut self, waker: &Waker, out: &mut Vec<T>, max: usize) -> Status {
        if self.hand.is_empty() || self.is_aborted() {
            match self.refill(waker, max) {
                Status::More => {}
                nothing => return nothing,
            }
        }
        let count = self.hand.len().min(max);
        if count > 0 {
            self.move_from_hand(out, count);
            self.publish_hand();
        }
        if count < max { self.refill(waker, 0) } else { Status::More }
    }

    fn move_from_hand(&mut self, out: &mut Vec<T>, count: usize) {
        let whole_hand = out.is_empty() && count == self.hand.len();
        if whole_hand && count > 1 && !is_oversized(&self.hand) {
            let spare = VecDeque::from(mem::take(out));
            *out = mem::replace(&mut self.hand, spare).into();
        } else {
            out.extend(self.hand.drain(..count));
        }
    }

    #[inline]
    fn is_aborted(&self) -> bool {
        self.cache.hand.aborted.load(Ordering::Relaxed)
    }

    #[inline]
    fn publish_hand(&mut self) {
        let shared = &self.cache.hand;
        shared.len.store(self.hand.len(), Ordering::Release);
        if self.hand.len() < self.watched_below {
            fence(Ordering::SeqCst);
            if shared.watched.load(Ordering::Relaxed) {
                self.wake_writers();
            }
        }
    }

    #[cold]
    fn wake_writers(&mut self) {
        let mut state = self.cache.state.lock();
        self.cache.hand.watched.store(false, Ordering::Relaxed);
        state.senders.move_into(&mut self.woken);
        let feeder = state.feeder.take();
        drop(state);
        feeder.into_iter().for_each(Waker::wake);
        wake_all(&mut self.woken);
    }

    /// Fills the empty hand. `wanted` is how many items the caller takes straight away.
    fn refill(&mut self, waker: &Waker, wanted: usize) -> Status {
        if self.is_aborted() {
            return Status::End(self.close());
        }
        trim(&mut self.hand);
        let cache = &*self.cache;
        let mut state = cache.state.lock();
        if state.queue.is_empty() {
            if state.ending.is_some() {
                drop(state);
                return Status::End(self.close());
            }
            if !state.reader.as_ref().is_some_and(|known| known.will_wake(waker)) {
                let _stale = state.reader.replace(waker.clone());
                drop(state);
            }
            return Status::Pending;
        }
        state.peak = state.peak.max(state.queue.len());
        if cache.bound.overflow == Overflow::DropOldest && cache.bound.is_bounded() {
            // Writers must be able to reach the oldest item, so none may rest in the hand.
            let count = wanted.min(state.queue.len());
            self.hand.extend(state.queue.drain(..count));
            if state.queue.is_empty() {
                trim(&mut state.queue);
            }
        } else {
            mem::swap(&mut state.queue, &mut self.hand);
            cache.hand.len.store(self.hand.len(), Ordering::Release);
            if cache.bound.is_bounded() {
                state.unchecked_len = state.unchecked_len.saturating_sub(self.hand.len());
            }
        }
        state.given_to_reader += self.hand.len() as u64;
        Status::More
    }

    /// Whether the stream has ended well and every item has been taken.
    pub fn is_spent(&self) -> bool {
        let state = self.cache.state.lock();
        self.hand.is_empty() && state.queue.is_empty() && matches!(state.ending, Some(Ending::Done))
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
        let Some(hooks) = state.hooks.take() else {
            return Ok(());
        };
        let items = (mem::take(&mut self.hand), cache.confiscate(&mut state));
        state.given_to_reader -= items.0.len() as u64;
        state.discarded += items.0.len() as u64;
        cache.hand.len.store(0, Ordering::Release);
        let ending = state.ending.clone().unwrap_or(Ending::Left);
        cache.shut(state, ending.clone());

        let record = &cache.record;
        record.count_dropped(items.0.len() + items.1.len());
        let mut cleanup = record.catch(|| drop(items));
        for hook in hooks {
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

fn is_oversized<T>(buffer: &VecDeque<T>) -> bool {
    buffer.capacity().saturating_mul(size_of::<T>()) > KEPT_BYTES && buffer.capacity() > 4
}

fn trim<T>(empty: &mut VecDeque<T>) {
    if is_oversized(empty) {
        *empty = VecDeque::with_capacity(KEPT_BYTES / size_of::<T>());
    }
}
