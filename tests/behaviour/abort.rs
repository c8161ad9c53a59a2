//! Aborting, cancelling, and holding a flow back.

use futures::{FutureExt, StreamExt};
use recipience::{CancellationToken, ErrorKind, Flow, plumbing, sink};

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn abort_drops_cached_items_and_pending_work_before_it_returns() {
    let (a, cached, busy) = (plain(), plain(), sleeping());
    let mut net = plumbing!(a => fork(cached, busy));
    net.a.pipe_all([50, 50, 50]).unwrap();
    next(&mut net.cached).await;

    net.flow.abort();
    assert!(net.a.pipe(1).unwrap_err().is_closed());
    assert_eq!(net.cached.dropped(), 2);
    for outlet in [&mut net.cached, &mut net.busy] {
        let (got, error) = drain(outlet).await;
        assert_eq!((got, origin(&error.unwrap())), (vec![], (ErrorKind::Aborted, "")));
    }
    assert_eq!(net.flow.await.unwrap_err().kind(), ErrorKind::Aborted);
    assert_eq!((net.cached.dropped(), net.busy.dropped(), live_tasks()), (2, 3, 0));
}

#[tokio::test(start_paused = true)]
async fn a_token_aborts_a_sleeping_flow_even_one_that_has_not_started() {
    for start in [true, false] {
        let (a, stuck, token) = (plain(), stuck_sink(), CancellationToken::new());
        let net = plumbing!(a => pipe(stuck); cancel = token.clone(); start = start);
        net.a.pipe(1).unwrap();
        settle().await;
        token.cancel();
        assert_eq!(within(net.flow.failed()).await.unwrap().kind(), ErrorKind::Aborted);
    }
}

#[tokio::test(start_paused = true)]
async fn a_token_that_is_cancelled_already_lets_nothing_run() {
    let ((a, read), b, token) = (endless(), plain(), CancellationToken::new());
    token.cancel();
    let net = plumbing!(a => pipe(b); cancel = token);
    assert_eq!(failure(net.b).await.1.kind(), ErrorKind::Aborted);
    assert_eq!(read.get(), 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_handle_aborts_a_flow_that_never_waits_while_another_task_awaits_it() {
    let ((a, read), discard) = (endless(), sink::each(drop));
    let flow = plumbing!(a => pipe(discard)).flow;
    let handle = flow.handle();
    let awaiting = tokio::spawn(flow);
    while read.get() == 0 {
        tokio::task::yield_now().await;
    }
    handle.abort();
    assert_eq!(within(awaiting).await.unwrap().unwrap_err().kind(), ErrorKind::Aborted);
}

#[tokio::test(start_paused = true)]
async fn abort_after_the_end_does_nothing() {
    let (a, b) = (plain(), plain());
    let mut net = plumbing!(a => pipe(b));
    (1..=2).for_each(net.a.callback());
    (&mut net.flow).await.unwrap();
    net.flow.abort();
    assert_eq!(items(net.b).await, [1, 2]);
    net.flow.await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_held_flow_keeps_items_and_endings_until_it_is_started_or_awaited() {
    for by_awaiting in [false, true] {
        let (a, b, c) = (plain(), plain(), plain());
        let mut net = plumbing!(a => fork(b, c); start = false);
        net.a.pipe(1).unwrap();
        net.a.error(Boom(2));
        assert!(is_pending(net.b.next()).await && is_pending(net.flow.failed()).await);
        if by_awaiting {
            net.flow.await.unwrap_err();
        } else {
            net.flow.start();
        }
        assert_eq!((failure(net.b).await.0, failure(net.c).await.0), (vec![1], vec![1]));
    }
}

#[tokio::test(start_paused = true)]
async fn dropping_a_flow_aborts_it_only_if_it_never_started() {
    for start in [true, false] {
        let (a, b) = (plain(), plain());
        let mut net = plumbing!(a => pipe(b); start = start);
        drop(net.flow);
        (1..=1).for_each(net.a.callback());
        let (got, error) = drain(&mut net.b).await;
        let expected = if start { (vec![1], None) } else { (vec![], Some(ErrorKind::Aborted)) };
        assert_eq!((got, error.map(|error| error.kind())), expected);
        settle().await;
        assert_eq!(live_tasks(), 0);
    }
}

#[test]
fn a_held_flow_can_be_wired_before_there_is_a_runtime() {
    let log = Log::new();
    let (a, store) = (plain(), log.sink());
    let net = plumbing!(a => pipe(store); start = false);
    (1..=2).for_each(net.a.callback());
    tokio::runtime::Runtime::new().unwrap().block_on(net.flow).unwrap();
    assert_eq!(log.get(), [1, 2]);
}

fn check_abort_without_a_runtime(abort: fn(&Flow)) {
    let (hooks, dropped) = (Counter::default(), Counter::default());
    let guard = dropped.guard();
    let (a, store, b) = (plain(), sink::each(move |_| guard.hold()), plain());
    let mut net = plumbing!(a => fork(store, b); start = false);
    net.a.on_close(hooks.hook());
    net.a.pipe(1).unwrap();

    abort(&net.flow);
    assert_eq!((hooks.get(), dropped.get()), (1, 1));
    assert_eq!((net.a.is_done(), net.a.dropped()), (true, 1));
    let heard = net.b.next().now_or_never().flatten().unwrap();
    assert_eq!(heard.unwrap_err().kind(), ErrorKind::Aborted);
    assert_eq!(net.flow.now_or_never().unwrap().unwrap_err().kind(), ErrorKind::Aborted);
}

#[test]
fn abort_tears_down_a_flow_that_is_held_outside_a_runtime() {
    check_abort_without_a_runtime(Flow::abort);
}

#[test]
fn a_handle_tears_down_a_flow_that_is_held_outside_a_runtime() {
    check_abort_without_a_runtime(|flow| flow.handle().abort());
}
