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
    #[inline]
    fn skip(&mut self, place: usize) {
        self.skipped += 1;
        self.gaps.iter_mut().for_each(|gaps| gaps.places.push((place, None)));
    }

    fn set_aside(&mut self, place: usize, cause: BoxError) -> Result<(), Error> {
        self.record.set_aside(self.record.label(self.kind, cause))?;
        self.caught += 1;
        if let Some(gaps) = &mut self.gaps {
            gaps.places.push((place, Some(self.record.errors_caught())));
        }
        Ok(())
    }
}

/// A convert that may skip an item or fail.
pub(crate) struct Partial<F>(pub F);

impl<T, U, F: FnMut(T) -> Converted<U>> ConvertBatch<T, U> for Partial<F> {
    #[inline]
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
    #[inline]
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
    trail: Option<Box<(Trail, Gaps)>>,
}

impl<T, F> Inline<T, F> {
    pub fn new(upstream: Feed<T>, convert: F, kind: ErrorKind) -> Self {
        Self { upstream, arrivals: Vec::new(), convert, kind, trail: None }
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
            let status = self.upstream.pull(cx, &mut self.arrivals, chunk, record);
            let items = self.arrivals.drain(..);
            let gaps = self.trail.as_deref_mut().map(|(_, gaps)| gaps);
            let converted =
                convert_counting(&mut self.convert, items, out, self.kind, record, gaps);
            if let Some((trail, gaps)) = self.trail.as_deref_mut() {
                gaps.book(Some(trail));
            }
            if let Err(error) = converted {
                return Status::End(Err(error));
            }
            max -= chunk;
            if max == 0 || !matches!(status, Status::More) {
                return status;
            }
        }
    }

    fn trace(&mut self, tracing: &mut Tracing) {
        self.upstream.trace(tracing);
        self.trail = Some(Box::new((*tracing.trail_in_order(0), Gaps::default())));
    }

    fn len(&self) -> usize {
        self.upstream.len()
    }

    fn is_spent(&self) -> bool {
        self.upstream.is_spent()
    }
}
