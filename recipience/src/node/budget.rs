//! The builder methods that bound a flow by weight.

use super::builder::Recipience;
use super::settings::Step;
use super::source::Source;
use crate::cache::Weigh;
use crate::stage::Feed;
use crate::stage::budget::Weighing;

impl<In: Send + 'static, Out> Recipience<In, Out> {
    /// Bounds the weight of the items that are anywhere in the flow from this first node on, such as
    /// their bytes. An item counts from when it is piped in until it is
    /// [handled](crate::manual::delivery).
    ///
    /// An item that does not fit finds the node full, as with [`capacity`](Self::capacity), and
    /// [`overflow`](Self::overflow) says what happens then. One that is over the limit goes alone. A
    /// budget that is about to fill asks for a [flush](crate::Flow::flush) of the nodes below, and what one of them keeps
    /// after that no longer counts. So a batch or a `fold` never stalls it.
    ///
    /// `weigh` runs in the caller of `pipe` or `send`, and may run twice for an item that waits. An inlet
    /// that is used as a `futures::Sink` promises room before it sees the item, and so may go over the
    /// limit by that one. On a node that others feed, a budget is an
    /// [`ErrorKind::Wiring`](crate::ErrorKind::Wiring).
    ///
    /// ```
    /// use recipience::{Recipience, plumbing, sink};
    ///
    /// # #[tokio::main] async fn main() {
    /// let net = plumbing!(
    ///     pages = Recipience::<String>::new().budget(10, String::len)
    ///         => pipe(stuck = sink::each_async(|_| std::future::pending::<()>()))
    /// );
    /// assert!(net.pages.pipe("seven b".into()).is_ok());
    /// assert!(net.pages.pipe("four".into()).is_err());
    /// assert!(net.pages.pipe("two".into()).is_ok());
    /// # }
    /// ```
    ///
    /// # Panics
    ///
    /// If `limit` is 0.
    #[track_caller]
    pub fn budget(
        mut self,
        limit: usize,
        weigh: impl Fn(&In) -> usize + Send + Sync + 'static,
    ) -> Self {
        let weigh: Weigh<In> = Box::new(weigh);
        self.settings.budget = Some(Box::new((checked(limit), Box::new(weigh))));
        self
    }
}

impl<T: Send + 'static> Source<T> {
    /// As the [`budget`](Recipience#method.budget) of a first node, for what the source gives at this
    /// step. It is read one item at a time, and the item that does not fit waits outside the budget.
    ///
    /// # Panics
    ///
    /// If `limit` is 0.
    #[track_caller]
    pub fn budget(
        mut self,
        limit: usize,
        weigh: impl Fn(&T) -> usize + Send + Sync + 'static,
    ) -> Self {
        let limit = checked(limit);
        self.settings.add_step(Step::Budget);
        self.then(move |upstream, setup| {
            setup.open_account();
            Feed::stage(Weighing::new(upstream, limit, weigh, &setup.record))
        })
    }
}

#[track_caller]
fn checked(limit: usize) -> usize {
    assert!(limit > 0, "`budget` needs a limit of at least 1");
    limit
}
