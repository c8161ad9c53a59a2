//! The typed half of a running node: it pulls a batch and hands it to each branch.

use std::any::Any;
use std::sync::Arc;
use std::task::Context;
use std::time::Duration;

use smallvec::SmallVec;

use crate::base::clock::{Clock, MAX_STRIDE, SLICE};
use crate::cache::{Cache, Status, chunk_len};
use crate::record::Record;
use crate::stage::Feed;

/// Appends clones. Made where `T: Clone` is known, so that only a fork needs that bound.
pub(crate) type CopyBatch<T> = fn(&mut Vec<T>, &[T]);

/// The typed half of an edge.
pub(crate) struct Outflow<T> {
    pub into: Arc<Cache<T>>,
    pub copy: Option<CopyBatch<T>>,
}

pub(crate) struct Delivery {
    pub items: usize,
    /// `End` only once everything before the ending has been handed on.
    pub status: Status,
}

pub(crate) trait AnyPump: Send {
    /// Gathers up to `quota` results, for one time slice at most.
    fn pull(&mut self, cx: &mut Context<'_>, quota: usize, clock: &mut Clock, record: &Record);

    /// Hands on up to `room` of the gathered results.
    fn deliver(&mut self, room: usize, record: &Record) -> Delivery;

    /// Takes the content of an `Option<Outflow<T>>`.
    fn attach(&mut self, outflow: &mut dyn Any);

    fn swap_remove(&mut self, position: usize);

    fn undelivered(&self) -> usize;

    fn as_any(&mut self) -> &mut dyn Any;
}

pub(crate) struct Pump<T> {
    pub feed: Feed<T>,
    batch: Vec<T>,
    status: Status,
    branches: SmallVec<[Arc<Cache<T>>; 2]>,
    copier: Option<Box<Copier<T>>>,
    /// Items per look at the clock.
    stride: u32,
    is_sink: bool,
}

struct Copier<T> {
    copy: CopyBatch<T>,
    copies: Vec<T>,
}

impl<T> Pump<T> {
    pub fn new(feed: Feed<T>, is_sink: bool) -> Self {
        Self {
            feed,
            batch: Vec::new(),
            status: Status::More,
            branches: SmallVec::new(),
            copier: None,
            stride: 1,
            is_sink,
        }
    }

    fn gather(&mut self, cx: &mut Context<'_>, quota: usize, clock: &mut Clock, record: &Record) {
        let mut spent = Duration::ZERO;
        while !matches!(self.status, Status::End(_)) {
            let room = quota.saturating_sub(self.batch.len());
            if let Feed::Cache(_) = self.feed {
                self.status = self.feed.pull(cx, &mut self.batch, room, record);
                return;
            }
            // A node that was quick last time is asked for two, to learn whether there is only one.
            let is_timed = clock.is_running() || self.stride == 1;
            let asked = room.min(if is_timed { self.stride as usize } else { 2 });
            if is_timed && !clock.is_running() {
                clock.lap();
            }
            let before = self.batch.len();
            self.status = self.feed.pull(cx, &mut self.batch, asked, record);
            let has_more = matches!(self.status, Status::More);
            if is_timed {
                let took = clock.lap_of(asked);
                self.adapt_stride(asked, has_more || self.batch.len() - before == asked, took);
                spent += took;
            } else if has_more {
                clock.lap();
            }
            if !has_more || self.batch.len() >= quota || spent >= SLICE {
                return;
            }
        }
    }

    /// Aims at a quarter of a slice between looks, and grows by at most eight times at once.
    fn adapt_stride(&mut self, asked: usize, has_worked: bool, took: Duration) {
        if took > SLICE / 4 {
            let fitting = asked as u128 * (SLICE / 4).as_nanos() / took.as_nanos();
            self.stride = (fitting as u32).max(1);
        } else if took < SLICE / 8 && asked == self.stride as usize && has_worked {
            let growth = if took < SLICE / 32 { 8 } else { 2 };
            self.stride = (self.stride * growth).min(MAX_STRIDE as u32);
        }
    }

    fn hand_on(&mut self, count: usize, record: &Record) {
        // Results stay behind only when a hub adds a small branch between a pull and its delivery.
        let staying = (count < self.batch.len()).then(|| self.batch.split_off(count));
        let had_takers = self.is_sink || !self.branches.is_empty();
        let Self { branches, batch, copier, .. } = self;
        let delivered = record.catch(|| hand_out(batch, branches, copier.as_deref_mut()));
        if had_takers && delivered.is_ok() {
            record.counts.handed_on.add_alone(count);
        } else {
            record.count_dropped(count);
        }
        match (delivered, staying) {
            (Ok(()), Some(staying)) => self.batch = staying,
            (Ok(()), None) => {}
            (Err(panic), staying) => {
                record.announce(&panic);
                record.count_dropped(staying.as_ref().map_or(0, Vec::len));
                let _ = record.dispose((staying, std::mem::take(batch)));
                self.status = Status::End(Err(panic));
            }
        }
    }
}

fn hand_out<T>(batch: &mut Vec<T>, branches: &[Arc<Cache<T>>], mut copier: Option<&mut Copier<T>>) {
    let Some((last, others)) = branches.split_last() else {
        return batch.clear();
    };
    for branch in others {
        let Copier { copy, copies } =
            copier.as_mut().expect("a second branch comes with a way to clone");
        copy(copies, batch);
        branch.push_batch(copies);
    }
    last.push_batch(batch);
}

impl<T: Send + 'static> AnyPump for Pump<T> {
    fn pull(&mut self, cx: &mut Context<'_>, quota: usize, clock: &mut Clock, record: &Record) {
        self.gather(cx, quota.min(chunk_len::<T>()), clock, record);
        if quota > 0 && self.batch.len() >= quota && matches!(self.status, Status::More) {
            // It may be blocked next, and must first find an ending or ask to be woken.
            self.status = self.feed.pull(cx, &mut self.batch, 0, record);
        }
    }

    fn deliver(&mut self, room: usize, record: &Record) -> Delivery {
        let items = self.batch.len().min(room);
        if items > 0 {
            self.hand_on(items, record);
        }
        Delivery {
            items,
            status: if self.batch.is_empty() { self.status.clone() } else { Status::More },
        }
    }

    fn attach(&mut self, outflow: &mut dyn Any) {
        let outflow = outflow.downcast_mut::<Option<Outflow<T>>>().and_then(Option::take);
        let Outflow { into, copy } = outflow.expect("a wire has its node's item type");
        if let (None, Some(copy)) = (&self.copier, copy) {
            self.copier = Some(Box::new(Copier { copy, copies: Vec::new() }));
        }
        self.branches.push(into);
    }

    fn swap_remove(&mut self, position: usize) {
        self.branches.swap_remove(position);
        if self.branches.len() < self.branches.capacity() / 4 {
            self.branches.shrink_to_fit();
        }
    }

    fn undelivered(&self) -> usize {
        self.batch.len()
    }

    fn as_any(&mut self) -> &mut dyn Any {
        self
    }
}
