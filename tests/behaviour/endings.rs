//! `done`, `error`, dropped inlets, and what a listener sees of them.

use std::{io, thread};

use futures::StreamExt;
use futures::stream::FusedStream;
use recipience::{Error, ErrorKind, PipeError, plumbing, sink};

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn the_first_ending_wins_and_later_items_are_handed_back() {
    let (inlet, outlet) = plain().split();
    inlet.pipe(1).unwrap();
    inlet.clone().done();
    inlet.error("too late");
    assert_eq!(inlet.pipe(2), Err(PipeError::Closed(2)));
    assert!(inlet.is_done());
    assert_eq!(items(outlet).await, [1]);

    let (inlet, outlet) = plain().split();
    inlet.error(Boom(1));
    inlet.done();
    assert_eq!(failure(outlet).await.1.downcast_ref(), Some(&Boom(1)));
}

#[tokio::test(start_paused = true)]
async fn items_come_first_then_the_error_once_then_none_for_ever() {
    let (inlet, mut outlet) = plain().split();
    inlet.pipe_result(Ok::<_, Boom>(1)).unwrap();
    inlet.pipe_result(Err(Boom(2))).unwrap();
    assert_eq!(next(&mut outlet).await, 1);
    assert!(!outlet.is_done() && !outlet.is_terminated());
    assert_eq!(origin(&outlet.next().await.unwrap().unwrap_err()), (ErrorKind::Source, "u32"));
    assert!(outlet.is_done() && !outlet.is_terminated());
    for _ in 0..1_000 {
        assert!(outlet.next().await.is_none());
        assert!(outlet.is_terminated());
    }
}

