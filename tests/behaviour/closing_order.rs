//! Every inlet that a teardown closes reports closed before any hook runs, so a hook may join a
//! thread that sends to another inlet.

use std::thread;

use recipience::{CancellationToken, Inlet, Plumbing};

use crate::support::*;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Teardown {
    Departure,
    FailureBelow,
    FailureBeside,
    FailFast,
    Abort,
    Cancel,
    DroppedPlumbing,
    WiringMistake,
    DroppedHeldFlow,
    RuntimeShutdown,
}

/// ```text
/// 0 ----------+
/// 1 ----------+
/// 2 --- relay +- joined --- out
/// beside -----+
/// apart --- unread
/// ```
fn tear_down(how: Teardown, add_hooks: impl FnOnce(&[Inlet<u32>; 3])) {
    let runtime = paused_runtime();
    let entered = runtime.enter();
    let (cancel, fail) = (CancellationToken::new(), CancellationToken::new());
    let plumbing = Plumbing::new().fail_fast(how == Teardown::FailFast).cancel_on(cancel.clone());
    let [(a, from_a), (b, from_b), (c, from_c), (beside, from_beside), (apart, from_apart)] =
        [(); 5].map(|()| plumbing.inlet(plain().capacity(1)));
    let failing = fail.clone();
    let joined = plain().capacity(1).try_convert_async(move |n| {
        let failing = failing.clone();
        async move {
            failing.cancelled().await;
            Err::<u32, _>(Boom(n))
        }
    });
    let merged = from_a.merge(from_b).merge(from_c.pipe(plain().capacity(1))).merge(from_beside);
    let (out, _unread) = (merged.pipe(joined).outlet(), from_apart.outlet());
    let inlets = [a, b, c];
    inlets[0].pipe(0).unwrap();
    add_hooks(&inlets);

    match how {
        Teardown::DroppedPlumbing => return drop(plumbing),
        Teardown::DroppedHeldFlow => drop(plumbing.hold().unwrap()),
        Teardown::WiringMistake => {
            drop(plumbing.inlet(plain()));
            return drop(plumbing.start().unwrap_err());
        }
        _ => {
            let flow = plumbing.start().unwrap();
            runtime.block_on(settle());
            match how {
                Teardown::Departure => drop(out),
                Teardown::FailureBelow => fail.cancel(),
                Teardown::FailureBeside => beside.error(Boom(0)),
                Teardown::FailFast => apart.error(Boom(0)),
                Teardown::Abort => flow.abort(),
                Teardown::Cancel => cancel.cancel(),
                _ => {
                    drop(entered);
                    return drop(runtime);
                }
            }
        }
    }
    runtime.block_on(settle());
    assert!(inlets.iter().all(Inlet::is_done));
}

fn check(how: Teardown) {
    let all_were_closed = Log::new();
    tear_down(how, |inlets| {
        for inlet in inlets {
            let (log, inlets) = (all_were_closed.clone(), inlets.clone());
            inlet.on_close(move || log.push(inlets.iter().all(Inlet::is_done)));
        }
    });
    assert_eq!(all_were_closed.get(), [true; 3], "{how:?}");

    for (sending, joining) in [(0, 1), (1, 0), (0, 2), (2, 0)] {
        watched((how, sending, joining), move || {
            let joined = Counter::default();
            tear_down(how, |inlets| {
                let (inlet, joined) = (inlets[sending].clone(), joined.clone());
                let sender = thread::spawn(move || while inlet.blocking_send(1).is_ok() {});
                inlets[joining].on_close(move || {
                    sender.join().unwrap();
                    joined.bump();
                });
            });
            assert_eq!(joined.get(), 1);
        });
    }
}

#[test]
fn when_the_listener_leaves() {
    check(Teardown::Departure);
}

#[test]
fn when_the_node_below_fails() {
    check(Teardown::FailureBelow);
}

#[test]
fn when_another_input_of_their_merge_fails() {
    check(Teardown::FailureBeside);
}

#[test]
fn when_another_branch_fails_under_fail_fast() {
    check(Teardown::FailFast);
}

#[test]
fn when_the_flow_is_aborted_or_cancelled() {
    check(Teardown::Abort);
    check(Teardown::Cancel);
}

#[test]
fn when_the_plumbing_is_dropped_or_has_a_mistake() {
    check(Teardown::DroppedPlumbing);
    check(Teardown::WiringMistake);
}

#[test]
fn when_a_held_flow_is_dropped() {
    check(Teardown::DroppedHeldFlow);
}

#[test]
fn when_the_runtime_shuts_down() {
    check(Teardown::RuntimeShutdown);
}
