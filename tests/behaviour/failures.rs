//! How a failure travels, and which error the flow gives.

use futures::StreamExt;
use recipience::{ErrorKind, Recipience, plumbing, sink};

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn a_failure_travels_down_its_own_branch_and_the_others_go_on() {
    let (a, bad, below, good) = (plain(), failing_at(2), plain(), plain());
    let mut net = plumbing!(a => fork(bad => pipe(below)) => pipe(good));
    net.a.pipe_all(1..=3).unwrap();
    let error = within(net.flow.failed()).await.unwrap();
    assert_eq!(origin(&error), (ErrorKind::Convert, "bad"));
    assert!(is_pending(&mut net.flow).await);

    (4..=5).for_each(net.a.callback());
    let (before, error) = failure(net.below).await;
    assert_eq!((before, origin(&error)), (vec![1], (ErrorKind::Convert, "bad")));
    assert_eq!(items(net.good).await, [1, 2, 3, 4, 5]);
    assert_eq!(net.flow.await.unwrap_err().downcast_ref(), Some(&Boom(2)));
}

#[tokio::test(start_paused = true)]
async fn fail_fast_ends_the_others_at_once_with_the_same_error() {
    let (a, bad, below, stuck, slow) =
        (plain(), failing_at(2), sleeping(), stuck_sink(), sleeping());
    let net = plumbing!(a => fork(bad => pipe(below), stuck, slow); fail_fast = true);
    net.a.pipe_all([9, 2]).unwrap();
    settle().await;
    assert!(net.a.is_done());

    let (got, error) = failure(net.slow).await;
    assert_eq!((got, error.downcast_ref()), (vec![], Some(&Boom(2))));
    assert_eq!(failure(net.below).await.0, [9], "its own branch still delivers what came first");
    assert_eq!(origin(&within(net.flow).await.unwrap_err()), (ErrorKind::Convert, "bad"));
    assert_eq!(net.stuck.dropped(), 2);
}

#[tokio::test(start_paused = true)]
async fn fail_fast_never_lets_a_halted_input_of_a_merge_look_complete() {
    let (bad, other, joined) = (failing_at(2), plain(), plain());
    let first_only = sleeping().through(|input| input.take(1));
    let net = plumbing!(bad => pipe(first_only); merge(first_only, other) => pipe(joined); fail_fast = true);
    net.bad.pipe_all([1, 2]).unwrap();
    let (got, error) = failure(net.joined).await;
    assert_eq!((got, origin(&error)), (vec![1], (ErrorKind::Convert, "bad")));
}

#[tokio::test(start_paused = true)]
async fn a_producers_error_is_known_at_once_even_behind_a_backlog() {
    let (a, full) = (plain(), plain().capacity(1));
    let net = plumbing!(a => pipe(full));
    net.a.pipe_all(0..9).unwrap();
    settle().await;
    net.a.error(Boom(9));
    assert_eq!(origin(&within(net.flow.failed()).await.unwrap()), (ErrorKind::Source, "a"));
    assert_eq!(failure(net.full).await.0.len(), 9);
}

#[tokio::test(start_paused = true)]
async fn an_error_that_no_listener_stayed_for_is_still_the_flows() {
    let (a, full) = (plain(), plain().capacity(1));
    let net = plumbing!(a => pipe(full));
    net.a.pipe_all(0..9).unwrap();
    net.a.error(Boom(9));
    drop(net.full);
    assert_eq!(net.flow.await.unwrap_err().downcast_ref(), Some(&Boom(9)));
}

#[tokio::test(start_paused = true)]
async fn an_error_that_teardown_causes_never_hides_the_real_one() {
    let (a, store) = (plain().require_done(), sink::each(|n| Err(Boom(n))));
    let net = plumbing!(a => pipe(store));
    net.a.on_close(|| explode("in a hook"));
    net.a.pipe(1).unwrap();
    net.a.closed().await;
    net.a.error("the stream was closed");
    net.flow.abort();
    assert_eq!(origin(&net.flow.await.unwrap_err()), (ErrorKind::Sink, "store"));
}

#[tokio::test(start_paused = true)]
async fn a_panic_in_a_hook_is_an_error_and_the_other_hooks_run() {
    let (a, b, hooks) = (plain(), plain(), Counter::default());
    let net = plumbing!(a => pipe(b));
    net.a.on_close(|| explode("in a hook"));
    net.a.on_close(hooks.hook());
    drop(net.b);
    assert_eq!(origin(&net.flow.await.unwrap_err()), (ErrorKind::Panic, "a"));
    assert_eq!(hooks.get(), 1);
}

#[tokio::test(start_paused = true)]
async fn a_panic_in_a_clone_fails_the_node_that_forks() {
    struct Brittle;
    impl Clone for Brittle {
        fn clone(&self) -> Self {
            explode("in a clone")
        }
    }
    let (a, b, c) = (Recipience::<Brittle>::new(), Recipience::new(), Recipience::new());
    let net = plumbing!(a => fork(b, c));
    net.a.pipe(Brittle).unwrap();
    assert_eq!(origin(&failure(net.c).await.1), (ErrorKind::Panic, "a"));
    assert_eq!(net.a.dropped(), 1);
}

#[tokio::test(start_paused = true)]
async fn failed_gives_none_when_the_flow_ends_well() {
    let (a, b) = (plain(), plain());
    let net = plumbing!(a => pipe(b));
    assert!(is_pending(net.flow.failed()).await);
    net.a.done();
    assert!(within(net.flow.failed()).await.is_none());
}

#[tokio::test(start_paused = true)]
async fn an_error_is_on_record_before_anything_can_react_to_the_closing() {
    let behind_a_pending_call = plain().concurrency(2).try_convert_async(async |n| {
        sleep(if n == 0 { 50 } else { 0 }).await;
        if n == 1 { Err(Boom(n)) } else { Ok(n) }
    });
    let blocking = plain().try_convert_blocking(|n| if n == 1 { Err(Boom(n)) } else { Ok(n) });
    for a in [failing_at(1), behind_a_pending_call, blocking, failing_at(1).through(|input| input)]
    {
        let b = plain();
        let net = plumbing!(a => pipe(b));
        let flow = net.flow.handle();
        net.a.on_close(move || flow.abort());
        net.a.pipe_all(0..2).unwrap();
        assert_eq!(net.flow.await.unwrap_err().downcast_ref(), Some(&Boom(1)));
    }
}

#[tokio::test(start_paused = true)]
async fn the_first_error_is_the_first_in_time_wherever_its_node_stands() {
    for then_abort in [false, true] {
        let (a, b, both) = (plain(), plain(), plain());
        let net = plumbing!(merge(a, b) => pipe(both));
        net.b.error("first");
        net.a.error("second");
        if then_abort {
            net.flow.abort();
        } else {
            assert_eq!(failure(net.both).await.1.node(), Some("b"));
        }
        assert_eq!(net.flow.await.unwrap_err().node(), Some("b"));
    }
}

#[tokio::test(start_paused = true)]
async fn fail_fast_acts_before_another_branch_can_take_a_step() {
    let log = Log::new();
    let (a, store, bad, out) = (plain(), log.sink(), plain(), plain());
    let net = plumbing!(a => pipe(store); bad => pipe(out); fail_fast = true);
    net.bad.error(Boom(0));
    (0..9).for_each(net.a.callback());
    net.flow.await.unwrap_err();
    assert_eq!(log.get(), []);
}
