//! A sync convert or sink, run over a batch in one loop.

use std::sync::Arc;
use std::task::Context;

use super::{Converted, Feed, Stage};
use crate::ErrorKind;
use crate::cache::Status;
use crate::record::Record;

pub(crate) struct Inline<T, F> {
    upstream: Feed<T>,
    /// Empty between pulls.
    arrivals: Vec<T>,
    convert: F,
    kind: ErrorKind,
    record: Arc<Record>,
}

impl<T, F> Inline<T, F> {
    pub fn new(upstream: Feed<T>, convert: F, kind: ErrorKind, record: &Arc<Record>) -> Self {
        Self { upstream, arrivals: Vec::new(), convert, kind, record: Arc::clone(record) }
    }
}

impl<T: Send, U, F: FnMut(T) -> Converted<U> + Send> Stage<U> for Inline<T, F> {
    fn pull(&mut self, cx: &mut Context<'_>, out: &mut Vec<U>, max: usize) -> Status {
        let status = self.upstream.pull(cx, &mut self.arrivals, max, &self.record);
        let (arrived, before) = (self.arrivals.len(), out.len());
        let mut skipped = 0;
        let converted = self.record.attempt(self.kind, || {
            for item in self.arrivals.drain(..) {
                match (self.convert)(item)? {
                    Some(result) => out.push(result),
                    None => skipped += 1,
                }
            }
            Ok(())
        });
        self.record.skipped.add(skipped);
        match converted {
            Ok(()) => status,
            Err(error) => {
                self.record.count_dropped(arrived - (out.len() - before) - skipped);
                Status::End(Err(error))
            }
        }
    }

    fn is_spent(&self) -> bool {
        self.upstream.is_spent()
    }
}
