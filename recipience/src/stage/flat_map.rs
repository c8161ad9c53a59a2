//! Makes any number of results from each item, as they are asked for.

use std::sync::Arc;
use std::task::Context;

use super::feed::within_catch_room;
use super::{Feed, Stage};
use crate::Error;
use crate::cache::Status;
use crate::record::{Record, RunningCount};

pub(crate) struct FlatMap<T, F, I> {
    upstream: Feed<T>,
    /// Empty between pulls.
    arrival: Vec<T>,
    expand: F,
    current: Option<I>,
    has_yielded: bool,
    ending: Option<Result<(), Error>>,
    /// The item whose results are not all out.
    held: RunningCount,
    record: Arc<Record>,
}

impl<T, F, I> FlatMap<T, F, I> {
    pub fn new(upstream: Feed<T>, expand: F, record: &Arc<Record>) -> Self {
        Self {
            upstream,
            arrival: Vec::new(),
            expand,
            current: None,
            has_yielded: false,
            ending: None,
            held: RunningCount::default(),
            record: Arc::clone(record),
        }
    }
}

impl<T, F: FnMut(T) -> I, I: Iterator> FlatMap<T, F, I> {
    /// Says whether upstream has more.
    fn read(&mut self, cx: &mut Context<'_>, max: usize, record: &Record) -> bool {
        match self.ending.is_none().then(|| self.upstream.pull(cx, &mut self.arrival, max, record))
        {
            Some(Status::More) => return true,
            Some(Status::End(result)) => self.ending = Some(result),
            Some(Status::Pending) | None => {}
        }
        false
    }

    fn advance(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<I::Item>,
        max: usize,
        record: &Record,
        is_in_one: &mut bool,
    ) -> Status {
        let full_len = out.len().saturating_add(max);
        for _ in 0..max {
            if self.current.is_none() {
                let has_more = self.read(cx, 1, record);
                match self.arrival.pop() {
                    Some(item) => {
                        *is_in_one = true;
                        (self.current, self.has_yielded) = (Some((self.expand)(item)), false);
                    }
                    None if has_more => continue,
                    None => break,
                }
            }
            let Some(results) = &mut self.current else { break };
            let before = out.len();
            out.extend(results.take(full_len - before));
            self.has_yielded |= out.len() > before;
            if out.len() < full_len || results.size_hint().1 == Some(0) {
                record.counts.skipped.add((!self.has_yielded).into());
                (*is_in_one, self.current) = (false, None);
            }
            if out.len() == full_len {
                break;
            }
        }
        // This lets earlier stages go on, and finds the ending.
        let has_more = self.read(cx, 0, record);
        match &self.ending {
            _ if has_more || self.current.is_some() => Status::More,
            Some(result) => Status::End(result.clone()),
            None => Status::Pending,
        }
    }
}

impl<T: Send, F, I> Stage<I::Item> for FlatMap<T, F, I>
where
    F: FnMut(T) -> I + Send,
    I: Iterator + Send,
{
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<I::Item>,
        max: usize,
        record: &Record,
    ) -> Status {
        let mut is_in_one = self.current.is_some();
        let status = within_catch_room(cx, max, record, |cx, max| {
            let status = record.catch(|| self.advance(cx, out, max, record, &mut is_in_one));
            status.unwrap_or_else(|panic| Status::End(Err(panic)))
        });
        self.held.set(is_in_one.into(), record);
        status
    }

    fn is_spent(&self) -> bool {
        self.current.is_none() && self.upstream.is_spent()
    }

    fn len(&self) -> usize {
        self.upstream.len() + usize::from(self.current.is_some())
    }
}

impl<T, F, I> Drop for FlatMap<T, F, I> {
    fn drop(&mut self) {
        self.held.abandon(&self.record);
    }
}
