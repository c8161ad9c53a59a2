//! An inlet of another stream as the last stage of a branch.

use std::sync::Arc;
use std::task::{Context, Poll};

use super::{Feed, Stage};
use crate::base::error::Ending;
use crate::cache::{AnyCache, Status, Ticket};
use crate::record::{Record, RunningCount, WaitTimer};
use crate::{Error, Inlet};

pub(crate) struct Bridge<T> {
    upstream: Feed<T>,
    /// Its own, which knows why the node was stopped.
    cache: Option<Arc<dyn AnyCache>>,
    /// Empty between pulls.
    arrival: Vec<T>,
    /// The one item that waits for room.
    next: Option<T>,
    ending: Option<Result<(), Error>>,
    inlet: Inlet<T>,
    watching: Ticket,
    has_passed_ending: bool,
    held: RunningCount,
    waiting: WaitTimer,
    record: Arc<Record>,
}

impl<T: Send + 'static> Bridge<T> {
    pub fn new(upstream: Feed<T>, inlet: Inlet<T>, record: &Arc<Record>) -> Self {
        let cache = match &upstream {
            Feed::Cache(reader) => Some(Arc::clone(reader.cache()) as Arc<dyn AnyCache>),
            _ => None,
        };
        Self {
            upstream,
            cache,
            arrival: Vec::new(),
            next: None,
            ending: None,
            inlet,
            watching: Ticket::default(),
            has_passed_ending: false,
            held: RunningCount::default(),
            waiting: WaitTimer::default(),
            record: Arc::clone(record),
        }
    }

    /// `None` once the other side has closed.
    fn send(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<()>,
        max: usize,
        record: &Record,
    ) -> Option<Status> {
        for _ in 0..max {
            let mut has_more = true;
            if self.next.is_none() && self.ending.is_none() {
                match self.upstream.pull(cx, &mut self.arrival, 1, record) {
                    Status::End(result) => self.ending = Some(result),
                    status => has_more = matches!(status, Status::More),
                }
                self.next = self.arrival.pop();
            }
            if self.next.is_some() {
                match self.inlet.poll_send(&mut self.next, cx.waker()) {
                    Poll::Ready(Ok(())) => out.push(()),
                    Poll::Ready(Err(refusal)) => {
                        self.next = Some(refusal.into_inner());
                        return None;
                    }
                    Poll::Pending => return Some(Status::Pending),
                }
            }
            if let Some(result) = self.ending.take() {
                self.has_passed_ending = true;
                self.inlet.finish(result.clone());
                return Some(Status::End(result));
            }
            if !has_more {
                let is_open = self.inlet.poll_closed(&mut self.watching, cx.waker()).is_pending();
                return is_open.then_some(Status::Pending);
            }
        }
        Some(Status::More)
    }
}

impl<T: Send + 'static> Stage<()> for Bridge<T> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<()>,
        max: usize,
        record: &Record,
    ) -> Status {
        let status = self.send(cx, out, max, record).unwrap_or_else(|| {
            record.end(&Ending::Left);
            Status::End(Ok(()))
        });
        self.held.set(self.next.is_some().into(), record);
        self.waiting.set(self.next.is_some(), record);
        status
    }
}

impl<T> Drop for Bridge<T> {
    fn drop(&mut self) {
        self.held.abandon(&self.record);
        self.waiting.set(false, &self.record);
        self.inlet.stop_watching(&self.watching);
        if !self.has_passed_ending {
            self.inlet.finish(Err(
                match self.cache.as_ref().and_then(|cache| cache.level().ending) {
                    Some(Ending::Failed(error)) => error,
                    // Its input had ended well when `fail_fast` or an abort stopped it.
                    _ => self.record.flow_failure().unwrap_or_else(|| {
                        Error::aborted("the flow that fed this stream was stopped")
                    }),
                },
            ));
        }
    }
}
