//! An inlet as a `futures::Sink`.

use std::mem;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures::Sink;

use super::Inlet;
use super::waiting::poll_send_pace;
use crate::PipeError;

/// `poll_ready` sets aside one place of the node's capacity until the next `start_send` or flush.
/// A closed stream is reported by `start_send`, which can hand the item back.
///
/// Closing releases this clone only, as dropping it would, and is not a call to `done`. So an inlet
/// given to [`sink::from_sink`](crate::sink::from_sink) cannot tell success from failure. To carry one
/// flow's ending into another, use [`sink::inlet`](crate::sink::inlet).
impl<T> Sink<T> for Inlet<T> {
    type Error = PipeError<T>;

    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        let inlet = self.get_mut();
        ready!(poll_send_pace(cx));
        if inlet.cache.bound().makes_writers_wait() && !inlet.reserved && !inlet.released {
            ready!(inlet.cache.poll_reserve(&mut inlet.ticket, cx.waker()));
            inlet.reserved = true;
        }
        Poll::Ready(Ok(()))
    }

    fn start_send(mut self: Pin<&mut Self>, item: T) -> Result<(), Self::Error> {
        if mem::take(&mut self.reserved) { self.cache.push_reserved(item) } else { self.pipe(item) }
    }

    fn poll_flush(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.cancel_reservation();
        Poll::Ready(Ok(()))
    }

    fn poll_close(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.release();
        Poll::Ready(Ok(()))
    }
}

impl<T> Inlet<T> {
    pub(super) fn cancel_reservation(&mut self) {
        if mem::take(&mut self.reserved) {
            self.cache.unreserve();
        }
    }
}
