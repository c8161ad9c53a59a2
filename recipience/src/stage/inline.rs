//! A sync convert or sink, run over a batch in one loop.

use std::task::Context;
use std::vec::Drain;

use super::{Converted, Feed, Stage};
use crate::cache::{Status, chunk_len};
use crate::record::Record;
use crate::{BoxError, ErrorKind};

pub(crate) trait ConvertBatch<T, U> {
    /// What was converted before an error or a panic stays in `out`.
    fn convert(
        &mut self,
        items: Drain<'_, T>,
        out: &mut Vec<U>,
        skipped: &mut usize,
    ) -> Result<(), BoxError>;
}

/// A convert that may skip an item or fail.
pub(crate) struct Partial<F>(pub F);

impl<T, U, F: FnMut(T) -> Converted<U>> ConvertBatch<T, U> for Partial<F> {
    #[inline]
    fn convert(
        &mut self,
        items: Drain<'_, T>,
        out: &mut Vec<U>,
        skipped: &mut usize,
    ) -> Result<(), BoxError> {
        for item in items {
            match (self.0)(item)? {
                Some(result) => out.push(result),
                None => *skipped += 1,
            }
        }
        Ok(())
    }
}

/// A convert with a result for every item. Its loop has no checks, and is three times as fast.
pub(crate) struct Total<F>(pub F);

impl<T, U, F: FnMut(T) -> U> ConvertBatch<T, U> for Total<F> {
    #[inline]
    fn convert(
        &mut self,
        items: Drain<'_, T>,
        out: &mut Vec<U>,
        _: &mut usize,
    ) -> Result<(), BoxError> {
        out.extend(items.map(&mut self.0));
        Ok(())
    }
}

pub(crate) struct Inline<T, F> {
    upstream: Feed<T>,
    /// Empty between pulls, and never longer than a chunk.
    arrivals: Vec<T>,
    convert: F,
    kind: ErrorKind,
}

impl<T, F> Inline<T, F> {
    pub fn new(upstream: Feed<T>, convert: F, kind: ErrorKind) -> Self {
        Self { upstream, arrivals: Vec::new(), convert, kind }
    }

    #[inline]
    fn convert_chunk<U>(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<U>,
        max: usize,
        record: &Record,
    ) -> Status
    where
        F: ConvertBatch<T, U>,
    {
        let status = self.upstream.pull(cx, &mut self.arrivals, max, record);
        let (arrived, before) = (self.arrivals.len(), out.len());
        let mut skipped = 0;
        let converted = record.attempt(self.kind, || {
            self.convert.convert(self.arrivals.drain(..), out, &mut skipped)
        });
        record.counts.skipped.add(skipped);
        match converted {
            Ok(()) => status,
            Err(error) => {
                record.count_dropped(arrived - (out.len() - before) - skipped);
                Status::End(Err(error))
            }
        }
    }
}

impl<T: Send, U, F: ConvertBatch<T, U> + Send> Stage<U> for Inline<T, F> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<U>,
        mut max: usize,
        record: &Record,
    ) -> Status {
        loop {
            let chunk = max.min(chunk_len::<T>());
            let status = self.convert_chunk(cx, out, chunk, record);
            max -= chunk;
            if max == 0 || !matches!(status, Status::More) {
                return status;
            }
        }
    }

    fn is_spent(&self) -> bool {
        self.upstream.is_spent()
    }
}
