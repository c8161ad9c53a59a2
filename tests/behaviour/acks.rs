//! A token comes when its item is handled: never earlier, and not much later.

use std::future::pending;
use std::mem::take;

use futures::{StreamExt, TryStreamExt};
use recipience::op::{Emitter, Flush, Hold, Operator};
use recipience::{BoxError, ErrorKind, Overflow, Plumbing, Recipience, Wire, sink, source};
use tokio::io::{AsyncReadExt, BufWriter};

use crate::support::*;

/// Puts an `ack` on the wire, and logs its tokens.
fn acked(wire: &Wire<'_, u32>) -> Log<u32> {
    let log = Log::new();
    wire.ack(|&n| n).pipe(log.sink().name("acks"));
    log
}

fn up_to(end: u32) -> Vec<u32> {
    (0..end).collect()
}

fn sink_failing_at(bad: u32) -> sink::Sink<u32> {
    sink::each(move |n| if n == bad { Err(Boom(n)) } else { Ok(()) }).name("store")
}

fn sink_stuck_at(stuck: u32) -> sink::Sink<u32> {
    sink::each_async(move |n| async move {
        if n == stuck {
            pending().await
        }
    })
    .name("store")
}

/// Each wiring has a sink that gets every item or its error, and ends with `last`.
type Wiring = fn(Wire<'_, u32>, fn(u32) -> sink::Sink<u32>, u32);

const WIRINGS: &[(&str, Wiring)] = &[
    ("a sink", |wire, last, n| wire.pipe(last(n))),
    ("a fork", |wire, last, n| wire.fork(sink::each(drop)).pipe(last(n))),
    ("a filter", |wire, last, n| wire.pipe(plain().filter(|n| n % 7 != 2)).pipe(last(n))),
    ("a parallel filter", |wire, last, n| {
        wire.pipe(plain().filter(|n| n % 7 != 2).parallel()).pipe(last(n));
    }),
    ("a flat_map", |wire, last, n| {
        wire.pipe(plain().flat_map(|n| [9_999, n, 9_999])).pipe(last(n))
    }),
    ("a route", |wire, last, n| {
        let [even, odd] = by_remainder(wire);
        even.pipe(last(n));
        odd.pipe(sink::each(drop));
    }),
    ("a catch", |wire, last, n| {
        let even = |n| if n % 2 == 0 { Err(Boom(n)) } else { Ok(n) };
        let (odd, errors) = wire.pipe_catching(plain().try_convert(even));
        odd.pipe(sink::each(drop));
        let number = |error: recipience::Error| error.downcast_ref::<Boom>().unwrap().0;
        errors.pipe(Recipience::new().convert(number)).pipe(last(n));
    }),
    ("async calls", |wire, last, n| {
        wire.pipe(plain().convert_async(async |n| n).concurrency(8)).pipe(last(n));
    }),
    ("blocking calls", |wire, last, n| {
        wire.pipe(plain().convert_blocking(|n| n).concurrency(2)).pipe(last(n));
    }),
    ("another flow", |wire, last, n| {
        let (inlet, (), _flow) = below_inlet(|wire| wire.pipe(last(n)));
        wire.pipe(sink::inlet(inlet));
    }),
];

#[tokio::test(start_paused = true)]
async fn every_token_comes_once_and_in_order_before_a_good_ending() {
    for (name, wire_up) in WIRINGS {
        let (tokens, flow) = below(source::iter(0..1_000), |wire| {
            let tokens = acked(&wire);
            wire_up(wire, sink_failing_at, u32::MAX);
            tokens
        });
        within(flow).await.unwrap();
        assert_eq!(tokens.get(), up_to(1_000), "{name}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_failure_gives_just_the_tokens_before_it_and_then_the_error() {
    for (name, wire_up) in WIRINGS {
        let (tokens, flow) = below(source::iter(0..), |wire| {
            let tokens = wire.ack(|&n| n).outlet();
            wire_up(wire, sink_failing_at, 500);
            tokens
        });
        let (tokens, error) = failure(tokens).await;
        assert_eq!(tokens, up_to(500), "{name}");
        assert_eq!(origin(&error), (ErrorKind::Sink, "store"), "{name}");
        assert_eq!(origin(&within(flow).await.unwrap_err()), (ErrorKind::Sink, "store"), "{name}");
    }
}

#[tokio::test(start_paused = true)]
async fn tokens_stop_at_an_item_that_is_stuck() {
    for (name, wire_up) in WIRINGS {
        let (tokens, flow) = below(source::iter(0..1_000), |wire| {
            let tokens = acked(&wire);
            wire_up(wire, sink_stuck_at, 500);
            tokens
        });
        sleep(1).await;
        assert_eq!(tokens.get(), up_to(500), "{name}");
        flow.abort();
        assert!(within(flow).await.is_err());
        assert_eq!(tokens.get(), up_to(500), "{name}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_later_success_is_not_acknowledged_past_a_failure() {
    let stored = Log::new();
    let log = stored.clone();
    let store = sink::each_async(move |n| {
        let log = log.clone();
        async move {
            if n == 3 {
                sleep(5).await;
                return Err(Boom(n));
            }
            log.push(n);
            Ok(())
        }
    });
    let (tokens, flow) = below(source::iter(0..100), |wire| {
        let tokens = acked(&wire);
        wire.pipe(store.concurrency(8));
        tokens
    });
    assert!(within(flow).await.is_err());
    assert_eq!((stored.get().len(), tokens.get()), (99, up_to(3)));
}

#[tokio::test(start_paused = true)]
async fn tokens_go_on_though_a_filter_passes_nothing() {
    let (inlet, tokens, _flow) = below_inlet(|wire| {
        let tokens = acked(&wire);
        wire.pipe(plain().filter(|_| false).batch(10, seconds(60))).pipe(sink::each(drop));
        tokens
    });
    inlet.pipe_all(0..100).unwrap();
    settle().await;
    assert_eq!(tokens.get(), up_to(100));
}

#[tokio::test(start_paused = true)]
async fn a_shutdown_gives_the_last_tokens_before_it_resolves() {
    let (inlet, (tokens, stored), flow) = below_inlet(|wire| {
        let (tokens, stored) = (Log::new(), Log::new());
        wire.ack(|&n| n).pipe(plain().batch(1_000, seconds(60))).pipe(tokens.sink());
        wire.pipe(plain().batch(1_000, seconds(60))).pipe(stored.sink());
        (tokens, stored)
    });
    inlet.pipe_all(0..10).unwrap();
    settle().await;
    assert!(tokens.get().is_empty());
    flow.shutdown(seconds(1)).await.unwrap();
    assert_eq!((stored.get(), tokens.get()), (vec![up_to(10)], vec![up_to(10)]));
}

/// Joins items into tens, and keeps an unfinished one back.
#[derive(Default)]
struct Tens {
    hold: Hold,
    forgets: Option<u32>,
}

impl Operator<u32> for Tens {
    type Out = u32;

    fn on_item(&mut self, n: u32, hold: Hold, out: &mut Emitter<u32>) -> Result<(), BoxError> {
        if self.forgets != Some(n) {
            self.hold.join(hold);
        }
        if n % 10 == 9 {
            out.emit(n);
            out.release(take(&mut self.hold));
        }
        Ok(())
    }
}

#[tokio::test(start_paused = true)]
async fn what_an_operator_keeps_back_is_an_error_unless_the_flow_was_drained() {
    for is_drained in [true, false] {
        let (inlet, tokens, flow) = below_inlet(|wire| {
            let tokens = acked(&wire);
            wire.pipe(named("tens").apply(Tens::default())).pipe(sink::each(drop));
            tokens
        });
        inlet.pipe_all(0..25).unwrap();
        if is_drained {
            flow.drain()
        } else {
            inlet.done()
        }
        let result = within(flow).await;
        assert_eq!(tokens.get(), up_to(20));
        assert_eq!(
            result.err().as_ref().map(origin),
            (!is_drained).then_some((ErrorKind::Aborted, "tens"))
        );
    }
}

#[tokio::test(start_paused = true)]
async fn a_dropped_hold_ends_an_endless_flow_with_an_error_that_says_so() {
    let (tokens, flow) = below(source::iter(0..), |wire| {
        let tokens = acked(&wire);
        let tens = Tens { forgets: Some(20), ..Tens::default() };
        wire.pipe(named("tens").apply(tens)).pipe(sink::each(drop));
        tokens
    });
    let error = within(flow).await.unwrap_err();
    assert!(error.to_string().contains("neither released nor skipped"), "{error}");
    assert_eq!((tokens.get(), error.node()), (up_to(20), Some("tens")));
}

/// Keeps even and odd items apart, and hands on four of a kind. So it always holds something.
#[derive(Default)]
struct FourOfAKind([(usize, Hold); 2]);

impl Operator<u32> for FourOfAKind {
    type Out = u32;

    fn on_item(&mut self, n: u32, hold: Hold, out: &mut Emitter<u32>) -> Result<(), BoxError> {
        let (count, held) = &mut self.0[n as usize % 2];
        held.join(hold);
        *count += 1;
        if *count == 4 || n == 0 {
            *count = 0;
            out.emit(n);
            out.release(take(held));
        }
        Ok(())
    }

    fn on_flush(&mut self, _: Flush, out: &mut Emitter<u32>) -> Result<(), BoxError> {
        self.0.iter_mut().for_each(|(_, held)| out.skip(take(held)));
        Ok(())
    }
}

#[tokio::test(start_paused = true)]
async fn tokens_keep_coming_from_an_operator_that_is_never_empty() {
    let (inlet, tokens, _flow) = below_inlet(|wire| {
        let tokens = acked(&wire);
        wire.pipe(plain().apply(FourOfAKind::default())).pipe(sink::each(drop));
        tokens
    });
    inlet.pipe_all(0..=103).unwrap();
    settle().await;
    // 98, 100 and 102 wait for a fourth.
    assert_eq!(tokens.get(), up_to(98));
}

#[tokio::test(start_paused = true)]
async fn a_listener_has_handled_an_item_when_it_comes_back() {
    for converts in [false, true] {
        let (inlet, (tokens, mut outlet), flow) = below_inlet(|wire| {
            let last = if converts { plain().convert(|n| n) } else { plain() };
            (acked(&wire), wire.pipe(last).outlet())
        });
        inlet.pipe_all(0..10).unwrap();
        for taken in 0..3 {
            next(&mut outlet).await;
            settle().await;
            assert_eq!(tokens.get(), up_to(taken));
        }
        assert_eq!(outlet.recv_many(&mut Vec::new(), 4).await.unwrap(), 4);
        settle().await;
        assert_eq!(tokens.get(), up_to(3));
        drop(outlet);
        assert_eq!(within(flow).await.unwrap_err().kind(), ErrorKind::Aborted);
        assert_eq!(tokens.get(), up_to(3));
    }
}

#[tokio::test(start_paused = true)]
async fn consume_has_handled_an_item_when_it_comes_back() {
    let consume = sink::consume(async |mut input: recipience::Outlet<u32>| {
        while input.next().await.is_some() {
            sleep(10).await;
        }
    });
    let (tokens, flow) = below(source::iter(0..5), |wire| (acked(&wire), wire.pipe(consume)).0);
    sleep(25).await;
    assert_eq!(tokens.get(), up_to(2));
    within(flow).await.unwrap();
    assert_eq!(tokens.get(), up_to(5));
}

#[tokio::test(start_paused = true)]
async fn what_a_policy_drops_or_a_subscriber_gets_is_handled() {
    for policy in [Overflow::DropOldest, Overflow::DropNewest] {
        let (inlet, (tokens, hub), flow) = below_inlet(|wire| {
            let tokens = acked(&wire);
            let slow = sink::each_async(|_| sleep(1)).capacity(2).overflow(policy);
            (tokens, wire.fork(slow).pipe(plain()).hub())
        });
        let unread = hub.subscribe(plain());
        inlet.pipe_all(0..100).unwrap();
        sleep(10).await;
        assert_eq!(tokens.get(), up_to(100));
        drop(unread);
        inlet.pipe(100).unwrap();
        inlet.done();
        within(flow).await.unwrap();
        assert_eq!(tokens.get(), up_to(101));
    }
}

#[tokio::test(start_paused = true)]
async fn items_that_a_hub_of_workers_had_nobody_for_are_lost() {
    let (inlet, (tokens, hub), flow) = below_inlet(|wire| (acked(&wire), wire.hub()));
    let mut worker = hub.fork(plain());
    inlet.pipe(0).unwrap();
    next(&mut worker).await;
    assert!(is_pending(worker.next()).await);
    drop(worker);
    settle().await;
    inlet.pipe(1).unwrap();
    assert!(within(flow).await.is_err());
    assert_eq!(tokens.get(), [0]);
}

#[tokio::test(start_paused = true)]
async fn a_slow_branch_of_tokens_pushes_back() {
    let (numbers, read) = endless();
    let ((), _flow) = below(numbers, |wire| {
        wire.ack(|&n| n).pipe(stuck_sink());
        wire.pipe(sink::each(drop));
    });
    sleep(1).await;
    assert!(read.get() <= 5 * READ_AHEAD, "{read:?}");
}

#[tokio::test(start_paused = true)]
async fn a_failed_branch_of_tokens_ends_the_node_and_one_that_left_does_not() {
    let ((), flow) = below(source::iter(0..), |wire| {
        wire.ack(|&n| n).pipe(sink_failing_at(5));
        wire.pipe(sink::each(drop));
    });
    assert_eq!(origin(&within(flow).await.unwrap_err()), (ErrorKind::Sink, "store"));

    let stored = Log::new();
    let ((), flow) = below(source::iter(0..500), |wire| {
        drop(wire.ack(|&n| n).outlet());
        wire.pipe(stored.sink());
    });
    within(flow).await.unwrap();
    assert_eq!(stored.get(), up_to(500));
}

#[tokio::test(start_paused = true)]
async fn an_item_whose_token_panics_is_not_handed_on() {
    let stored = Log::new();
    let (tokens, flow) = below(source::iter(0..10), |wire| {
        let tokens = wire.ack(|&n| if n == 4 { explode("no token") } else { n }).outlet();
        wire.pipe(stored.sink());
        tokens
    });
    let (tokens, error) = failure(tokens).await;
    assert_eq!((tokens, stored.get(), error.kind()), (up_to(4), up_to(4), ErrorKind::Panic));
    assert!(within(flow).await.is_err());
}

#[tokio::test(start_paused = true)]
async fn a_writer_has_handled_only_what_it_has_flushed_and_flushes_under_steady_load() {
    let (near, mut far) = tokio::io::duplex(3);
    let (inlet, tokens, _flow) = below_inlet(|wire| {
        let tokens = acked(&wire);
        let bytes = wire.pipe(plain().convert(u32::to_le_bytes));
        bytes.pipe(sink::writer(BufWriter::with_capacity(1 << 20, near)));
        tokens
    });
    inlet.pipe_all(0..10_000).unwrap();
    sleep(1).await;
    assert!(tokens.get().is_empty());

    let mut half = (&mut far).take(4 * 5_000);
    tokio::io::copy(&mut half, &mut tokio::io::sink()).await.unwrap();
    sleep(1).await;
    assert!((3_000..=5_000).contains(&tokens.get().len()), "{}", tokens.get().len());
}

#[tokio::test]
async fn an_appended_line_is_handled_while_the_flow_runs_and_a_replaced_file_at_its_end() {
    let folder = tempfile::tempdir().unwrap();
    let [log, whole] = ["log", "whole"].map(|name| folder.path().join(name));
    let line = || plain().convert(|n| format!("{n}\n"));
    let (inlet, mut tokens, _flow) = below_inlet(|wire| {
        (wire.ack(|&n| n).outlet(), wire.pipe(line()).pipe(sink::append(&log))).0
    });
    for (n, text) in [(1, "1\n"), (2, "1\n2\n")] {
        inlet.pipe(n).unwrap();
        assert_eq!(next(&mut tokens).await, n);
        assert_eq!(std::fs::read_to_string(&log).unwrap(), text);
    }

    let (inlet, tokens, flow) = below_inlet(|wire| {
        (wire.ack(|&n| n).outlet(), wire.pipe(line()).pipe(sink::file(&whole))).0
    });
    inlet.pipe(1).unwrap();
    flow.flush().await.unwrap();
    assert!(tokens.is_empty() && !whole.exists());
    inlet.done();
    assert_eq!(tokens.try_collect::<Vec<_>>().await.unwrap(), [1]);
    assert!(whole.exists());
}

#[tokio::test(start_paused = true)]
async fn an_ack_after_a_merge_has_the_tokens_of_both_inputs() {
    let plumbing = Plumbing::new();
    let both = plumbing.source(source::iter(0..100)).merge(plumbing.source(source::iter(100..200)));
    let tokens = acked(&both);
    both.pipe(plain().batch(7, seconds(1))).pipe(sink::each(drop));
    within(plumbing.start().unwrap()).await.unwrap();
    let (low, high): (Vec<_>, Vec<_>) = tokens.get().into_iter().partition(|&n| n < 100);
    assert_eq!([low, high].concat(), up_to(200));
}

#[tokio::test(start_paused = true)]
async fn two_acks_of_one_node_do_not_wait_for_each_other() {
    let ([first, second], flow) = below(source::iter(0..500), |wire| {
        ([(); 2].map(|()| wire.ack(|&n| n).outlet()), wire.pipe(sink::each(drop))).0
    });
    assert_eq!((items(first).await, items(second).await), (up_to(500), up_to(500)));
    within(flow).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_late_fork_may_have_an_ack_of_its_own() {
    let (inlet, hub, flow) = below_inlet(|wire| wire.fork(sink::each(drop)).hub());
    inlet.pipe(99).unwrap();
    settle().await;
    let tokens = hub.fork_with(|wire| {
        let own = wire.pipe(plain());
        (acked(&own), own.pipe(sink::each(drop))).0
    });
    inlet.pipe_all(0..3).unwrap();
    inlet.done();
    within(flow).await.unwrap();
    assert_eq!(tokens.unwrap().get(), up_to(3));
}

#[tokio::test(start_paused = true)]
async fn through_below_an_ack_is_refused_with_the_mend() {
    let opaque = || named("decode").through(|input| input);
    let plumbing = Plumbing::new();
    let wire = plumbing.source(source::iter(0..3));
    acked(&wire);
    wire.pipe(plain()).pipe(opaque()).pipe(sink::each(drop));
    let error = plumbing.start().unwrap_err();
    assert_eq!(origin(&error), (ErrorKind::Wiring, "decode"));
    assert!(error.to_string().contains("Operator"), "{error}");

    let (_inlet, hub, _flow) = below_inlet(|wire| (acked(&wire), wire.hub()).1);
    assert_eq!(origin(&failure(hub.fork(opaque())).await.1), (ErrorKind::Wiring, "decode"));
    assert!(is_pending(hub.subscribe(opaque()).next()).await);

    let (tokens, flow) = below(source::iter(0..3).through(|input| input), |wire| {
        (acked(&wire), wire.pipe(sink::each(drop))).0
    });
    within(flow).await.unwrap();
    assert_eq!(tokens.get(), up_to(3));
}

#[tokio::test]
async fn an_ack_that_follows_no_node_or_leads_nowhere_is_refused() {
    let mistake = |wire_up: fn(Wire<'_, u32>)| {
        let plumbing = Plumbing::new();
        wire_up(plumbing.source(source::iter(0..3)));
        plumbing.start().unwrap_err().to_string()
    };
    let on_an_arm = mistake(|wire| {
        let [arm] = by_remainder(wire);
        acked(&arm);
        arm.pipe(sink::each(drop));
    });
    assert!(on_an_arm.contains("pipe the items to a node first"), "{on_an_arm}");
    let loose = mistake(|wire| (drop(wire.ack(|&n| n)), wire.pipe(sink::each(drop))).1);
    assert!(loose.contains("its `ack` leads nowhere"), "{loose}");
}

#[tokio::test(start_paused = true)]
async fn diagrams_draw_an_ack_and_the_diagnosis_names_the_oldest_item() {
    let (inlet, (), flow) = below_inlet(|wire| {
        acked(&wire);
        let wire = wire.fork(sink::each(drop).name("quick"));
        wire.pipe(named("batches").batch(10, seconds(60))).pipe(sink::each(drop));
    });
    settle().await;
    assert!(!flow.stats().diagnosis().contains("oldest"));
    inlet.pipe(1).unwrap();
    settle().await;
    let diagnosis = flow.stats().diagnosis();
    assert!(
        diagnosis.ends_with("The oldest item that is not handled is in `batches`."),
        "{diagnosis}"
    );
    assert_eq!(flow.stats().nodes().len(), 5);
    assert!(flow.mermaid().contains("n0 -.-o|\"ack\"| n1"), "{}", flow.mermaid());
    assert!(flow.dot().contains("n0 -> n1 [label=\"ack\", style=dotted"), "{}", flow.dot());
}
