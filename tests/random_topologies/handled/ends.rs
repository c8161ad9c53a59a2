//! Sinks and listeners, which call an item handled at the last moment that the rules allow.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures::TryStreamExt;
use recipience::op::{Emitter, Flush, Hold, Operator, Shape};
use recipience::sink::Sink;
use recipience::{BoxError, Error, Outlet, sink};

use super::item::Item;
use super::oracle::{AckId, Oracle};
use super::plan::{Failure, Listener, SinkKind};

pub fn sink(kind: SinkKind, failure: Option<Failure>, oracle: &Oracle) -> Sink<Item> {
    let (store, oracle) =
        (move |item: Item| item.attempt(failure).map(Item::handle), oracle.clone());
    match kind {
        SinkKind::Sync => sink::each(store),
        SinkKind::Blocking => sink::each_blocking(store),
        SinkKind::Async(pause) => sink::each_async(move |item: Item| async move {
            pause.before(item.number).await;
            store(item)
        }),
        SinkKind::Consume(listener) => sink::consume(move |input| listen(input, listener, oracle)),
        SinkKind::Buffered { failing_flush } => sink::from_sink(Buffered {
            failure,
            failing_flush,
            oracle,
            items: Vec::new(),
            polls: 0,
        }),
    }
}

pub async fn listen(
    mut outlet: Outlet<Item>,
    listener: Listener,
    oracle: Oracle,
) -> Result<(), Error> {
    let (mut in_hand, mut count) = (Vec::<Item>::new(), 0);
    while listener.leaves_after.is_none_or(|most| count < most) {
        in_hand.drain(..).for_each(Item::handle);
        if listener.at_once > 1 {
            outlet.recv_many(&mut in_hand, listener.at_once).await?;
        } else {
            in_hand.extend(outlet.try_next().await?);
        }
        let Some(last) = in_hand.last() else { return Ok(()) };
        for item in &in_hand {
            item.see();
        }
        count += in_hand.len();
        listener.pause.before(last.number).await;
    }
    oracle.lock().has_trouble = true;
    Ok(())
}

struct Buffered {
    failure: Option<Failure>,
    failing_flush: Option<u32>,
    oracle: Oracle,
    items: Vec<Item>,
    polls: u32,
}

impl futures::Sink<Item> for Buffered {
    type Error = BoxError;

    fn poll_ready(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        Poll::Ready(Ok(()))
    }

    fn start_send(mut self: Pin<&mut Self>, item: Item) -> Result<(), BoxError> {
        let item = item.attempt(self.failure)?;
        self.items.push(item);
        Ok(())
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        self.polls += 1;
        if !self.polls.is_multiple_of(3) {
            cx.waker().wake_by_ref();
            return Poll::Pending;
        } else if self.failing_flush == Some(self.polls / 3 - 1) {
            self.oracle.lock().has_trouble = true;
            return Poll::Ready(Err("on purpose".into()));
        }
        self.items.drain(..).for_each(Item::handle);
        Poll::Ready(Ok(()))
    }

    fn poll_close(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        self.poll_flush(cx)
    }
}

/// Sees the tokens of an ack as they come, and how they end.
pub struct Witness(pub AckId, pub Oracle);

impl Operator<Item> for Witness {
    type Out = Item;

    fn on_item(
        &mut self,
        token: Item,
        hold: Hold,
        out: &mut Emitter<Item>,
    ) -> Result<(), BoxError> {
        token.see();
        out.emit(token);
        out.release(hold);
        Ok(())
    }

    fn on_flush(&mut self, why: Flush, _: &mut Emitter<Item>) -> Result<(), BoxError> {
        if why != Flush::Asked {
            self.1.lock().end_tokens(self.0, why);
        }
        Ok(())
    }

    fn shape(&self) -> Shape {
        Shape::Passes
    }
}
