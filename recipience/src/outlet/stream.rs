//! An outlet as a stream.

use std::fmt;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use futures::stream::{FusedStream, Stream, StreamExt};

use super::listener::Listener;
use crate::base::error::Ending;
use crate::base::pace::Pace;
use crate::base::runtime::poll_budget;
use crate::base::sink_result::SinkResult;
use crate::cache::{AnyCache, Status};
use crate::record::Record;
use crate::stage::Feed;
use crate::{Error, ErrorKind, Meta};

/// The listener's end of a node: a [`Stream`] of its items, then its error if it failed, then
/// `None` for ever.
///
/// Dropping an outlet is no failure. What it still held counts as dropped, and the nodes that fed
/// only this outlet close.
///
/// # Cancel safety
///
/// Dropping a pending `next()` loses no item and no wake-up.
#[must_use = "dropping an outlet closes its branch"]
pub struct Outlet<T> {
    feed: Feed<T>,
    record: Arc<Record>,
    /// Carries one item out of a pull, and is empty between polls.
    tray: Vec<T>,
    phase: Phase,
    pace: Pace,
    /// `None` for the input of `through` or `consume`, and once it has given its ending.
    listener: Option<Listener>,
}

/// `recv_many` may take this many items without asking how many wait.
const FEW: usize = 1024;

