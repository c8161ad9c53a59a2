//! The builder methods that add a stage.

use std::sync::Arc;

use futures::{FutureExt, Stream};

use super::builder::Recipience;
use super::role::Gives;
use super::settings::Step;
use crate::inspect::Caller;
use crate::stage::calls::{Concurrency, Concurrent};
use crate::stage::inline::{ConvertBatch, Inline, Partial, Total};
use crate::stage::parallel::{Parallel, spreading};
use crate::stage::pool::{Blocking, Job};
use crate::stage::through::Through;
use crate::stage::{Converted, Feed};
use crate::{BoxError, Error, ErrorKind, Meta, Outlet};

impl<In: Send + 'static, Out: Send + 'static, Role: Gives> Recipience<In, Out, Role> {
    /// Changes each item with a quick sync function.
    ///
    /// Sync converts share the flow's task, unless the node is [`parallel`](Self::parallel). Give work
    /// that blocks, or takes a millisecond, to [`convert_blocking`](Self::convert_blocking).
    pub fn convert<U, F>(self, convert: F) -> Recipience<In, U, Role>
    where
        U: Send + 'static,
        F: FnMut(Out) -> U + Send + 'static,
    {
        self.add_inline(ErrorKind::Convert, |_| Total(convert))
    }

    /// As [`convert`](Self::convert). The first `Err` ends the node in [`ErrorKind::Convert`].
    pub fn try_convert<U, E, F>(self, mut convert: F) -> Recipience<In, U, Role>
    where
        U: Send + 'static,
        E: Into<BoxError>,
        F: FnMut(Out) -> Result<U, E> + Send + 'static,
    {
        self.add_inline(ErrorKind::Convert, |_| Partial(move |item| kept(convert(item))))
    }

    /// As [`convert`](Self::convert). `None` skips the item, and counts it as skipped.
    pub fn filter_map<U, F>(self, mut convert: F) -> Recipience<In, U, Role>
    where
        U: Send + 'static,
        F: FnMut(Out) -> Option<U> + Send + 'static,
    {
        self.add_inline(ErrorKind::Convert, |_| Partial(move |item| Ok(convert(item))))
    }

    /// Hands on the items for which `keep` is true, and counts the others as skipped.
    pub fn filter(self, mut keep: impl FnMut(&Out) -> bool + Send + 'static) -> Self {
        self.filter_map(move |item| keep(&item).then_some(item))
    }

    /// Shows each item to `look`, and hands it on.
    pub fn inspect(self, mut look: impl FnMut(&Out) + Send + 'static) -> Self {
        self.convert(move |item| {
            look(&item);
            item
        })
    }

    /// Changes each item with an async function.
    ///
    /// Calls run one at a time unless [`concurrency`](Self::concurrency) says more, and their
    /// results keep input order unless the node is [`unordered`](Self::unordered).
    pub fn convert_async<U, F, Fut>(self, mut convert: F) -> Recipience<In, U, Role>
    where
        U: Send + 'static,
        F: FnMut(Out) -> Fut + Send + 'static,
        Fut: Future<Output = U> + Send + 'static,
    {
        self.add_concurrent(ErrorKind::Convert, |_| {
            move |item| convert(item).map(|result| Ok(Some(result)))
        })
    }

    /// As [`convert_async`](Self::convert_async). An `Err` ends the node in [`ErrorKind::Convert`]:
    /// calls that began before the failing one finish first, and later ones are cancelled. The flow
    /// learns of the error at once.
    pub fn try_convert_async<U, E, F, Fut>(self, mut convert: F) -> Recipience<In, U, Role>
    where
        U: Send + 'static,
        E: Into<BoxError> + 'static,
        F: FnMut(Out) -> Fut + Send + 'static,
        Fut: Future<Output = Result<U, E>> + Send + 'static,
    {
        self.add_concurrent(ErrorKind::Convert, |_| move |item| convert(item).map(kept))
    }

    /// Changes each item on tokio's blocking pool, with the concurrency and order of
    /// [`convert_async`](Self::convert_async).
    ///
    /// Items go to the pool in batches of about 2 ms of work, and a lone one goes at once.
    /// Up to four such batches per call, of 1,024 items at most, wait or run there. A bound at or
    /// above the node makes that four items, and its own [`capacity`](Self::capacity) or a
    /// [`read_ahead`](Self::read_ahead) under 64 only the running one. A thread is given back after
    /// the batch that takes it past 10 ms, so that other users of the pool get their turn.
    ///
    /// A call that has begun cannot be cancelled. After an abort or a failure its result is dropped,
    /// and the flow resolves when it has returned.
    pub fn convert_blocking<U, F>(self, convert: F) -> Recipience<In, U, Role>
    where
        U: Send + 'static,
        F: Fn(Out) -> U + Send + Sync + 'static,
    {
        self.add_blocking(|_| move |item| Ok(Some(convert(item))))
    }

    /// As [`convert_blocking`](Self::convert_blocking). An `Err` ends the node in
    /// [`ErrorKind::Convert`].
    pub fn try_convert_blocking<U, E, F>(self, convert: F) -> Recipience<In, U, Role>
    where
        U: Send + 'static,
        E: Into<BoxError>,
        F: Fn(Out) -> Result<U, E> + Send + Sync + 'static,
    {
        self.add_blocking(|_| move |item| kept(convert(item)))
    }

