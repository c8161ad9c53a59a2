//! What the npm package `recipience` 0.4.8 does, case by case, and the two cases where we differ.

use futures::StreamExt;
use recipience::{Hub, Inlet, Plumbing, Recipience, plumbing};

use crate::support::*;

fn node() -> Recipience<i32> {
    Recipience::new()
}

fn unforked() -> (Inlet<i32>, Hub<i32>) {
    let plumbing = Plumbing::new();
    let (inlet, wire) = plumbing.inlet(node());
    let hub = wire.hub();
    plumbing.start().unwrap();
    (inlet, hub)
}

async fn pipe(inlet: &Inlet<i32>, values: &[i32]) {
    for &value in values {
        inlet.pipe(value).unwrap();
        settle().await;
    }
}

async fn done(inlet: &Inlet<i32>) {
    inlet.done();
    settle().await;
}

#[tokio::test(start_paused = true)]
async fn cache_then_live() {
    let (a, outlet) = node().split();
    pipe(&a, &[-2, -1]).await;
    let log = Log::new();
    let heard = log.clone();
    let listener = tokio::spawn(outlet.each(move |n| heard.push(n)));
    pipe(&a, &[0, 1]).await;
    assert_eq!((log.get(), listener.is_finished()), (vec![-2, -1, 0, 1], false));
}

#[tokio::test(start_paused = true)]
async fn cached_then_error() {
    let (a, outlet) = node().split();
    pipe(&a, &[1, 2]).await;
    a.error("boom");
    assert!(a.pipe(3).is_err());
    let (got, error) = failure(outlet).await;
    assert_eq!((got, error.source().unwrap().to_string()), (vec![1, 2], "boom".into()));
}

#[tokio::test(start_paused = true)]
async fn convert_then_done() {
    let (a, outlet) = node().convert(|n| n + 10).split();
    let listener = tokio::spawn(items(outlet));
    pipe(&a, &[1, 2, 3]).await;
    done(&a).await;
    assert_eq!(listener.await.unwrap(), [11, 12, 13]);
}

#[tokio::test(start_paused = true)]
async fn chain_converts() {
    let (a, b, c) =
        (node().convert(|n| n + 1), node().convert(|n| n * 10), node().convert(|n| n + 5));
    let net = plumbing!(a => pipe(b) => pipe(c));
    pipe(&net.a, &[1, 2, 3]).await;
    done(&net.a).await;
    assert_eq!(items(net.c).await, [25, 35, 45]);
}

#[tokio::test(start_paused = true)]
async fn readme_topology() {
    let (a, f, g) = (node(), node().convert(|n| n + 100), node().convert(|n| -n));
    let (p, q) = (node().convert(|n| n + 1), node().convert(|n| n * 2));
    let net = plumbing!(a => fork(f, g) => pipe(p) => pipe(q));
    let f = tokio::spawn(items(net.f));
    pipe(&net.a, &[1, 2]).await;
    let g = tokio::spawn(items(net.g));
    pipe(&net.a, &[3]).await;
    done(&net.a).await;
    let heard = [f.await.unwrap(), g.await.unwrap(), items(net.q).await];
    assert_eq!(heard, [[101, 102, 103], [-1, -2, -3], [4, 6, 8]]);
}

#[tokio::test(start_paused = true)]
async fn late_fork_misses_earlier() {
    let (a, hub) = unforked();
    pipe(&a, &[1, 2]).await;
    let f = hub.fork(node());
    settle().await;
    let g = hub.fork(node());
    pipe(&a, &[3]).await;
    done(&a).await;
    assert_eq!((items(f).await, items(g).await), (vec![1, 2, 3], vec![3]));
}

#[tokio::test(start_paused = true)]
async fn first_fork_after_done() {
    let (a, hub) = unforked();
    pipe(&a, &[1, 2]).await;
    done(&a).await;
    assert_eq!(items(hub.fork(node())).await, [1, 2]);
}

#[tokio::test(start_paused = true)]
async fn start_false_holds() {
    let (a, f) = (node(), node());
    let mut net = plumbing!(a => fork(f); start = false);
    pipe(&net.a, &[1, 2]).await;
    done(&net.a).await;
    assert!(is_pending(net.f.next()).await);
}

/// In JavaScript the second error replaces the first.
#[tokio::test(start_paused = true)]
async fn second_error() {
    let (a, outlet) = node().split();
    pipe(&a, &[1]).await;
    a.error("first");
    a.error("second");
    let (got, error) = failure(outlet).await;
    assert_eq!((got, error.source().unwrap().to_string()), (vec![1], "first".into()));
}

/// In JavaScript the late fork waits for ever.
#[tokio::test(start_paused = true)]
async fn fork_after_flow_ended() {
    let (a, hub) = unforked();
    let f = hub.fork(node());
    pipe(&a, &[1]).await;
    done(&a).await;
    let g = hub.fork(node());
    assert_eq!((items(f).await, items(g).await), (vec![1], vec![]));
}
