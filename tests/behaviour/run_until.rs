//! `run_until`, and deadlines that hold while a sink blocks a worker.

use std::future::{pending, ready};
use std::sync::mpsc;
use std::time::Duration;

use recipience::{ErrorKind, Flow, Plumbing, plumbing, sink, source};
use tokio::runtime::{Builder, Runtime};
use tokio::time::Instant;

use crate::support::*;

const MOMENT: Duration = Duration::from_millis(20);

#[tokio::test(start_paused = true)]
async fn a_flow_that_ends_first_gives_its_own_result() {
    let net = plumbing!(numbers = source::iter(0..3) => pipe(store = sink::each(drop)));
    within(net.flow.run_until(pending::<()>(), seconds(1))).await.unwrap();
    assert_eq!(stats_of(&net.flow, "store").items_out(), 3);

    let net = plumbing!(numbers = source::iter(0..3) => pipe(bad = failing_at(1)));
    let error = within(net.flow.run_until(pending::<()>(), seconds(1))).await.unwrap_err();
    assert_eq!(origin(&error), (ErrorKind::Convert, "bad"));
}

#[tokio::test(start_paused = true)]
async fn stop_drains_the_flow_and_what_was_accepted_is_delivered() {
    let log = Log::new();
    let (inlet, _, flow) =
        below_inlet(|wire| wire.pipe(plain().batch(10, seconds(60))).pipe(log.sink()));
    let began = Instant::now();
    let running = tokio::spawn(flow.handle().run_until(sleep(5), seconds(1)));
    sleep(4).await;
    inlet.pipe_all([1, 2]).unwrap();

    running.await.unwrap().unwrap();
    assert_eq!((log.get(), began.elapsed()), (vec![vec![1, 2]], seconds(5)));
    assert!(inlet.pipe(3).is_err());
}

#[tokio::test(start_paused = true)]
async fn the_grace_counts_from_stop_and_ends_in_an_abort() {
    let net = plumbing!(jobs = plain() => pipe(work = stuck_sink()));
    net.jobs.pipe(1).unwrap();
    let began = Instant::now();
    let error = net.flow.run_until(sleep(5), seconds(2)).await.unwrap_err();
    assert_eq!((error.kind(), began.elapsed()), (ErrorKind::Aborted, seconds(7)));
    assert!(error.to_string().contains("`work` dropped 1 item"), "{error}");
    assert_eq!(live_tasks(), 0);
}

#[tokio::test(start_paused = true)]
async fn a_held_flow_is_started() {
    let plumbing = Plumbing::new();
    plumbing.source(source::iter(0..3)).pipe(sink::each(drop));
    let flow = plumbing.hold().unwrap();
    within(flow.run_until(pending::<()>(), seconds(1))).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_stop_that_gives_an_error_stops_too_and_any_grace_will_do() {
    let net = plumbing!(jobs = plain() => pipe(work = sink::each_async(|_| sleep(9))));
    net.jobs.pipe(1).unwrap();
    within(net.flow.run_until(ready(Err::<(), _>("no handler")), Duration::MAX)).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn dropping_the_future_leaves_the_flow_running() {
    let mut net = plumbing!(jobs = plain() => pipe(results = plain()));
    assert!(is_pending(net.flow.run_until(sleep(5), seconds(1))).await);
    sleep(60).await;
    net.jobs.pipe(1).unwrap();
    assert_eq!(next(&mut net.results).await, 1);
}

/// A timer wakes the flow, so the worker that serves the timers runs a sink that blocks until `release`
/// is dropped. Fields drop in order, and the runtime waits for that worker.
struct Blocked {
    _release: mpsc::Sender<()>,
    entered: mpsc::Receiver<()>,
    flow: Flow,
    runtime: Runtime,
}

impl Blocked {
    fn soon(workers: usize) -> Self {
        let runtime =
            Builder::new_multi_thread().worker_threads(workers).enable_all().build().unwrap();
        let ((enter, entered), (_release, released)) = (mpsc::channel(), mpsc::channel::<()>());
        let blocks = sink::each(move |_| {
            enter.send(()).unwrap();
            released.recv().unwrap_err();
        });
        let waits = plain().convert_async(|_| tokio::time::sleep(MOMENT));
        let (inlet, _, flow) = {
            let _entered = runtime.enter();
            below_inlet(|wire| wire.pipe(waits).pipe(blocks))
        };
        inlet.pipe(1).unwrap();
        Self { _release, entered, flow, runtime }
    }
}

#[test]
fn shutdown_returns_at_its_deadline_while_a_sink_blocks_the_worker_of_the_timers() {
    for workers in [1, 4] {
        for blocks_first in [true, false] {
            watched((workers, blocks_first), move || {
                let scene = Blocked::soon(workers);
                if blocks_first {
                    scene.entered.recv().unwrap();
                }
                let result = scene.runtime.block_on(scene.flow.shutdown(5 * MOMENT));
                assert_eq!(result.unwrap_err().kind(), ErrorKind::Aborted);
            });
        }
    }
}

#[test]
fn a_spawned_shutdown_returns_at_its_deadline_too() {
    watched("in a task", || {
        let scene = Blocked::soon(4);
        let shutdown = scene.runtime.spawn(scene.flow.shutdown(5 * MOMENT));
        let result = scene.runtime.block_on(shutdown).unwrap();
        assert_eq!(result.unwrap_err().kind(), ErrorKind::Aborted);
    });
}

#[test]
fn a_stop_that_needs_the_timers_is_seen_while_a_sink_blocks_their_worker() {
    watched("run_until", || {
        let scene = Blocked::soon(4);
        scene.entered.recv().unwrap();
        let stop = async { tokio::time::sleep(MOMENT).await };
        let result = scene.runtime.block_on(scene.flow.run_until(stop, MOMENT));
        assert_eq!(result.unwrap_err().kind(), ErrorKind::Aborted);
    });
}

#[cfg(target_os = "linux")]
#[test]
fn thousands_of_deadlines_share_one_thread_which_then_ends() {
    use futures::future::join_all;

    use crate::child::{assert_passes, in_child, this_test};

    let threads = || std::fs::read_dir("/proc/self/task").unwrap().count();
    in_child(async |_| {
        let before = threads();
        let nets = Vec::from_iter(
            (0..2_000).map(|_| plumbing!(jobs = plain() => pipe(work = sink::each(drop)))),
        );
        let mut all =
            Vec::from_iter(nets.iter().map(|net| Box::pin(net.flow.shutdown(seconds(600)))));
        for shutdown in &mut all {
            assert!(futures::poll!(shutdown).is_pending());
        }
        assert_eq!(threads(), before + 1);

        assert!(join_all(all).await.iter().all(Result::is_ok));
        // Nothing tells of the end of a thread that nobody joins.
        while threads() > before {
            tokio::time::sleep(MOMENT).await;
        }
    });
    assert_passes(this_test("").spawn().unwrap());
}
