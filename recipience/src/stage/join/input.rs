//! One input of a join. Its items wait in its node's cache until they are needed, which is what pushes back.

use std::mem;
use std::sync::Arc;
use std::task::{Context, Waker};

use crate::cache::{Status, chunk_len};
use crate::ledger::{Fault, Tracing, Trail};
use crate::record::{Mark, Record, Stop};
use crate::stage::Feed;
use crate::{Error, ErrorKind};

pub(crate) struct Input<T> {
    feed: Feed<T>,
    /// Empty between pulls.
    pub(super) arrivals: Vec<T>,
    pub(super) record: Arc<Record>,
    pub(super) trail: Option<Box<Trail>>,
    /// The first nodes that its items come from.
    heads: Vec<Arc<Record>>,
    /// Once the other input has failed: how many of the items that had come by then are left.
    before_the_error: Option<usize>,
    /// What its node ends with, where that is not the ending of its feed.
    failure: Option<Error>,
}

impl<T> Input<T> {
    pub fn new(feed: Feed<T>, record: &Arc<Record>, heads: Vec<Arc<Record>>) -> Self {
        // A drain of the other input cuts this one short, even after it has ended.
        heads.iter().for_each(|head| record.fate.inherit(Mark::MustBeWhole, &head.fate));
        let (record, arrivals) = (Arc::clone(record), Vec::new());
        Self { feed, arrivals, record, trail: None, heads, before_the_error: None, failure: None }
    }

    /// How many items wait.
    pub(super) fn len(&self) -> usize {
        self.feed.len()
    }

    pub(super) fn has_ended(&self) -> bool {
        matches!(self.feed, Feed::Ended(_))
    }

    pub(super) fn wake(&self) {
        self.record.link.wake();
    }

    /// Adds up to `max` items to `arrivals`, and finds an ending that follows them. The scheduler knows
    /// when it has fed the node, so this needs no waker.
    pub(super) fn read(&mut self, max: usize) -> Status {
        let (cx, before) = (&mut Context::from_waker(Waker::noop()), self.arrivals.len());
        let mut status = self.feed.pull(cx, &mut self.arrivals, max, &self.record);
        if max > 0 && matches!(status, Status::More) {
            status = self.feed.pull(cx, &mut self.arrivals, 0, &self.record);
        }
        if let Some(left) = &mut self.before_the_error {
            *left = left.saturating_sub(self.arrivals.len() - before);
        }
        status
    }

    /// Reads all that waits, and has `take` empty `arrivals` after each chunk.
    pub(super) fn read_all(
        &mut self,
        mut take: impl FnMut(&mut Self) -> Result<(), Error>,
    ) -> Status {
        loop {
            let status = self.read(chunk_len::<T>());
            let taken = if self.arrivals.is_empty() { Ok(()) } else { take(self) };
            match (taken, status) {
                (Err(panic), _) => return self.fail(panic),
                (Ok(()), Status::More) => {}
                (Ok(()), status) => return status,
            }
        }
    }

    /// For a panic in the `Clone` or `Drop` of an item.
    pub(super) fn fail(&mut self, panic: Error) -> Status {
        self.record.announce(&panic);
        let _ = self.record.discard(self.arrivals.len(), mem::take(&mut self.arrivals));
        let _ = self.feed.close(Err(panic.clone()), &self.record);
        Status::End(Err(panic))
    }

    /// All that waits here has no partner so far.
    pub(super) fn note_no_partner(&self) {
        self.trail.iter().for_each(|trail| trail.await_partners(self.len()));
    }

    /// Ends the node, whose items will never have a partner since `other` has ended.
    pub(super) fn drop_the_rest(&mut self, other: &Record) -> Status {
        let is_drained = other.fate.is(Mark::Drained);
        let status = self.read_all(|Self { arrivals, record, trail, failure, .. }| {
            if let Some(trail) = trail {
                let fault = if is_drained { Fault::KeptBack } else { Fault::Lost };
                trail.lose(trail.frontier(), fault, error_of_no_partner(record, other));
                trail.skip(arrivals.len());
            }
            if is_drained && failure.is_none() {
                record.fate.mark(Mark::KeptItems);
                *failure = record.drained().err();
            }
            record.discard(arrivals.len(), mem::take(arrivals))
        });
        self.end_early(status)
    }

    /// Ends the node although its input may go on.
    pub(super) fn end_early(&mut self, status: Status) -> Status {
        let ending = match status {
            Status::End(ending) => ending,
            _ if self.must_run_out() => return Status::Pending,
            _ => Ok(()),
        };
        Status::End(ending.and(self.failure.clone().map_or(Ok(()), Err)))
    }

    /// Closing the input loses the items that are on their way. A drain promises to deliver those, and for
    /// an `ack` it would be an error, as whenever one arm of a diamond ends before the other.
    fn must_run_out(&self) -> bool {
        let fate = &self.record.fate;
        let may_be_acked = fate.is(Mark::Acked) && !fate.is(Mark::LostItems);
        self.record.flow_has(Stop::Drain)
            || (may_be_acked && self.heads.iter().all(|head| head.fate.has_ended()))
    }

    /// An error cuts the other input off, so it waits for the items that had come there before it.
    pub(super) fn end_in_turn<U>(&mut self, status: Status, other: &mut Input<U>) -> Status {
        if self.before_the_error == Some(0) && !matches!(status, Status::End(_)) {
            other.wake();
        }
        let Status::End(Err(_)) = status else { return status };
        let waiting = other.len();
        let left = *other.before_the_error.get_or_insert(waiting);
        if left.min(waiting) == 0 {
            return status;
        }
        other.wake();
        Status::Pending
    }

    pub(super) fn trace(&mut self, tracing: &mut Tracing) {
        self.feed.trace(tracing);
        self.trail = Some(tracing.trail_in_order(0));
    }

    /// For when its node has ended, in whatever way.
    pub(super) fn close<U>(&mut self, other: &Input<U>) {
        (self.feed, self.trail) = (Feed::Ended(Ok(())), None);
        other.wake();
    }
}

fn error_of_no_partner(record: &Record, other: &Record) -> Error {
    let cause = "its other input ended, and left no partner for an item that an `ack`, a receipt or a \
                 flush waits for";
    other.cause().unwrap_or_else(|| record.label(ErrorKind::Aborted, cause))
}
