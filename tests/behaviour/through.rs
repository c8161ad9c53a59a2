//! The generator stage.

use async_stream::try_stream;
use futures::{StreamExt, TryStreamExt, future, stream};
use recipience::{Error, ErrorKind, Flow, NodeState, Outlet, Recipience, plumbing, source};

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn a_generator_may_yield_any_number_of_items_and_flush_at_the_end() {
    let node = source::iter([2, 0, 1]).through(|input| {
        try_stream! {
            for await count in input {
                for n in 0..count? {
                    yield n;
                }
            }
            yield 99;
        }
    });
    assert_eq!(items(node.into_outlet()).await, [0, 1, 0, 99]);
}

#[tokio::test(start_paused = true)]
async fn its_own_error_is_a_convert_error_with_the_nodes_name() {
    let (a, limit) = (
        source::iter(0..9),
        plain().through(|input| {
            input
                .and_then(|n| future::ready(if n < 2 { Ok(n) } else { Err(Error::other(Boom(n))) }))
        }),
    );
    let (got, error) = failure(plumbing!(a => pipe(limit)).limit).await;
    assert_eq!((got, origin(&error)), (vec![0, 1], (ErrorKind::Convert, "limit")));
    assert_eq!(error.downcast_ref(), Some(&Boom(2)));
}

#[tokio::test(start_paused = true)]
async fn an_upstream_error_fails_the_node_even_if_the_stage_swallows_or_replaces_it() {
    let swallowing = plain().through(|input| input.filter(|item| future::ready(item.is_ok())));
    let replacing = plain().through(|input| input.map_err(|_| Error::other("something else")));
    for stage in [swallowing, replacing] {
        let a = plain();
        let net = plumbing!(a => pipe(stage));
        net.a.pipe(1).unwrap();
        net.a.error(Boom(2));
        let (got, error) = failure(net.stage).await;
        assert_eq!((got, origin(&error)), (vec![1], (ErrorKind::Source, "a")));
    }
}

#[tokio::test(start_paused = true)]
async fn a_stage_that_ends_early_closes_the_source() {
    let ((a, _), first) = (endless(), plain().through(|input| input.take(3)));
    let net = plumbing!(a => pipe(first));
    within(net.flow).await.unwrap();
    assert_eq!(items(net.first).await, [0, 1, 2]);
}

#[tokio::test(start_paused = true)]
async fn a_stage_that_ignores_everything_cannot_hang_an_abort() {
    let (a, deaf) = (plain(), plain().through(|input| stream::pending().chain(input)));
    let net = plumbing!(a => pipe(deaf));
    settle().await;
    net.flow.abort();
    assert_eq!(within(net.flow).await.unwrap_err().kind(), ErrorKind::Aborted);
}

#[tokio::test(start_paused = true)]
async fn a_panic_in_the_closure_itself_is_the_nodes_error() {
    let (_inlet, outlet) = plain().through(|_| -> Outlet<u32> { explode("at once") }).split();
    assert_eq!(failure(outlet).await.1.kind(), ErrorKind::Panic);
}

#[tokio::test(start_paused = true)]
async fn earlier_calls_make_progress_while_the_stage_is_not_reading() {
    let finished = Counter::default();
    let counter = finished.clone();
    let node = plain().concurrency(3).convert_async(move |n| {
        let guard = counter.guard();
        async move {
            sleep(n.into()).await;
            guard.hold();
        }
    });
    let (inlet, _outlet) = node.through(|input| stream::pending().chain(input)).split();
    inlet.pipe_all([1, 2, 3]).unwrap();
    sleep(4).await;
    assert_eq!(finished.get(), 3);
}

#[tokio::test(start_paused = true)]
async fn the_input_may_be_read_by_another_task() {
    let node = sleeping().through(|input| {
        stream::once(async {
            tokio::spawn(input.try_fold(0, async |sum, n| Ok(sum + n))).await.unwrap()
        })
    });
    let (inlet, outlet) = node.split();
    (1..=4).for_each(inlet.callback());
    assert_eq!(items(outlet).await, [10]);
}

fn in_fives() -> Recipience<u32, Vec<u32>> {
    plain().through(|input| input.try_chunks(5).map_err(|error| error.1))
}

fn state_and_dropped(flow: &Flow, node: &str) -> (NodeState, u64) {
    let stats = flow.stats();
    let node = stats.node(node).unwrap();
    (node.state(), node.dropped())
}

