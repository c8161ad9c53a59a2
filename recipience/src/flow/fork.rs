//! The typed half of a running node: it pulls a batch and hands it to each branch.

use std::any::Any;
use std::sync::Arc;
use std::task::Context;
use std::time::Duration;

use crate::Error;
use crate::budget::{Clock, MAX_STRIDE, SLICE};
use crate::cache::{Cache, Status};
use crate::record::Record;
use crate::stage::Feed;

/// Appends clones. Made where `T: Clone` is known, so that only a fork needs that bound.
pub(crate) type CopyBatch<T> = fn(&mut Vec<T>, &[T]);

pub(crate) struct Edge<T> {
    pub into: Arc<Cache<T>>,
    pub copy: Option<CopyBatch<T>>,
}

/// An `Edge<T>` on its way to the `Fork<T>` that it starts from.
pub(crate) type AnyEdge = Box<dyn Any + Send>;

pub(crate) trait AnyFork: Send {
    /// Gathers up to `quota` results, for one time slice at most.
    fn pull(&mut self, cx: &mut Context<'_>, quota: usize, clock: &mut Clock);

    /// Hands on up to `room` of the gathered results, and says how many that was.
    fn deliver(&mut self, room: usize) -> usize;

    /// Whether it could go on, given room, without being woken.
    fn has_more(&self) -> bool;

    /// The node's ending, once everything before it has been handed on.
    fn ending(&self) -> Option<Result<(), Error>>;

    fn attach(&mut self, edge: AnyEdge);

    fn detach(&mut self, position: usize);

    fn as_any(&mut self) -> &mut dyn Any;
}

pub(crate) struct Fork<T> {
    pub feed: Feed<T>,
    batch: Vec<T>,
    copies: Vec<T>,
    status: Status,
    branches: Vec<Arc<Cache<T>>>,
    copy: Option<CopyBatch<T>>,
    /// Items per look at the clock.
    stride: usize,
    is_sink: bool,
    record: Arc<Record>,
}

impl<T> Fork<T> {
    pub fn new(feed: Feed<T>, is_sink: bool, record: &Arc<Record>) -> Self {
        Self {
            feed,
            batch: Vec::new(),
            copies: Vec::new(),
            status: Status::More,
            branches: Vec::new(),
            copy: None,
            stride: 1,
            is_sink,
            record: Arc::clone(record),
        }
    }

    /// Aims at a quarter of a slice between looks, and at most doubles each time.
    fn adapt_stride(&mut self, asked: usize, took: Duration) {
        if took > SLICE / 4 {
            let fitting = asked as u128 * (SLICE / 4).as_nanos() / took.as_nanos();
            self.stride = (fitting as usize).max(1);
        } else if took < SLICE / 8 && asked == self.stride && matches!(self.status, Status::More) {
            self.stride = (self.stride * 2).min(MAX_STRIDE);
        }
    }

    fn hand_out_batch(&mut self) {
        let Some((last, others)) = self.branches.split_last() else {
            return self.batch.clear();
        };
        for branch in others {
            let copy = self.copy.expect("a second branch comes with a way to clone");
            copy(&mut self.copies, &self.batch);
            branch.push_batch(&mut self.copies);
        }
        last.push_batch(&mut self.batch);
    }
}

impl<T: Send + 'static> AnyFork for Fork<T> {
    fn pull(&mut self, cx: &mut Context<'_>, quota: usize, clock: &mut Clock) {
        let runs_user_code = matches!(self.feed, Feed::Stage(_));
        let mut spent = Duration::ZERO;
        while !matches!(self.status, Status::End(_)) {
            let room = quota.saturating_sub(self.batch.len());
            let asked = if runs_user_code { room.min(self.stride) } else { room };
            self.status = self.feed.pull(cx, &mut self.batch, asked, &self.record);
            if !runs_user_code {
                break;
            }
            let took = clock.lap();
            self.adapt_stride(asked, took);
            spent += took;
            if !matches!(self.status, Status::More) || self.batch.len() >= quota || spent >= SLICE {
                break;
            }
        }
    }

    fn deliver(&mut self, room: usize) -> usize {
        let count = self.batch.len().min(room);
        if count == 0 {
            return 0;
        }
        // Results stay behind only when a hub adds a small branch between a pull and its delivery.
        let staying = (count < self.batch.len()).then(|| self.batch.split_off(count));
        let had_takers = self.is_sink || !self.branches.is_empty();
        let record = Arc::clone(&self.record);
        let delivered = record.catch(|| self.hand_out_batch());
        if had_takers && delivered.is_ok() {
            record.handed_on.add(count);
        } else {
            record.count_dropped(count);
        }
        match (delivered, staying) {
            (Ok(()), Some(staying)) => self.batch = staying,
            (Ok(()), None) => {}
            (Err(panic), staying) => {
                record.count_dropped(staying.as_ref().map_or(0, Vec::len));
                let _ = record.catch(|| drop((staying, std::mem::take(&mut self.batch))));
                self.status = Status::End(Err(panic));
            }
        }
        count
    }

    fn has_more(&self) -> bool {
        !self.batch.is_empty() || matches!(self.status, Status::More)
    }

    fn ending(&self) -> Option<Result<(), Error>> {
        match &self.status {
            Status::End(result) if self.batch.is_empty() => Some(result.clone()),
            _ => None,
        }
    }

    fn attach(&mut self, edge: AnyEdge) {
        let edge = edge.downcast::<Edge<T>>().expect("a wire has its node's item type");
        self.copy = self.copy.or(edge.copy);
        self.branches.push(edge.into);
    }

    fn detach(&mut self, position: usize) {
        self.branches.remove(position);
    }

    fn as_any(&mut self) -> &mut dyn Any {
        self
    }
}

impl<T> Drop for Fork<T> {
    fn drop(&mut self) {
        self.record.count_dropped(self.batch.len());
    }
}
