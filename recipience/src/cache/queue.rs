//! Items in order, in chunks, so that a backlog never has to be moved to grow and gives its memory
//! back as it drains.

use std::collections::VecDeque;
use std::{mem, vec};

const CHUNK_BYTES: usize = 8 * 1024;

/// A cache whose capacity is no more chunks than this keeps their buffers for good. Each large
/// block that is allocated makes glibc merge its small ones, which slows every item that owns one:
/// see the row "bounded at 1024, String".
pub(super) const CHUNKS_KEPT: usize = 8;

/// How many items make a full chunk, and so the most that move in one step.
pub(crate) const fn chunk_len<T>() -> usize {
    let item_bytes = size_of::<T>().next_power_of_two();
    match CHUNK_BYTES / item_bytes {
        0..8 => 8,
        fitting @ 8..1024 => fitting,
        _ => 1024,
    }
}

/// A backlog of items that may own memory goes into longer chunks, of 60 to 120 KiB. Short ones would
/// lie among the items' own blocks, which then are slower both to read and to free: see the row
/// "burst, String".
const fn long_len<T>() -> usize {
    15 * chunk_len::<T>()
}

fn is_long<T>(buffer: &Vec<T>) -> bool {
    mem::needs_drop::<T>() && buffer.capacity() == long_len::<T>()
}

struct Sealed<T> {
    items: vec::IntoIter<T>,
    is_long: bool,
}

#[repr(C)]
pub(super) struct Queue<T> {
    /// The newest chunk, which pushes go to.
    pub tail: Vec<T>,
    /// Older chunks, none of them empty.
    sealed: VecDeque<Sealed<T>>,
    sealed_len: usize,
    /// Used buffers, for the next tails.
    spares: Vec<Vec<T>>,
}

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self { tail: Vec::new(), sealed: VecDeque::new(), sealed_len: 0, spares: Vec::new() }
    }
}

impl<T> Queue<T> {
    pub fn len(&self) -> usize {
        self.sealed_len + self.tail.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Of the tail.
    #[inline]
    pub fn full_len(&self) -> usize {
        if is_long(&self.tail) { long_len::<T>() } else { chunk_len::<T>() }
    }

    pub fn push(&mut self, item: T) {
        if self.tail.len() >= self.full_len() {
            self.seal();
            self.tail.reserve(chunk_len::<T>());
        }
        self.tail.push(item);
    }

    /// Leaves `items` empty, perhaps with another buffer.
    #[inline]
    pub fn append(&mut self, items: &mut Vec<T>) {
        if self.tail.len() + items.len() > self.full_len() {
            self.seal();
        }
        if self.tail.is_empty() && !is_long(&self.tail) {
            mem::swap(&mut self.tail, items);
        } else {
            self.tail.append(items);
        }
    }

    /// Gives all its items for the buffer `empty`, if they are one chunk of `max` at most.
    #[inline(always)]
    pub fn trade(&mut self, empty: &mut Vec<T>, max: usize) -> bool {
        let is_one_chunk = self.sealed_len == 0 && !is_long(&self.tail);
        let trades = is_one_chunk && self.tail.len() <= max && empty.capacity() <= chunk_len::<T>();
        if trades && (self.tail.len()..self.tail.capacity()).contains(&empty.capacity()) {
            // Otherwise every buffer of a node would come to be as large as its largest.
            empty.append(&mut self.tail);
        } else if trades {
            mem::swap(&mut self.tail, empty);
        }
        trades
    }

    pub fn pop(&mut self) -> Option<T> {
        if self.sealed.is_empty() {
            self.seal();
        }
        let oldest = &mut self.sealed.front_mut()?.items;
        let item = oldest.next();
        self.sealed_len -= 1;
        if oldest.len() == 0 {
            let used = self.pop_sealed().filter(|_| self.spares.is_empty());
            self.spares.extend(used.map(reusable));
        }
        item
    }

    /// The length of the buffer that it lacks for these further items, if any.
    #[inline]
    pub fn missing_spare(&self, items: usize) -> Option<usize> {
        let has_backlog = mem::needs_drop::<T>() && self.sealed_len >= long_len::<T>();
        let len = if has_backlog { long_len::<T>() } else { chunk_len::<T>() };
        let brings_its_own = items > 1 && !has_backlog;
        let is_missing = !brings_its_own
            && self.tail.len() + items > self.full_len()
            && self.spares.last().is_none_or(|spare| spare.capacity() < len);
        is_missing.then_some(len)
    }

    pub fn has_spares(&self) -> bool {
        self.spares.capacity() > 0
    }

    pub fn take_spares(&mut self) -> Vec<Vec<T>> {
        mem::take(&mut self.spares)
    }

    pub fn add_spare(&mut self, empty: Vec<T>) {
        self.spares.push(empty);
    }

    /// Takes the buffer `empty` if it has a use for it.
    fn offer_spare(&mut self, empty: &mut Vec<T>) {
        if empty.capacity() > 0 && self.spares.len() < CHUNKS_KEPT {
            self.add_spare(mem::take(empty));
        }
    }

    /// The oldest items, up to `chunk_len`. It may take the buffer `empty`, or leave another to be freed.
    #[inline(always)]
    pub fn pop_chunk(&mut self, empty: &mut Vec<T>) -> vec::IntoIter<T> {
        if self.sealed.is_empty() && !is_long(&self.tail) {
            return mem::replace(&mut self.tail, mem::take(empty)).into_iter();
        }
        self.pop_backlog(empty)
    }

    fn pop_backlog(&mut self, empty: &mut Vec<T>) -> vec::IntoIter<T> {
        if self.sealed.is_empty() {
            self.seal();
        }
        let Some(oldest) = self.sealed.front_mut().filter(|oldest| oldest.is_long) else {
            self.offer_spare(empty);
            return self.pop_sealed().unwrap_or_default();
        };
        let mut part = mem::take(empty);
        move_first(oldest.items.len().min(chunk_len::<T>()), &mut oldest.items, &mut part);
        self.sealed_len -= part.len();
        if oldest.items.len() == 0 {
            *empty = self.pop_sealed().map(reusable).unwrap_or_default();
        }
        part.into_iter()
    }

    fn seal(&mut self) {
        if !self.tail.is_empty() {
            self.sealed_len += self.tail.len();
            let full = mem::replace(&mut self.tail, self.spares.pop().unwrap_or_default());
            self.sealed.push_back(Sealed { is_long: is_long(&full), items: full.into_iter() });
        }
    }

    fn pop_sealed(&mut self) -> Option<vec::IntoIter<T>> {
        let chunk = self.sealed.pop_front()?.items;
        self.sealed_len -= chunk.len();
        if self.sealed.is_empty() {
            self.sealed.shrink_to(16);
        }
        Some(chunk)
    }
}

/// With the items in a local and a range to count them, this compiles to a block copy.
#[inline(always)]
pub(crate) fn move_first<T>(count: usize, from: &mut vec::IntoIter<T>, to: &mut Vec<T>) {
    let mut items = mem::take(from);
    assert!(count <= items.len());
    to.extend((0..count).map(|_| items.next().expect("there are that many")));
    *from = items;
}

/// The buffer of a chunk that is used up. Collecting in place keeps its allocation.
#[inline(always)]
pub(crate) fn reusable<T>(used: vec::IntoIter<T>) -> Vec<T> {
    used.filter(|_| false).collect()
}
