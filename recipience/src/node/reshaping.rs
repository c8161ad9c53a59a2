//! The builder methods that change how many items there are, or when they come.

use std::time::Duration;

use super::builder::Recipience;
use super::role::Gives;
use crate::stage::Feed;
use crate::stage::batch::Batch;
use crate::stage::debounce::Debounce;
use crate::stage::flat_map::FlatMap;
use crate::stage::fold::Fold;
use crate::stage::rate_limit::RateLimit;

impl<In: Send + 'static, Out: Send + 'static, Role: Gives> Recipience<In, Out, Role> {
    /// Gathers items into `Vec`s of `max`, or of fewer once `within` has passed since the first.
    ///
    /// A batch is never empty. An open one goes out before a good ending, a drain or an error, and an
    /// abort counts its items as dropped. Below this node, a batch counts as one item.
    ///
    /// The node's [`read_ahead`](Self::read_ahead) becomes 1 unless it has its own, so behind a slow
    /// consumer batches fill up rather than queue up. It needs tokio's timers.
    ///
    /// ```
    /// use futures::TryStreamExt;
    /// use std::time::Duration;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let pairs = recipience::source::iter(1..=5).batch(2, Duration::from_secs(60)).into_outlet();
    /// assert_eq!(pairs.try_collect::<Vec<_>>().await?, [vec![1, 2], vec![3, 4], vec![5]]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Panics
    ///
    /// If `max` or `within` is zero.
    #[track_caller]
    pub fn batch(mut self, max: usize, within: Duration) -> Recipience<In, Vec<Out>, Role> {
        assert!(max > 0, "`batch` needs a size of at least 1");
        assert!(!within.is_zero(), "`batch` needs a duration above zero");
        self.settings.note_timer();
        self.settings.gathers = true;
        self.then(move |upstream, setup| {
            Feed::stage(Batch::new(upstream, max, within, &setup.record))
        })
    }

    /// Hands on an item once no other has followed it for `quiet`. Those that are replaced count as
    /// skipped, and one that is held goes out before any ending but an abort.
    ///
    /// Time counts from when the node reads an item. It stops reading while two results wait for
    /// room, so behind a stalled consumer later bursts run together.
    ///
    /// The node's [`read_ahead`](Self::read_ahead) becomes 1 unless it has its own. It needs tokio's
    /// timers.
    ///
    /// # Panics
    ///
    /// If `quiet` is zero.
    #[track_caller]
    pub fn debounce(mut self, quiet: Duration) -> Self {
        assert!(!quiet.is_zero(), "`debounce` needs a duration above zero");
        self.settings.note_timer();
        self.settings.gathers = true;
        self.then(move |upstream, setup| Feed::stage(Debounce::new(upstream, quiet, &setup.record)))
    }

    /// Lets at most `items` pass in any span of `per`. They may pass all at once, so for an even pace
    /// say 1 in 100 ms rather than 10 in a second.
    ///
    /// The node's [`read_ahead`](Self::read_ahead) becomes 1 unless it has its own, so a consumer that
    /// has stalled sees one item more at most. It needs tokio's timers. Those are too coarse for a
    /// `per` under 50 ms, so then the flow spends the last 2 ms of each wait yielding.
    ///
    /// # Panics
    ///
    /// If `items` or `per` is zero.
    #[track_caller]
    pub fn rate_limit(mut self, items: usize, per: Duration) -> Self {
        assert!(items > 0, "`rate_limit` needs a rate of at least 1");
        assert!(!per.is_zero(), "`rate_limit` needs a duration above zero");
        self.settings.note_timer();
        self.then(move |upstream, _| Feed::stage(RateLimit::new(upstream, items, per)))
    }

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
    pub fn flat_map<I, F>(mut self, mut expand: F) -> Recipience<In, I::Item, Role>
    where
        F: FnMut(Out) -> I + Send + 'static,
        I: IntoIterator<Item: Send + 'static, IntoIter: Send + 'static>,
    {
        self.settings.makes_items = true;
        let expand = move |item| expand(item).into_iter();
        self.then(|upstream, setup| Feed::stage(FlatMap::new(upstream, expand, &setup.record)))
    }

    /// Makes one result of all the items, by `add(total, item)`, and hands it on at a good ending.
    /// After any other there is none, and the items count as dropped.
    ///
    /// ```
    /// use futures::TryStreamExt;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let mut sum = recipience::source::iter(1..=4).fold(0, |sum, n| sum + n).into_outlet();
    /// assert_eq!(sum.try_next().await?, Some(10));
    /// # Ok(()) }
    /// ```
    pub fn fold<Total, F>(self, start: Total, add: F) -> Recipience<In, Total, Role>
    where
        Total: Send + 'static,
        F: FnMut(Total, Out) -> Total + Send + 'static,
    {
        self.then(|upstream, setup| Feed::stage(Fold::new(upstream, start, add, &setup.record)))
    }
}