    /// Replaces the items with any stream made from them, such as a decoder's. The stream is read on
    /// demand. To keep items or time yourself, write an [`Operator`](crate::op::Operator) instead: it
    /// keeps exact counts, and is told why its input ended.
    ///
    /// Once the stream has read an error from `input`, the node fails with that error when the
    /// stream ends, even if the stream swallowed or replaced it. On an abort the stream is dropped
    /// wherever it stands. Unless it ends well, the items that it read since its last output count
    /// as dropped; any that it held from before that are not counted.
    ///
    /// ```
    /// use async_stream::try_stream;
    /// use futures::TryStreamExt;
    /// use recipience::{Outlet, source};
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let totals = source::iter([1, 2, 3]).through(|input: Outlet<u32>| try_stream! {
    ///     let mut total = 0;
    ///     for await n in input {
    ///         total += n?;
    ///         yield total;
    ///     }
    /// });
    /// assert_eq!(totals.into_outlet().try_collect::<Vec<_>>().await?, [1, 3, 6]);
    /// # Ok(()) }
    /// ```
    pub fn through<U, F, S>(self, stage: F) -> Recipience<In, U, Role>
    where
        U: Send + 'static,
        F: FnOnce(Outlet<Out>) -> S + Send + 'static,
        S: Stream<Item = Result<U, Error>> + Send + 'static,
    {
        self.lending_input(ErrorKind::Convert, stage)
    }
}

/// Each takes a function that makes the convert, because a node's meta is final only once it is wired.
impl<In: Send + 'static, Out: Send + 'static, Role> Recipience<In, Out, Role> {
    pub(crate) fn add_inline<U, F, NextRole>(
        mut self,
        kind: ErrorKind,
        make: impl FnOnce(&Meta) -> F + Send + 'static,
    ) -> Recipience<In, U, NextRole>
    where
        U: Send + 'static,
        F: ConvertBatch<Out, U> + Send + 'static,
    {
        self.settings.steps.push(Step::Sync);
        self.then(move |upstream, setup| {
            let (record, convert) = (&setup.record, make(&setup.record.meta));
            if setup.policy.moves_sync_work {
                return Feed::stage(Parallel::new(
                    upstream,
                    Box::new(convert),
                    setup.policy.lookahead,
                    kind,
                    record,
                ));
            }
            Feed::stage(Inline::new(upstream, convert, kind))
        })
    }

    pub(crate) fn add_concurrent<U, F, Fut, NextRole>(
        mut self,
        kind: ErrorKind,
        make: impl FnOnce(&Meta) -> F + Send + 'static,
    ) -> Recipience<In, U, NextRole>
    where
        U: Send + 'static,
        F: FnMut(Out) -> Fut + Send + 'static,
        Fut: Future<Output = Converted<U>> + Send + 'static,
    {
        let step = self.settings.add_step(Step::Async);
        self.then(move |upstream, setup| {
            let (record, convert) = (&setup.record, make(&setup.record.meta));
            let (keys, limit) = (setup.take_keys(), setup.concurrency(step));
            if setup.policy.is_parallel {
                let convert = spreading(convert, record);
                return Feed::stage(Concurrent::new(upstream, keys, convert, limit, kind, record));
            }
            Feed::stage(Concurrent::new(upstream, keys, convert, limit, kind, record))
        })
    }

    pub(crate) fn add_blocking<U, F>(
        self,
        make: impl FnOnce(&Meta) -> F + Send + 'static,
    ) -> Recipience<In, U, Role>
    where
        U: Send + 'static,
        F: Fn(Out) -> Converted<U> + Send + Sync + 'static,
    {
        self.on_the_pool(ErrorKind::Convert, usize::MAX, make)
    }

    pub(crate) fn on_the_pool<U, F, NextRole>(
        mut self,
        kind: ErrorKind,
        most_workers: usize,
        make: impl FnOnce(&Meta) -> F + Send + 'static,
    ) -> Recipience<In, U, NextRole>
    where
        U: Send + 'static,
        F: Fn(Out) -> Converted<U> + Send + Sync + 'static,
    {
        let step = self.settings.add_step(Step::Blocking);
        self.then(move |upstream, setup| {
            let (record, convert) = (&setup.record, make(&setup.record.meta));
            let asked = setup.concurrency(step);
            let concurrency = Concurrency { limit: asked.limit.min(most_workers), ..asked };
            let Some(keys) = setup.take_keys() else {
                return Feed::stage(Blocking::new(
                    upstream,
                    convert,
                    concurrency,
                    setup.policy.lookahead,
                    kind,
                    record,
                ));
            };
            // A key is free only once the flow has seen its call end, so there is nothing to batch.
            let (convert, own) = (Arc::new(convert), Arc::clone(record));
            let call = move |item| {
                let (convert, caller) = (Arc::clone(&convert), Caller::of(&own));
                Job::start(own.presence(), move || caller.run(|| convert(item)))
                    .map(|joined| joined?)
            };
            Feed::stage(Concurrent::new(upstream, Some(keys), call, concurrency, kind, record))
        })
    }

    pub(crate) fn lending_input<U, S, NextRole>(
        mut self,
        kind: ErrorKind,
        stage: impl FnOnce(Outlet<Out>) -> S + Send + 'static,
    ) -> Recipience<In, U, NextRole>
    where
        U: Send + 'static,
        S: Stream<Item = Result<U, Error>> + Send + 'static,
    {
        self.settings.steps.push(Step::Lending);
        self.then(move |upstream, setup| {
            let record = Arc::clone(&setup.record);
            let make_stream = move |input| stage(Outlet::new(input, &record));
            Feed::stage(Through::new(upstream, make_stream, kind, &setup.record))
        })
    }
}

fn kept<U>(result: Result<U, impl Into<BoxError>>) -> Converted<U> {
    result.map(Some).map_err(Into::into)
}