type Pacing = fn(&mut Pace, &mut Context<'_>) -> Poll<()>;

enum Phase {
    Open,
    /// Only this is left to give: an error, or else `None`.
    Ending(Result<(), Error>),
    Terminated,
}

impl<T> Outlet<T> {
    pub(crate) fn new(feed: Feed<T>, record: &Arc<Record>) -> Self {
        let record = Arc::clone(record);
        Self {
            feed,
            record,
            tray: Vec::new(),
            phase: Phase::Open,
            pace: Pace::new(),
            listener: None,
        }
    }

    /// For an outlet at the end of a branch, whose items come from `cache`.
    pub(crate) fn listening_on(mut self, cache: Arc<dyn AnyCache>, runs_its_node: bool) -> Self {
        self.listener = Some(Listener { cache, runs_its_node, trail: None });
        self
    }

    /// Calls `listener` with every item, until the stream ends. It returns `()` or `Result<(), E>`.
    ///
    /// # Errors
    ///
    /// The stream's error, after the items that came before it; or the listener's own, as
    /// [`ErrorKind::Sink`]. To the flow, that is a listener that left.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future drops the outlet. To stop and go on later, use `next()` instead.
    pub async fn each<R: SinkResult>(
        mut self,
        mut listener: impl FnMut(T) -> R,
    ) -> Result<(), Error> {
        poll_fn(move |cx| {
            while let Some(item) = ready!(self.poll_next_unpin(cx)) {
                self.check(listener(item?))?;
            }
            Poll::Ready(Ok(()))
        })
        .await
    }

    /// As [`each`](Self::each), awaiting `listener` for one item at a time.
    ///
    /// # Errors
    ///
    /// The stream's error, after the items that came before it; or the listener's own, as
    /// [`ErrorKind::Sink`]. To the flow, that is a listener that left.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future drops the outlet and the call in progress.
    pub async fn each_async<F, Fut>(mut self, mut listener: F) -> Result<(), Error>
    where
        F: FnMut(T) -> Fut,
        Fut: Future<Output: SinkResult>,
    {
        while let Some(item) = self.next().await {
            let outcome = listener(item?).await;
            self.check(outcome)?;
        }
        Ok(())
    }

    /// The stream's one item, such as the total of a [`fold`](crate::Recipience::fold). It waits for the
    /// stream to end.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let sum = recipience::source::iter(1..=4).fold(0, |sum, n| sum + n).into_outlet();
    /// assert_eq!(sum.single().await?, 10);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// The stream's error, even after its item. If it ends well with no item, or gives a second, an
    /// [`ErrorKind::Sink`] that says so.
    ///
    /// # Cancel safety
    ///
    /// Dropping the future drops the outlet, and the item if that has come.
    pub async fn single(mut self) -> Result<T, Error> {
        let cause = match self.next().await.transpose()? {
            Some(item) if self.next().await.transpose()?.is_none() => return Ok(item),
            Some(_) => "`single` wants one item, but the stream gave a second",
            None => "`single` wants one item, but the stream ended without any",
        };
        Err(Error::new(ErrorKind::Sink, Some(self.meta().clone()), cause))
    }

    /// Waits for an item, then appends it and those ready with it to `buffer`, up to `limit`.
    /// Gives their number, which is 0 only when the stream is over. However high the limit, it takes
    /// no more than [`len`](Self::len) was, or 1,024 if that is more.
    ///
    /// ```
    /// # #[tokio::main] async fn main() -> Result<(), recipience::Error> {
    /// let (inlet, mut outlet) = recipience::Recipience::<u32>::new().split();
    /// inlet.pipe_all(1..=5).unwrap();
    /// inlet.done();
    ///
    /// let mut rows = Vec::new();
    /// assert_eq!(outlet.recv_many(&mut rows, 3).await?, 3);
    /// assert_eq!(outlet.recv_many(&mut rows, 3).await?, 2);
    /// assert_eq!(outlet.recv_many(&mut rows, 3).await?, 0);
    /// assert_eq!(rows, [1, 2, 3, 4, 5]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// The stream's error, once, from a call that appends nothing.
    ///
    /// # Panics
    ///
    /// If `limit` is 0.
    ///
    /// # Cancel safety
    ///
    /// Safe to cancel: items move only in the poll that resolves the future.
    #[track_caller]
    pub fn recv_many(
        &mut self,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> impl Future<Output = Result<usize, Error>> {
        assert!(limit > 0, "`recv_many` needs a limit of at least 1");
        poll_fn(move |cx| {
            ready!(poll_budget(cx));
            // Otherwise a producer that keeps pace could hold it in this poll until memory runs out.
            let limit = if limit > FEW { limit.min(self.len().max(FEW)) } else { limit };
            self.poll_many(cx, buffer, limit, Pace::poll_item)
        })
    }

    /// Whether there is nothing left to receive, neither an item nor an error.
    pub fn is_done(&self) -> bool {
        match &self.phase {
            Phase::Open => self.feed.is_spent(),
            Phase::Ending(result) => result.is_ok(),
            Phase::Terminated => true,
        }
    }

    /// How many items wait for the listener. Where it runs the node's converts itself, as after a
    /// `split()` with only sync ones, these are the items that have yet to be converted.
    pub fn len(&self) -> usize {
        self.feed.len()
    }

    /// Whether no item waits for the listener.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many items this node has discarded, whether by policy, failure or abort.
    pub fn dropped(&self) -> u64 {
        let condemned = match &self.feed {
            Feed::Cache(reader) => reader.condemned(),
            _ => 0,
        };
        self.record.dropped() + condemned as u64
    }

    /// The node's meta.
    pub fn meta(&self) -> &Meta {
        &self.record.meta
    }

    #[inline]
    fn check(&self, outcome: impl SinkResult) -> Result<(), Error> {
        let own = |cause| Error::new(ErrorKind::Sink, Some(self.meta().clone()), cause);
        outcome.into_result().map_err(own)
    }

    fn poll_many(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        limit: usize,
        pace: Pacing,
    ) -> Poll<Result<usize, Error>> {
        let (before, has_ledger) = (out.len(), self.record.account().is_some());
        if has_ledger {
            self.book_return();
        }
        while let Phase::Open = self.phase {
            let status = self.feed.pull_for_listener(cx, out, limit, &self.record);
            let pending = matches!(status, Status::Pending);
            if let Status::End(result) = status {
                self.end(result);
            }
            if out.len() > before {
                if has_ledger {
                    self.book_taking(out.len() - before);
                }
                return Poll::Ready(Ok(out.len() - before));
            } else if pending {
                return self.wait();
            } else if let Phase::Open = self.phase {
                // A filter that skips a long run must not keep the thread.
                ready!(pace(&mut self.pace, cx));
            }
        }
        self.note_return();
        self.listener.take().into_iter().for_each(|listener| listener.leave(&self.record));
        match std::mem::replace(&mut self.phase, Phase::Terminated) {
            Phase::Ending(Err(error)) => {
                self.phase = Phase::Ending(Ok(()));
                Poll::Ready(Err(error))
            }
            _ => Poll::Ready(Ok(0)),
        }
    }

    #[inline(never)]
    fn book_return(&mut self) {
        self.listener.iter_mut().for_each(|it| it.book_return(&mut self.feed, &self.record));
    }

    #[inline(never)]
    fn book_taking(&mut self, items: usize) {
        if let Some(trail) = self.listener.as_mut().and_then(|listener| listener.trail.as_mut()) {
            trail.taken += items as u64;
            // So that its next call is booked too.
            self.pace.free_items = 0;
        }
    }

    #[inline(never)]
    fn poll_one(&mut self, cx: &mut Context<'_>) -> Poll<Option<Result<T, Error>>> {
        if matches!(self.phase, Phase::Open) && self.pace.poll_item(cx).is_pending() {
            // A yield gives it new free items, which no ledger would hear of.
            if self.record.account().is_some() {
                self.pace.free_items = 0;
            }
            return Poll::Pending;
        }
        self.poll_paced(cx, Pace::poll_item)
    }

    /// It is pending only if there is no item, whatever tokio's budget says.
    pub(super) fn poll_unpaced(&mut self, cx: &mut Context<'_>) -> Poll<Option<Result<T, Error>>> {
        self.poll_paced(cx, |_, _| Poll::Ready(()))
    }

    #[inline(always)]
    fn poll_paced(&mut self, cx: &mut Context<'_>, pace: Pacing) -> Poll<Option<Result<T, Error>>> {
        while let Feed::Cache(reader) = &mut self.feed {
            if self.record.account().is_some() {
                break;
            }
            if let Some(item) = reader.take_from_hand() {
                return Poll::Ready(Some(Ok(item)));
            }
            match reader.refill_for_one(cx.waker()) {
                Status::More => {}
                Status::Pending => return self.wait(),
                Status::End(result) => self.end(result),
            }
        }
        let mut tray = std::mem::take(&mut self.tray);
        let pulled = self.poll_many(cx, &mut tray, 1, pace);
        let item = tray.pop();
        self.tray = tray;
        pulled.map(|pulled| pulled.map(|_| item).transpose())
    }

    fn wait<R>(&mut self) -> Poll<R> {
        self.pace = Pace::new();
        self.note_return();
        Poll::Pending
    }

    fn note_return(&mut self) {
        self.listener.iter_mut().for_each(|it| it.note_return(&mut self.feed, &self.record));
    }

    fn end(&mut self, result: Result<(), Error>) {
        self.feed = Feed::Ended(Ok(()));
        self.end_node(&result.clone().into());
        self.phase = Phase::Ending(result);
    }

    fn end_node(&self, ending: &Ending) {
        if self.listener.as_ref().is_some_and(|listener| listener.runs_its_node) {
            self.record.end(ending);
        }
    }
}

impl<T> Stream for Outlet<T> {
    type Item = Result<T, Error>;

    #[inline(always)]
    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let outlet = self.get_mut();
        if let (Feed::Cache(reader), true) = (&mut outlet.feed, outlet.pace.take_free_item()) {
            if let Some(item) = reader.take_from_hand() {
                return Poll::Ready(Some(Ok(item)));
            }
        }
        outlet.poll_one(cx)
    }
}

impl<T> FusedStream for Outlet<T> {
    fn is_terminated(&self) -> bool {
        matches!(self.phase, Phase::Terminated)
    }
}

impl<T> Unpin for Outlet<T> {}

impl<T> Drop for Outlet<T> {
    fn drop(&mut self) {
        self.end_node(&Ending::Left);
        if let Some(listener) = self.listener.take() {
            self.feed = Feed::Ended(Ok(()));
            listener.leave(&self.record);
        }
    }
}

impl<T> fmt::Debug for Outlet<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Outlet").field("meta", self.meta()).field("done", &self.is_done()).finish()
    }
}
