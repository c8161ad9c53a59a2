//! Converts on the blocking pool.

use std::sync::{Arc, Barrier, Mutex, mpsc};

use futures::FutureExt;
use recipience::{ErrorKind, plumbing};
use tokio::sync::Notify;

use crate::support::*;

#[tokio::test]
async fn calls_run_side_by_side_and_keep_their_order() {
    // Each call returns only when two others are running too.
    let together = Barrier::new(3);
    let node = plain().concurrency(3).convert_blocking(move |n| {
        together.wait();
        n
    });
    let (inlet, outlet) = node.split();
    (0..30).for_each(inlet.callback());
    assert!(items(outlet).await.into_iter().eq(0..30));
}

#[tokio::test]
async fn no_more_calls_run_than_concurrency_says() {
    let (began, ended) = (Counter::default(), Counter::default());
    let node = plain().concurrency(2).unordered().convert_blocking(move |_| {
        began.bump();
        let _until_return = ended.guard();
        std::thread::yield_now();
        began.get().saturating_sub(ended.get())
    });
    let (inlet, outlet) = node.split();
    (0..500).for_each(inlet.callback());
    let running = items(outlet).await;
    assert_eq!(running.len(), 500);
    assert!(running.iter().all(|&calls| calls <= 2), "{running:?}");
}

#[tokio::test]
async fn an_aborted_flow_resolves_only_after_a_running_call_has_returned() {
    let (release, released) = mpsc::channel::<()>();
    let (released, entered, dropped) =
        (Mutex::new(released), Arc::new(Notify::new()), Counter::default());
    let (enter, guard) = (Arc::clone(&entered), dropped.guard());
    let a = plain().convert_blocking(move |_| {
        guard.hold();
        enter.notify_one();
        released.lock().unwrap().recv().unwrap();
    });
    let b = recipience::Recipience::new();
    let mut net = plumbing!(a => pipe(b));
    net.a.pipe(1).unwrap();
    entered.notified().await;

    net.flow.abort();
    while live_tasks() > 0 {
        tokio::task::yield_now().await;
    }
    assert!((&mut net.flow).now_or_never().is_none());
    release.send(()).unwrap();
    assert_eq!(within(net.flow).await.unwrap_err().kind(), ErrorKind::Aborted);
    assert_eq!(dropped.get(), 1);
}

#[tokio::test]
async fn no_call_begins_after_one_has_failed() {
    let calls = Log::new();
    let log = calls.clone();
    let node = plain().try_convert_blocking(move |n| {
        log.push(n);
        if n == 20 { Err(Boom(n)) } else { Ok(n) }
    });
    let (inlet, outlet) = node.split();
    (0..99).for_each(inlet.callback());
    assert!(failure(outlet).await.0.into_iter().eq(0..20));
    assert!(calls.get().into_iter().eq(0..=20));
}

#[tokio::test]
async fn a_capacity_is_kept_while_a_call_blocks() {
    let (release, released) = mpsc::channel::<()>();
    let released = Mutex::new(released);
    let b = plain().capacity(2).convert_blocking(move |_| released.lock().unwrap().recv());
    let a = plain();
    let net = plumbing!(a => pipe(b));
    net.a.pipe_all(0..99).unwrap();
    for _ in 0..100 {
        tokio::task::yield_now().await;
    }
    assert_eq!(net.flow.stats().node("b").unwrap().items_in(), 1 + 2);
    drop(release);
}
