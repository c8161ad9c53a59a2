//! A tokio channel as a source.

use std::iter;
use std::sync::Arc;
use std::task::{Context, Poll};

use tokio::sync::mpsc;

use super::{Source, supplied_by};
use crate::BoxError;
use crate::cache::Status;
use crate::record::{Record, Stop};
use crate::stage::stream::{AfterDrain, Supply};

/// The items of a tokio [`mpsc::Receiver`] or [`mpsc::UnboundedReceiver`], until its senders are gone.
///
/// A [drain](crate::Flow::drain) closes the channel, even while nothing below wants an item. It then
/// delivers what waited there, and what is sent with a permit from before. So every `send` that gave
/// `Ok` is delivered. If the node ends early, as by an abort, the items that waited count as dropped.
///
/// Unless the node had already seen the last sender go, a drain counts as cutting the stream short:
/// operators get [`Flush::Drained`](crate::op::Flush::Drained), and
/// [`require_done`](crate::Recipience::require_done) makes it an error.
///
/// ```
/// use recipience::{plumbing, sink, source};
/// use std::time::Duration;
///
/// # #[tokio::main] async fn main() -> Result<(), recipience::BoxError> {
/// let (sender, receiver) = tokio::sync::mpsc::channel(16);
/// let net = plumbing!(jobs = source::receiver(receiver) => pipe(work = sink::each(drop)));
/// sender.send("resize").await?;
///
/// net.flow.shutdown(Duration::from_secs(5)).await?;
/// assert_eq!(net.flow.stats().node("work").unwrap().items_out(), 1);
/// assert!(sender.send("too late").await.is_err());
/// # Ok(()) }
/// ```
pub fn receiver<T: Send + 'static>(receiver: impl MpscReceiver<T>) -> Source<T> {
    supplied_by(|record| Received {
        receiver,
        is_whole: false,
        record: Arc::clone(record),
        arrivals: Vec::new(),
    })
}

/// It is not exported, so nobody else can implement it or call its methods.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not the receiver of a `tokio::sync::mpsc` channel",
    note = "for any other stream, use `source::stream` or `source::until_drained`"
)]
pub trait MpscReceiver<T>: Send + 'static {
    fn poll_many(&mut self, cx: &mut Context<'_>, out: &mut Vec<T>, max: usize) -> Poll<usize>;
    fn take_waiting(&mut self) -> Option<T>;
    fn has_senders(&self) -> bool;
    fn refuse_more(&mut self);
}

macro_rules! mpsc_receivers {
    ($($receiver:ident),+) => {$(
        impl<T: Send + 'static> MpscReceiver<T> for mpsc::$receiver<T> {
            fn poll_many(&mut self, cx: &mut Context<'_>, out: &mut Vec<T>, max: usize) -> Poll<usize> {
                self.poll_recv_many(cx, out, max)
            }

            fn take_waiting(&mut self) -> Option<T> {
                self.try_recv().ok()
            }

            fn has_senders(&self) -> bool {
                self.sender_strong_count() > 0
            }

            fn refuse_more(&mut self) {
                self.close();
            }
        }
    )+};
}

mpsc_receivers!(Receiver, UnboundedReceiver);

struct Received<T, R: MpscReceiver<T>> {
    receiver: R,
    /// The last sender went before any drain.
    is_whole: bool,
    record: Arc<Record>,
    /// Empty between pulls. Tokio 1.50 panics if a closed channel is read into a buffer that is not.
    arrivals: Vec<T>,
}

impl<T: Send, R: MpscReceiver<T>> Supply<T> for Received<T, R> {
    fn supply(
        &mut self,
        cx: &mut Context<'_>,
        out: &mut Vec<T>,
        mut max: usize,
    ) -> Result<Status, BoxError> {
        // In this order, since a sender may go because of the drain.
        self.is_whole |= !self.receiver.has_senders() && !self.record.flow_has(Stop::Drain);
        while max > 0 {
            match self.receiver.poll_many(cx, &mut self.arrivals, max) {
                Poll::Ready(0) => return Ok(Status::End(Ok(()))),
                Poll::Ready(received) => max -= received,
                Poll::Pending => return Ok(Status::Pending),
            }
            out.append(&mut self.arrivals);
        }
        Ok(Status::More)
    }

    fn drain(&mut self) -> AfterDrain {
        self.receiver.refuse_more();
        if self.is_whole { AfterDrain::IsWhole } else { AfterDrain::WindsDown }
    }
}

impl<T, R: MpscReceiver<T>> Drop for Received<T, R> {
    fn drop(&mut self) {
        self.receiver.refuse_more();
        // They are counted before any is dropped, which may panic.
        let left = Vec::from_iter(iter::from_fn(|| self.receiver.take_waiting()));
        self.record.counts.pulled.add(left.len());
        self.record.count_dropped(left.len());
    }
}
