use futures::{StreamExt, TryStreamExt};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_stream::wrappers::ReceiverStream;

use super::shop::{BACKLOG, Event, Events, answer, repay, ship};
use crate::work::Outcome;

pub async fn run(mut events: Events) -> Outcome {
    let mut workers = JoinSet::new();
    let (orders, queue) = mpsc::channel(BACKLOG);
    workers.spawn(ReceiverStream::new(queue).map(Ok).try_for_each(ship));
    let (refunds, queue) = mpsc::channel(BACKLOG);
    workers.spawn(ReceiverStream::new(queue).map(Ok).try_for_each(repay));
    let (queries, queue) = mpsc::channel(BACKLOG);
    workers.spawn(ReceiverStream::new(queue).map(Ok).try_for_each(answer));

    // A send fails only if its worker has, which the `select!` sees.
    let route = async move {
        while let Some(event) = events.next().await {
            match event {
                Event::Order(order) => _ = orders.send(order).await,
                Event::Refund(refund) => _ = refunds.send(refund).await,
                Event::Query(query) => _ = queries.send(query).await,
                Event::Heartbeat => {}
            }
        }
    };
    let mut outcome = tokio::select! {
        () = route => Ok(()),
        Some(ended) = workers.join_next() => ended.unwrap_or_else(|panic| Err(panic.into())),
    };
    while let Some(ended) = workers.join_next().await {
        outcome = outcome.and(ended.unwrap_or_else(|panic| Err(panic.into())));
    }
    outcome
}
