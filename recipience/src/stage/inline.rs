//! A sync convert or sink, run over a batch in one loop.

use std::task::Context;
use std::vec::Drain;

use super::{Converted, Feed, Stage};
use crate::cache::{Status, chunk_len};
use crate::ledger::{Tracing, Trail};
use crate::record::Record;
use crate::{BoxError, Error, ErrorKind};

pub(crate) trait ConvertBatch<T, U> {
    /// What was converted before an error or a panic stays in `out`.
    fn convert(
        &mut self,
        items: Drain<'_, T>,
        out: &mut Vec<U>,
        others: &mut Others<'_>,
    ) -> Result<(), Error>;
}

/// The items of a batch that gave no result.
pub(crate) struct Others<'a> {
    skipped: usize,
    caught: usize,
    kind: ErrorKind,
    record: &'a Record,
    gaps: Option<&'a mut Gaps>,
}

/// Where those were among the results, for a trail.
#[derive(Default)]
pub(super) struct Gaps {
    /// The length of `out` then, and for one that was caught, the node's errors so far.
    places: Vec<(usize, Option<u64>)>,
    /// The lengths of `out` before the first item and after the last.
    results: Option<(usize, usize)>,
}

impl Gaps {
    #[inline(never)]
    fn note(&mut self, place: usize, errors: Option<u64>) {
        self.places.push((place, errors));
    }

    /// Leaves it empty.
    pub fn book(&mut self, trail: Option<&mut Trail>) {
        let (places, results) = (self.places.drain(..), self.results.take());
        let Some((trail, (mut booked, end))) = trail.zip(results) else { return };
        for (place, errors) in places {
            trail.pass(place - booked);
            errors.into_iter().for_each(|errors| trail.catch(errors));
            trail.skip(1);
            booked = place;
        }
        trail.pass(end - booked);
        trail.publish();
    }
}

impl Others<'_> {
    #[inline(always)]
    fn skip(&mut self, place: usize) {
        self.skipped += 1;
        self.gaps.iter_mut().for_each(|gaps| gaps.note(place, None));
    }

    fn set_aside(&mut self, place: usize, cause: BoxError) -> Result<(), Error> {
        self.record.set_aside(self.record.label(self.kind, cause))?;
        self.caught += 1;
        if let Some(gaps) = &mut self.gaps {
            gaps.note(place, Some(self.record.errors_caught()));
        }
        Ok(())
    }
}

/// A convert that may skip an item or fail.
pub(crate) struct Partial<F>(pub F);

impl<T, U, F: FnMut(T) -> Converted<U>> ConvertBatch<T, U> for Partial<F> {
    #[inline(always)]
    fn convert(
        &mut self,
        items: Drain<'_, T>,
        out: &mut Vec<U>,
        others: &mut Others<'_>,
    ) -> Result<(), Error> {
        for item in items {
            match (self.0)(item) {
                Ok(Some(result)) => out.push(result),
                Ok(None) => others.skip(out.len()),
                Err(cause) => others.set_aside(out.len(), cause)?,
            }
        }
        Ok(())
    }
}

/// A convert with a result for every item. Its loop has no checks, and is three times as fast.
pub(crate) struct Total<F>(pub F);

impl<T, U, F: FnMut(T) -> U> ConvertBatch<T, U> for Total<F> {
    #[inline(always)]
    fn convert(
        &mut self,
        items: Drain<'_, T>,
        out: &mut Vec<U>,
        _: &mut Others<'_>,
    ) -> Result<(), Error> {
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
    books: Option<Box<(Gaps, Box<Trail>)>>,
}

impl<T, F> Inline<T, F> {
    pub fn new(upstream: Feed<T>, convert: F, kind: ErrorKind) -> Self {
        Self { upstream, arrivals: Vec::new(), convert, kind, books: None }
    }

    #[inline(never)]
    fn pull_and_book<U>(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<U>,
        max: usize,
        record: &Record,
    ) -> Status
    where
        F: ConvertBatch<T, U>,
    {
        let Self { upstream, arrivals, convert, kind, books } = self;
        let (gaps, trail) = books.as_deref_mut().expect("it has been traced");
        let convert: &mut dyn ConvertBatch<T, U> = convert;
        let status = in_chunks(upstream, arrivals, cx, max, record, |items| {
            convert_counting(convert, items, out, *kind, record, Some(gaps))
        });
        gaps.book(Some(trail));
        status
    }
}

/// Every item that gives no result is counted.
#[inline(always)]
pub(super) fn convert_counting<T, U>(
    convert: &mut (impl ConvertBatch<T, U> + ?Sized),
    items: Drain<'_, T>,
    out: &mut Vec<U>,
    kind: ErrorKind,
    record: &Record,
    gaps: Option<&mut Gaps>,
) -> Result<(), Error> {
    let (arrived, before) = (items.len(), out.len());
    let mut others = Others { skipped: 0, caught: 0, kind, record, gaps };
    let converted = record.catch(|| convert.convert(items, out, &mut others));
    if let Some(Gaps { results, .. }) = others.gaps {
        *results = Some((results.map_or(before, |(first, _)| first), out.len()));
    }
    record.counts.skipped.add(others.skipped);
    converted.and_then(|converted| converted).inspect_err(|_| {
        record.count_dropped(arrived - (out.len() - before) - others.skipped - others.caught);
    })
}

#[inline(always)]
fn in_chunks<T>(
    upstream: &mut Feed<T>,
    arrivals: &mut Vec<T>,
    cx: &mut Context<'_>,
    mut max: usize,
    record: &Record,
    mut convert: impl FnMut(Drain<'_, T>) -> Result<(), Error>,
) -> Status {
    loop {
        let chunk = max.min(chunk_len::<T>());
        let status = upstream.pull(cx, arrivals, chunk, record);
        if let Err(error) = convert(arrivals.drain(..)) {
            return Status::End(Err(error));
        }
        max -= chunk;
        if max == 0 || !matches!(status, Status::More) {
            return status;
        }
    }
}

impl<T: Send, U, F: ConvertBatch<T, U> + Send> Stage<U> for Inline<T, F> {
    fn pull(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<U>,
        max: usize,
        record: &Record,
    ) -> Status {
        if self.books.is_some() {
            return self.pull_and_book(cx, out, max, record);
        }
        let Self { upstream, arrivals, convert, kind, .. } = self;
        in_chunks(upstream, arrivals, cx, max, record, |items| {
            convert_counting(convert, items, out, *kind, record, None)
        })
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        self.upstream.trace(tracing);
        self.books = Some(Box::new((Gaps::default(), tracing.trail_in_order(0))));
    }

    fn len(&self) -> usize {
        self.upstream.len()
    }

    fn is_spent(&self) -> bool {
        self.upstream.is_spent()
    }
}
