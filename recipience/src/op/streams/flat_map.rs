//! Reads a stream for each item, several at a time.

use std::collections::VecDeque;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures::stream::FuturesUnordered;
use futures::{Stream, StreamExt};

use super::reading::{Progress, Reading};
use crate::BoxError;
use crate::op::{Emitter, Hold, Operator, Shape};

pub(crate) struct FlatMapStream<F, S, U> {
    open: F,
    limit: usize,
    is_ordered: bool,
    running: usize,
    /// The first is next to hand on. In order, a stream keeps its place while it is in `waiting`.
    line: VecDeque<Option<Reading<S, U>>>,
    /// In order, how many places have left the line.
    ended: usize,
    waiting: FuturesUnordered<Waiting<S, U>>,
}

/// A stream in mid-await, with its place in line.
struct Waiting<S, U>(Option<Reading<S, U>>, usize);

impl<S, U> Unpin for Waiting<S, U> {}

impl<S: Stream<Item = Result<U, BoxError>>, U> Future for Waiting<S, U> {
    type Output = (Option<Reading<S, U>>, usize);

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        ready!(self.0.as_mut().map_or(Poll::Ready(()), |reading| reading.poll_ahead(cx)));
        Poll::Ready((self.0.take(), self.1))
    }
}

impl<F, S: Stream<Item = Result<U, BoxError>>, U> FlatMapStream<F, S, U> {
    pub fn new(open: F, limit: usize, is_ordered: bool) -> Self {
        let (line, waiting) = Default::default();
        Self { open, limit, is_ordered, running: 0, line, ended: 0, waiting }
    }

    fn line_up_the_woken(&mut self, cx: &mut Context<'_>) {
        while let Poll::Ready(Some((reading, place))) = self.waiting.poll_next_unpin(cx) {
            if self.is_ordered {
                self.line[place.wrapping_sub(self.ended)] = reading;
            } else {
                self.line.push_back(reading);
            }
        }
    }

    /// In any order, each stream hands on one result at a time, so an endless one starves no other.
    fn hand_on(&mut self, cx: &mut Context<'_>, out: &mut Emitter<U>) -> Result<(), BoxError> {
        let to_the_back = usize::from(!self.is_ordered);
        while let Some(Some(first)) = self.line.front_mut() {
            match first.hand_on(cx, out) {
                Progress::Emitted => self.line.rotate_left(to_the_back),
                Progress::Failed(error) => {
                    self.line.rotate_left(to_the_back);
                    return Err(error);
                }
                Progress::LacksRoom => break,
                Progress::Waits => {
                    self.waiting.push(Waiting(self.line[0].take(), self.ended));
                    self.line.drain(..to_the_back);
                    self.line_up_the_woken(cx);
                }
                Progress::Ended => {
                    self.line.pop_front();
                    (self.running, self.ended) = (self.running - 1, self.ended.wrapping_add(1));
                }
            }
        }
        Ok(())
    }
}

impl<T, F, S, U> Operator<T> for FlatMapStream<F, S, U>
where
    F: FnMut(T) -> S + Send + 'static,
    S: Stream<Item = Result<U, BoxError>> + Send + 'static,
    U: Send + 'static,
{
    type Out = U;

    fn on_item(&mut self, item: T, hold: Hold, _: &mut Emitter<U>) -> Result<(), BoxError> {
        let reading = Reading::new((self.open)(item), hold);
        self.waiting.push(Waiting(Some(reading), self.ended.wrapping_add(self.line.len())));
        self.line.extend(self.is_ordered.then_some(None));
        self.running += 1;
        Ok(())
    }

    fn is_busy(&self) -> bool {
        self.running > 0
    }

    fn on_poll(&mut self, cx: &mut Context<'_>, out: &mut Emitter<U>) -> Result<(), BoxError> {
        self.line_up_the_woken(cx);
        self.hand_on(cx, out)?;
        if self.running == 0 {
            self.line.shrink_to(16);
        }
        Ok(())
    }

    fn shape(&self) -> Shape {
        Shape::Expands
    }

    fn credit(&self, _room: usize) -> usize {
        self.limit - self.running
    }
}