#[tokio::test(start_paused = true)]
async fn a_select_loop_sees_none_however_the_stream_ends() {
    for fails in [false, true] {
        for node in [plain(), plain().convert(|n| n), sleeping(), plain().through(|input| input)] {
            let (inlet, mut outlet) = node.split();
            inlet.pipe(1).unwrap();
            if fails {
                inlet.error(Boom(2));
            }
            drop(inlet);
            let mut seen = Vec::new();
            loop {
                futures::select! {
                    item = outlet.next() => match item {
                        Some(item) => seen.push(item.ok()),
                        None => break,
                    },
                    complete => panic!("it was terminated after {seen:?}, before it gave `None`"),
                }
            }
            assert_eq!(seen, if fails { vec![Some(1), None] } else { vec![Some(1)] });
            assert!(outlet.is_terminated());
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_error_of_an_abort_or_of_recv_many_does_not_terminate_the_stream_either() {
    for in_batches in [false, true] {
        let (a, b) = (plain(), plain());
        let mut net = plumbing!(a => pipe(b));
        net.flow.abort();
        if in_batches {
            net.b.recv_many(&mut Vec::new(), 9).await.unwrap_err();
        } else {
            net.b.next().await.unwrap().unwrap_err();
        }
        assert!(!net.b.is_terminated());
        assert!(net.b.next().await.is_none() && net.b.is_terminated());
    }
}

#[tokio::test(start_paused = true)]
async fn an_outlet_is_done_when_nothing_is_left_to_receive() {
    let (inlet, mut outlet) = plain().convert(|n| n).split();
    inlet.pipe(1).unwrap();
    inlet.done();
    assert!(!outlet.is_done());
    next(&mut outlet).await;
    assert!(outlet.is_done());
}

#[tokio::test(start_paused = true)]
async fn only_the_last_dropped_inlet_ends_the_stream() {
    let (inlet, mut outlet) = plain().split();
    let callback = inlet.clone().callback();
    drop(inlet);
    assert!(is_pending(outlet.next()).await);
    callback(1);
    drop(callback);
    assert_eq!(items(outlet).await, [1]);
}

#[tokio::test(start_paused = true)]
async fn a_result_callback_ends_at_its_first_error_and_counts_what_follows() {
    let (inlet, mut outlet) = plain().split();
    [Ok(1), Err(Boom(2)), Ok(3)].into_iter().for_each(inlet.result_callback());
    let (items, error) = drain(&mut outlet).await;
    assert_eq!((items, outlet.dropped()), (vec![1], 1));
    assert_eq!(error.unwrap().downcast_ref(), Some(&Boom(2)));
}

#[tokio::test(start_paused = true)]
async fn an_inlet_dropped_by_a_panic_taints_the_ending_while_others_go_on() {
    let (inlet, outlet) = plain().split();
    let doomed = inlet.clone();
    let producer = thread::spawn(move || {
        doomed.pipe(1).unwrap();
        explode("producer");
    });
    producer.join().unwrap_err();
    inlet.pipe(2).unwrap();
    drop(inlet);
    let (items, error) = failure(outlet).await;
    assert_eq!((items, error.kind()), (vec![1, 2], ErrorKind::Panic));
}

#[tokio::test(start_paused = true)]
async fn a_panicking_task_taints_the_ending_too() {
    let (inlet, outlet) = plain().split();
    tokio::spawn(async move {
        inlet.send(1).await.unwrap();
        explode("producer");
    });
    assert_eq!(failure(outlet).await.1.kind(), ErrorKind::Panic);
}

#[tokio::test(start_paused = true)]
async fn require_done_tells_a_producer_that_left_from_one_that_finished() {
    let (inlet, outlet) = plain().require_done().split();
    (1..=2).for_each(inlet.callback());
    let (got, error) = failure(outlet).await;
    assert_eq!((got, origin(&error)), (vec![1, 2], (ErrorKind::Aborted, "u32")));

    let (a, b) = (plain().require_done(), plain().require_done());
    let net = plumbing!(a => pipe(b));
    net.a.done();
    drop(net.a);
    net.flow.await.unwrap();
}

#[test]
fn a_runtime_that_shuts_down_is_an_error_after_what_was_delivered() {
    let runtime = || {
        tokio::runtime::Builder::new_current_thread()
            .enable_time()
            .start_paused(true)
            .build()
            .unwrap()
    };
    let (first, second) = (runtime(), runtime());
    let (inlet, outlet, flow) = first.block_on(async {
        let (a, b) = (plain(), sleeping());
        let net = plumbing!(a => pipe(b));
        net.a.pipe_all([0, 50]).unwrap();
        settle().await;
        (net.a, net.b, net.flow)
    });
    drop(first);
    assert!(inlet.is_done());
    let (items, error) = second.block_on(failure(outlet));
    assert_eq!(
        (items, error.to_string()),
        (vec![0], "aborted: the tokio runtime shut down".into())
    );
    assert_eq!(second.block_on(flow).unwrap_err().kind(), ErrorKind::Aborted);
}

#[tokio::test(start_paused = true)]
async fn a_panic_in_a_convert_is_an_error_even_without_a_flow() {
    let (inlet, outlet) = plain().convert(|n| if n == 2 { explode("two") } else { n }).split();
    inlet.pipe_all(1..=3).unwrap();
    let (items, error) = failure(outlet).await;
    assert_eq!((items, error.to_string()), (vec![1], "`u32` panicked: two".into()));
    assert_eq!((inlet.is_done(), inlet.dropped()), (true, 2));
}

#[tokio::test(start_paused = true)]
async fn a_sink_that_only_panics_compiles_and_is_named() {
    let (a, unfinished) = (plain(), sink::each(|_| explode("not yet")));
    let net = plumbing!(a => pipe(unfinished));
    net.a.pipe(1).unwrap();
    assert_eq!(origin(&net.flow.await.unwrap_err()), (ErrorKind::Panic, "unfinished"));
}

#[tokio::test(start_paused = true)]
async fn an_error_names_its_node_on_one_line_and_keeps_its_cause() {
    let (inlet, outlet) = failing_at(1).meta("name", "a\nb\u{1b}").split();
    inlet.pipe(1).unwrap();
    let error = failure(outlet).await.1;
    assert_eq!(error.to_string(), r"convert in `a\nb\u{1b}` failed: boom at 1");
    assert_eq!(error.node(), Some("a\nb\u{1b}"));
    assert_eq!(std::error::Error::source(&error).unwrap().downcast_ref(), Some(&Boom(1)));

    let error = Error::from(io::Error::from(io::ErrorKind::NotFound));
    assert_eq!((error.kind(), error.node()), (ErrorKind::Other, None));
    assert_eq!(error.downcast_ref::<io::Error>().unwrap().kind(), io::ErrorKind::NotFound);
}

#[tokio::test(start_paused = true)]
async fn a_listeners_own_error_ends_its_listening() {
    let check = |n| if n < 2 { Ok(()) } else { Err(Boom(n)) };
    for is_async in [false, true] {
        let (inlet, outlet) = plain().split();
        inlet.pipe_all(0..5).unwrap();
        let error = if is_async {
            outlet.each_async(async |n| check(n)).await
        } else {
            outlet.each(check).await
        };
        assert_eq!(error.unwrap_err().to_string(), "sink `u32` failed: boom at 2");
        assert_eq!((inlet.is_done(), inlet.dropped()), (true, 2));
    }
}

#[test]
fn errors_convert_for_the_question_mark() {
    assert_eq!(Error::from(PipeError::Full("item")).downcast_ref(), Some(&PipeError::Full(())));
    let ours = Error::from(io::Error::from(io::ErrorKind::NotFound));
    assert_eq!(io::Error::from(ours).kind(), io::ErrorKind::NotFound);
    assert_eq!(io::Error::from(Error::other(Boom(1))).to_string(), "boom at 1");
}
