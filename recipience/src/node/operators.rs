//! The builder methods that add an operator.

use std::time::Duration;

use super::builder::Recipience;
use super::role::Gives;
use super::settings::Step;
use super::setup::Setup;
use crate::op::{self, Operator, Shape, Take};
use crate::stage::Feed;
use crate::stage::driver::Driver;

impl<In: Send + 'static, Out: Send + 'static, Role: Gives> Recipience<In, Out, Role> {
    /// Adds an [`Operator`], your own or one from [`op`].
    ///
    /// Unless its [`shape`](Operator::shape) says otherwise, the node runs in a task and its
    /// [`read_ahead`](Self::read_ahead) becomes 1, so that results do not queue up behind a slow consumer.
    pub fn apply<O: Operator<Out>>(self, operator: O) -> Recipience<In, O::Out, Role> {
        self.apply_with(operator.shape(), |_| operator)
    }

    /// For an operator that depends on settings which may still follow.
    pub(super) fn apply_with<O: Operator<Out>>(
        mut self,
        shape: Shape,
        make: impl FnOnce(&Setup<'_>) -> O + Send + 'static,
    ) -> Recipience<In, O::Out, Role> {
        let replaces =
            |step: &Step| matches!(step, Step::Operator(Shape::Gathers | Shape::Switches));
        let follows_gathering = self.settings.steps.iter().any(replaces);
        self.settings.steps.push(Step::Operator(shape));
        self.then(move |upstream, setup| {
            let bound = setup.policy.bound;
            // An item that is read early could no longer make way for a newer one, or gather more.
            let may_peek = !follows_gathering && !bound.drops();
            let capacity = bound.is_bounded().then_some(bound.capacity);
            Feed::stage(Driver::new(
                upstream,
                make(setup),
                shape,
                may_peek,
                capacity,
                setup.policy.pacing.has_budget,
                &setup.record,
            ))
        })
    }

    /// Hands on the first `items`, and then ends well. The nodes that fed only this one close, and
    /// what they had read ahead counts as dropped.
    ///
    /// ```
    /// use futures::TryStreamExt;
    ///
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let first = recipience::source::iter(1..).filter(|n| n % 2 == 0).take(3).into_outlet();
    /// assert_eq!(first.try_collect::<Vec<_>>().await?, [2, 4, 6]);
    /// # Ok(()) }
    /// ```
    pub fn take(self, items: usize) -> Self {
        self.apply(Take { left: items })
    }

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
    pub fn batch(self, max: usize, within: Duration) -> Recipience<In, Vec<Out>, Role> {
        self.apply(op::batch(max, within))
    }

    /// Hands on an item once no other has followed it for `quiet`. Those that are replaced count as
    /// skipped, and one that is held goes out before any ending but an abort.
    ///
    /// Time counts from when the node reads an item. Behind a stalled consumer it goes on reading, so
    /// later bursts run together and the last item is still handed on.
    ///
    /// The node's [`read_ahead`](Self::read_ahead) becomes 1 unless it has its own. It needs tokio's
    /// timers.
    ///
    /// # Panics
    ///
    /// If `quiet` is zero.
    #[track_caller]
    pub fn debounce(self, quiet: Duration) -> Self {
        self.apply(op::debounce(quiet))
    }

    /// Lets at most `items` pass in any span of `per`. They may pass all at once, so for an even pace
    /// say 1 in 100 ms rather than 10 in a second.
    ///
    /// The node's [`read_ahead`](Self::read_ahead) becomes 1 unless it has its own, so a consumer that
    /// has stalled sees one item more at most. It needs tokio's timers. Those tick each
    /// millisecond at best, so with a `per` under 50 ms it keeps the rate on that coarser tick: the items
    /// whose turn came while the timer was late go together, up to 20 ms' worth.
    ///
    /// While it waits, it reads one item ahead from an earlier step or a source in its node, so that an
    /// ending need not wait for a turn. That item keeps to the rate at a drain too.
    ///
    /// # Panics
    ///
    /// If `items` or `per` is zero.
    #[track_caller]
    pub fn rate_limit(self, items: usize, per: Duration) -> Self {
        self.apply(op::rate_limit(items, per))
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
        self.apply(op::fold(start, add))
    }
}
