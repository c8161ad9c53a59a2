//! One item's stream, read one result ahead.

use std::mem;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures::Stream;

use crate::BoxError;
use crate::op::{Emitter, Hold};

pub(super) struct Reading<S, U> {
    stream: Pin<Box<S>>,
    next: Poll<Option<Result<U, BoxError>>>,
    hold: Hold,
    has_yielded: bool,
}

pub(super) enum Progress {
    Emitted,
    Failed(BoxError),
    LacksRoom,
    Waits,
    /// Its hold has been given back.
    Ended,
}

impl<S: Stream<Item = Result<U, BoxError>>, U> Reading<S, U> {
    pub fn new(stream: S, hold: Hold) -> Self {
        Self { stream: Box::pin(stream), next: Poll::Pending, hold, has_yielded: false }
    }

    /// Ready once it has a result, an error or its ending to hand on.
    #[inline]
    pub fn poll_ahead(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        if self.next.is_pending() {
            self.next = self.stream.as_mut().poll_next(cx);
        }
        if self.next.is_ready() { Poll::Ready(()) } else { Poll::Pending }
    }

    /// Only a result needs room.
    #[inline]
    pub fn hand_on(&mut self, cx: &mut Context<'_>, out: &mut Emitter<U>) -> Progress {
        let _ = self.poll_ahead(cx);
        if out.room() == 0 && matches!(self.next, Poll::Ready(Some(Ok(_)))) {
            return Progress::LacksRoom;
        }
        let Poll::Ready(next) = mem::replace(&mut self.next, Poll::Pending) else {
            return Progress::Waits;
        };
        self.has_yielded |= next.is_some();
        match next {
            Some(Ok(result)) => {
                out.emit(result);
                Progress::Emitted
            }
            Some(Err(error)) => Progress::Failed(error),
            None => {
                self.give_back(out);
                Progress::Ended
            }
        }
    }

    pub fn give_back(&mut self, out: &mut Emitter<U>) {
        let hold = mem::take(&mut self.hold);
        if self.has_yielded { out.release(hold) } else { out.skip(hold) }
    }
}
