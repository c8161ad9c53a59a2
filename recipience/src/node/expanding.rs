//! The builder methods that make any number of results from each item.

use super::builder::Recipience;
use super::expansions::{Iterable, Results};
use super::role::Gives;
use super::settings::Step;
use crate::op::{FlatMap, FlatMapStream, Shape, SwitchMap};

impl<In: Send + 'static, Out: Send + 'static, Role: Gives> Recipience<In, Out, Role> {
    /// Replaces each item with any number of results. They are read on demand, so they may be endless.
    ///
    /// An item with none counts as skipped, and one whose results were not all read as dropped.
    ///
    /// ```
    /// use futures::TryStreamExt;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let words = recipience::source::iter(["a b", "", "c"]).flat_map(str::split_whitespace);
    /// assert_eq!(words.into_outlet().try_collect::<Vec<_>>().await?, ["a", "b", "c"]);
    /// # Ok(()) }
    /// ```
    pub fn flat_map<I, F>(self, mut expand: F) -> Recipience<In, I::Item, Role>
    where
        F: FnMut(Out) -> I + Send + 'static,
        I: Iterable,
    {
        self.apply(FlatMap::new(move |item| expand(item).iterate()))
    }

    /// Replaces each item with the results of a stream, such as the pages of a query. They are read on
    /// demand, one ahead, so they may be endless.
    ///
    /// [`concurrency`](Self::concurrency) streams run at once. Their results keep the order of the items,
    /// so a later stream waits with its first result. In an [`unordered`](Self::unordered) node they go as
    /// they come.
    ///
    /// An `Err` goes to the node's `catch`, and the stream is read on. Without a `catch` it ends the
    /// node. An item whose stream is empty counts as skipped, and one whose stream was not read to
    /// its end as dropped. A panic in a stream drops the others too.
    ///
    /// A drain, a flush and an error from above all wait for the streams that have begun, so
    /// [end an endless one yourself](crate::manual::streams).
    ///
    /// ```
    /// use futures::{TryStreamExt, stream};
    /// use recipience::source;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let pages = |user| stream::iter([1, 2].map(|page| Ok::<_, std::io::Error>((user, page))));
    /// let all = source::iter(['a', 'b']).flat_map_stream(pages).concurrency(8).into_outlet();
    /// assert_eq!(all.try_collect::<Vec<_>>().await?, [('a', 1), ('a', 2), ('b', 1), ('b', 2)]);
    /// # Ok(()) }
    /// ```
    pub fn flat_map_stream<S, F>(mut self, mut open: F) -> Recipience<In, S::Ok, Role>
    where
        F: FnMut(Out) -> S + Send + 'static,
        S: Results,
    {
        let step = self.settings.add_step(Step::Streams);
        self.apply_with(Shape::Expands, move |setup| {
            let calls = setup.concurrency(step);
            FlatMapStream::new(
                move |item| open(item).with_boxed_errors(),
                calls.limit,
                calls.ordered,
            )
        })
    }

    /// As [`flat_map_stream`](Self::flat_map_stream), but a new item drops the stream of the one before
    /// it at once, even behind a stalled consumer. An item that is replaced before its first result counts
    /// as skipped.
    ///
    /// The node's [`read_ahead`](Self::read_ahead) becomes 1 unless it has its own, so at most one stale
    /// result waits below it. The last stream is read to its end, after a drain too, but an error from
    /// above drops it. A flush does not wait for the running stream.
    ///
    /// ```
    /// use futures::{TryStreamExt, stream};
    /// use recipience::source;
    ///
    /// # async fn search(query: &str) -> std::io::Result<String> {
    /// #     tokio::time::sleep(std::time::Duration::from_millis(50)).await;
    /// #     Ok(format!("hits for {query}"))
    /// # }
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> Result<(), recipience::Error> {
    /// # let typed = source::iter(["r", "ru", "rust"]);
    /// let hits = typed.switch_map(|query| stream::once(search(query))).into_outlet();
    /// assert_eq!(hits.try_collect::<Vec<_>>().await?.last().unwrap(), "hits for rust");
    /// # Ok(()) }
    /// ```
    pub fn switch_map<S, F>(self, mut open: F) -> Recipience<In, S::Ok, Role>
    where
        F: FnMut(Out) -> S + Send + 'static,
        S: Results,
    {
        self.apply(SwitchMap::new(move |item| open(item).with_boxed_errors()))
    }
}
