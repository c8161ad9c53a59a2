//! The input of a stage that reads many items for one result.

use std::task::Context;
use std::time::Instant;

use super::Feed;
use crate::Error;
use crate::base::clock::Stride;
use crate::cache::{Status, chunk_len};
use crate::record::{Record, Stop};

/// The demand for such a stage's results says nothing of how much work is a fair share, so it times
/// the converts before it by itself.
pub(super) struct Intake<T> {
    feed: Feed<T>,
    stride: Stride,
    ending: Option<Result<(), Error>>,
}

impl<T> Intake<T> {
    pub fn new(feed: Feed<T>) -> Self {
        Self { feed, stride: Stride::new(), ending: None }
    }

    /// Appends up to `max` items, for part of a time slice. Says whether more are ready.
    pub fn read(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        max: usize,
        record: &Record,
    ) -> bool {
        if self.ending.is_some() {
            return false;
        }
        let status = if let Feed::Cache(_) = self.feed {
            self.feed.pull(cx, out, max.min(chunk_len::<T>()), record)
        } else {
            let (asked, began) = (max.min(self.stride.items()), Instant::now());
            let status = self.feed.pull(cx, out, asked, record);
            self.stride.adapt(asked, matches!(status, Status::More), began.elapsed());
            status
        };
        if let Status::End(result) = &status {
            self.ending = Some(result.clone());
        }
        matches!(status, Status::More)
    }

    pub fn ending(&self) -> Option<&Result<(), Error>> {
        self.ending.as_ref()
    }

    /// The one ending before which nothing is handed on.
    pub fn abort(&self, record: &Record) -> Option<Status> {
        let ending =
            self.ending.as_ref().filter(|result| result.is_err() && record.flow_has(Stop::Abort));
        ending.cloned().map(Status::End)
    }
}

/// The status of a stage that could read more. `More` would wait for room, which reading does not need.
pub(super) fn read_on(cx: &Context<'_>, max: usize) -> Status {
    if max == 0 {
        cx.waker().wake_by_ref();
    }
    Status::More
}
