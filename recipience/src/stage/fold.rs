//! Makes one result of all the items.

use std::sync::Arc;
use std::task::Context;

use super::{Feed, Stage};
use crate::cache::{Status, chunk_len};
use crate::record::Record;

pub(crate) struct Fold<T, Total, F> {
    upstream: Feed<T>,
    /// Empty between pulls.
    arrivals: Vec<T>,
    total: Option<Total>,
    add: F,
    /// The items that would be lost with the total.
    folded: usize,
    is_whole: bool,
    record: Arc<Record>,
}

impl<T, Total, F> Fold<T, Total, F> {
    pub fn new(upstream: Feed<T>, start: Total, add: F, record: &Arc<Record>) -> Self {
        let record = Arc::clone(record);
        Self {
            upstream,
            arrivals: Vec::new(),
            total: Some(start),
            add,
            folded: 0,
            is_whole: false,
            record,
        }
    }
}

impl<T: Send, Total: Send, F: FnMut(Total, T) -> Total + Send> Stage<Total> for Fold<T, Total, F> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<Total>,
        max: usize,
        record: &Record,
    ) -> Status {
        if !self.is_whole {
            let status =
                self.upstream.pull(cx, &mut self.arrivals, max.min(chunk_len::<T>()), record);
            self.folded += self.arrivals.len();
            let total = self.total.take();
            match record
                .catch(|| total.map(|total| self.arrivals.drain(..).fold(total, &mut self.add)))
            {
                Ok(total) => self.total = total,
                Err(panic) => return Status::End(Err(panic)),
            }
            self.is_whole = matches!(status, Status::End(Ok(())));
            if !self.is_whole {
                return status;
            }
        }
        if max == 0 {
            return Status::More;
        }
        out.extend(self.total.take());
        self.folded = 0;
        Status::End(Ok(()))
    }

    fn len(&self) -> usize {
        self.upstream.len()
    }
}

impl<T, Total, F> Drop for Fold<T, Total, F> {
    fn drop(&mut self) {
        self.record.count_dropped(self.folded);
    }
}