#[tokio::test(start_paused = true)]
async fn what_it_read_since_its_last_output_is_dropped_when_it_is_cut_short() {
    for ending in ["error", "fail_fast", "abort", "departure"] {
        let (a, fives, other, out) = (plain(), in_fives(), plain(), plain());
        let fail_fast = ending == "fail_fast";
        let mut net = plumbing!(a => pipe(fives); other => pipe(out); fail_fast = fail_fast);
        net.a.pipe_all(1..=7).unwrap();
        assert_eq!(next(&mut net.fives).await, [1, 2, 3, 4, 5]);
        settle().await;
        match ending {
            "error" => net.a.error(Boom(8)),
            "fail_fast" => net.other.error(Boom(8)),
            "abort" => net.flow.abort(),
            _ => drop(net.fives),
        }
        net.other.done();
        assert_eq!(within(&mut net.flow).await.is_ok(), ending == "departure");
        assert_eq!(state_and_dropped(&net.flow, "fives").1, 2, "{ending}");
    }
}

#[tokio::test(start_paused = true)]
async fn what_it_read_since_its_last_output_is_dropped_when_it_fails_by_itself() {
    for by_panic in [false, true] {
        let check = move |n| match n {
            8 if by_panic => explode("on purpose"),
            8 => future::err(Error::other(Boom(n))),
            _ => future::ok(n),
        };
        let fives =
            plain().through(move |input| input.and_then(check).try_chunks(5).map_err(|e| e.1));
        let a = plain();
        let mut net = plumbing!(a => pipe(fives));
        net.a.pipe_all(1..=8).unwrap();
        assert_eq!(drain(&mut net.fives).await.0, [[1, 2, 3, 4, 5]]);
        assert_eq!(state_and_dropped(&net.flow, "fives"), (NodeState::Failed, 3));
    }
}

#[tokio::test(start_paused = true)]
async fn a_stage_that_stands_alone_counts_what_it_held_too() {
    let (inlet, mut outlet) = in_fives().split();
    inlet.pipe_all(1..=7).unwrap();
    inlet.error(Boom(8));
    assert_eq!((drain(&mut outlet).await.0.len(), outlet.dropped()), (1, 2));
}

#[tokio::test(start_paused = true)]
async fn nothing_is_dropped_after_a_good_ending_or_right_after_an_output() {
    let (inlet, mut outlet) =
        plain().through(|input| input.try_filter(|&n| future::ready(n < 3))).split();
    (1..=7).for_each(inlet.callback());
    assert_eq!((drain(&mut outlet).await.0, outlet.dropped()), (vec![1, 2], 0));

    let (inlet, mut outlet) = in_fives().split();
    inlet.pipe_all(1..=10).unwrap();
    inlet.error(Boom(11));
    assert_eq!((drain(&mut outlet).await.0.len(), outlet.dropped()), (2, 0));
}

#[tokio::test(start_paused = true)]
async fn an_upstream_error_shows_the_stage_as_interrupted_whatever_it_does_with_it() {
    let passing = plain().through(|input| input);
    let swallowing = plain().through(|input| input.filter(|item| future::ready(item.is_ok())));
    let replacing = plain().through(|input| input.map_err(|_| Error::other("something else")));
    for stage in [passing, swallowing, replacing] {
        let a = plain();
        let mut net = plumbing!(a => pipe(stage));
        net.a.pipe(1).unwrap();
        net.a.error(Boom(2));
        drain(&mut net.stage).await;
        assert_eq!(state_and_dropped(&net.flow, "a"), (NodeState::Failed, 0));
        assert_eq!(state_and_dropped(&net.flow, "stage"), (NodeState::Interrupted, 0));
    }
}

#[tokio::test]
async fn its_input_may_be_read_on_a_plain_thread_after_a_step_that_needs_the_runtime() {
    let napping = plain().convert_async(async |n| {
        settle().await;
        n
    });
    let node = napping.rate_limit(1, std::time::Duration::from_millis(1)).through(|input| {
        let (results, outlet) = plain().split();
        std::thread::spawn(move || input.blocking_iter().for_each(results.result_callback()));
        outlet
    });
    let (inlet, outlet) = node.split();
    (0..20).for_each(inlet.callback());
    assert!(items(outlet).await.into_iter().eq(0..20));
}
