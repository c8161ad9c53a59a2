//! Producers that wait: `send`, `blocking_send` and the inlet as a `Sink`.

use std::future::poll_fn;
use std::pin::pin;
use std::thread;

use futures::{FutureExt, SinkExt, StreamExt, poll, stream};
use recipience::{Inlet, Outlet, PipeError};

use crate::support::*;

fn full() -> (Inlet<u32>, Outlet<u32>) {
    let (inlet, outlet) = plain().capacity(1).split();
    inlet.pipe(0).unwrap();
    (inlet, outlet)
}

#[tokio::test(start_paused = true)]
async fn a_waiting_send_goes_on_as_soon_as_one_item_is_taken() {
    let (inlet, mut outlet) = plain().capacity(100).split();
    inlet.pipe_all(0..100).unwrap();
    next(&mut outlet).await;
    inlet.pipe(100).unwrap();
    let sender = tokio::spawn(async move { inlet.send(101).await });
    settle().await;
    assert!(!sender.is_finished());
    next(&mut outlet).await;
    within(sender).await.unwrap().unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_waiting_send_gets_its_item_back_when_the_listener_leaves() {
    let (inlet, outlet) = full();
    let sender = tokio::spawn(async move { inlet.send(1).await });
    settle().await;
    drop(outlet);
    assert_eq!(within(sender).await.unwrap(), Err(PipeError::Closed(1)));
}

#[tokio::test(start_paused = true)]
async fn a_send_that_was_polled_once_and_left_alone_blocks_nobody() {
    let (inlet, mut outlet) = full();
    let mut neglected = pin!(inlet.send(1));
    assert!(poll!(&mut neglected).is_pending());
    assert!(inlet.send(2).now_or_never().is_none());
    let other = inlet.clone();
    tokio::spawn(async move { other.send(3).await });
    settle().await;
    assert_eq!([next(&mut outlet).await, next(&mut outlet).await], [0, 3]);
    assert!(is_pending(outlet.next()).await);
}

#[tokio::test(flavor = "multi_thread")]
async fn threads_tasks_and_sinks_share_one_small_capacity_without_loss() {
    let (inlet, outlet) = plain().capacity(2).split();
    for producer in 0..6 {
        let (inlet, mut numbers) = (inlet.clone(), producer * 2_000..(producer + 1) * 2_000);
        match producer % 3 {
            0 => drop(thread::spawn(move || numbers.try_for_each(|n| inlet.blocking_send(n)))),
            1 => drop(tokio::spawn(stream::iter(numbers).map(Ok).forward(inlet))),
            _ => drop(tokio::spawn(async move {
                for n in numbers {
                    inlet.send(n).await.unwrap();
                }
            })),
        }
    }
    drop(inlet);
    let mut got = items(outlet).await;
    got.sort_by_key(|n| n / 2_000);
    assert!(got.into_iter().eq(0..12_000));
}

#[tokio::test]
async fn blocking_send_panics_rather_than_block_a_runtime() {
    let (inlet, _outlet) = full();
    assert!(panic_message(|| inlet.blocking_send(1).unwrap()).contains("Cannot block"));
}

#[tokio::test(start_paused = true)]
async fn a_ready_sink_holds_its_place_until_it_sends_or_flushes() {
    let (mut first, outlet) = plain().capacity(1).split();
    let mut second = first.clone();
    poll_fn(|cx| first.poll_ready_unpin(cx)).await.unwrap();
    assert_eq!(second.pipe(9), Err(PipeError::Full(9)));
    let other = tokio::spawn(async move { second.feed(2).await });
    settle().await;
    assert!(!other.is_finished());
    first.close().await.unwrap();
    assert_eq!(items(outlet).await, [2]);
}

#[tokio::test(start_paused = true)]
async fn closing_the_sink_releases_that_clone_only() {
    let (mut closing, outlet) = plain().split();
    let staying = closing.clone();
    closing.close().await.unwrap();
    closing.done();
    assert_eq!(closing.feed(1).await, Err(PipeError::Closed(1)));
    assert_eq!(closing.clone().pipe(1), Err(PipeError::Closed(1)));
    (2..=2).for_each(staying.callback());
    assert_eq!(items(outlet).await, [2]);
}
