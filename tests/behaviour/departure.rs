//! A listener that leaves is no failure, and what fed only that listener closes.

use recipience::{PipeError, plumbing, source};

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn a_node_closes_only_when_its_last_branch_has_gone() {
    let (a, middle, b, c, hooks) = (plain(), plain(), plain(), plain(), Counter::default());
    let mut net = plumbing!(a => pipe(middle) => fork(b, c));
    net.a.on_close(hooks.hook());
    drop(net.b);
    assert!(is_pending(net.a.closed()).await);
    net.a.pipe(1).unwrap();
    assert_eq!((next(&mut net.c).await, hooks.get()), (1, 0));

    drop(net.c);
    within(net.a.closed()).await;
    assert_eq!(net.a.pipe(2), Err(PipeError::Closed(2)));
    net.flow.await.unwrap();
    assert_eq!((hooks.get(), live_tasks()), (1, 0));
}

#[tokio::test(start_paused = true)]
async fn a_pending_source_is_dropped_when_its_listener_leaves() {
    let dropped = Counter::default();
    let guard = dropped.guard();
    let never = source::stream(futures::stream::poll_fn(move |_| {
        guard.hold();
        std::task::Poll::<Option<u32>>::Pending
    }));
    let b = sleeping();
    let net = plumbing!(never => pipe(b));
    settle().await;
    drop(net.b);
    within(net.flow).await.unwrap();
    assert_eq!(dropped.get(), 1);
}

#[test]
fn what_a_leaving_listener_did_not_read_counts_as_dropped() {
    let (inlet, mut outlet) = plain().split();
    let hooks = Counter::default();
    inlet.on_close(hooks.hook());
    inlet.pipe_all(0..5).unwrap();
    futures::executor::block_on(futures::StreamExt::next(&mut outlet));
    inlet.pipe(5).unwrap();
    drop(outlet);
    assert_eq!((inlet.dropped(), hooks.get()), (5, 1));
}

#[tokio::test(start_paused = true)]
async fn a_hook_runs_on_the_listening_side_or_at_once_if_it_comes_late() {
    let (inlet, mut outlet) = plain().split();
    let hooks = Counter::default();
    inlet.on_close(hooks.hook());
    inlet.done();
    within(inlet.closed()).await;
    assert_eq!(hooks.get(), 0);
    drain(&mut outlet).await;
    assert_eq!(hooks.get(), 1);
    inlet.on_close(hooks.hook());
    drop(outlet);
    assert_eq!(hooks.get(), 2);
}

#[tokio::test(start_paused = true)]
async fn dropping_the_outlet_of_an_async_node_ends_its_task() {
    let (inlet, outlet) = sleeping().split();
    inlet.pipe_all([50, 50]).unwrap();
    settle().await;
    assert_eq!(live_tasks(), 1);
    drop(outlet);
    settle().await;
    assert_eq!((live_tasks(), inlet.dropped(), inlet.is_done()), (0, 2, true));
}
