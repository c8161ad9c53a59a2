//! A flow in which nothing can move is not polled. A task that spins would also keep paused time still.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use recipience::{Overflow, Plumbing, sink, source};
use tokio::runtime::Builder;

use crate::support::*;

fn assert_falls_asleep<Kept>(case: &str, wire: impl AsyncFnOnce() -> Kept + Send + 'static) {
    watched(case, || {
        paused_runtime().block_on(async {
            let _kept = wire().await;
            sleep(60).await;
        });
    });
}

fn slow(n: u32) -> u32 {
    std::thread::sleep(Duration::from_micros(50));
    n
}

#[test]
fn a_parallel_or_keyed_step_that_lends_its_results_sleeps_above_a_stalled_sink() {
    let keyed = plain().concurrency(2).ordered_by(|_| ()).convert_async(async |n| n);
    for (case, node) in [("parallel", plain().convert(slow).parallel()), ("keyed", keyed)] {
        assert_falls_asleep(case, async || {
            let node = node.through(|input| input).capacity(8);
            below(endless().0, |wire| wire.pipe(node).pipe(stuck_sink()))
        });
    }
}

#[test]
fn a_hub_with_a_history_sleeps_beside_a_stalled_branch_and_a_subscriber_that_does_not_read() {
    for policy in [Overflow::DropOldest, Overflow::DropNewest, Overflow::Fail, Overflow::Wait] {
        assert_falls_asleep(&format!("{policy:?}"), async move || {
            let plumbing = Plumbing::new();
            let (say, wire) = plumbing.inlet(plain());
            let room = wire.fork(stuck_sink().capacity(150)).hub().keep_last(100);
            let flow = plumbing.start().unwrap();
            say.pipe_all(0..500).unwrap();
            settle().await;
            (room.subscribe(plain().capacity(8).overflow(policy)), say, flow)
        });
    }
}

#[test]
fn a_limiter_with_a_short_span_parks_its_thread_between_items() {
    let parks = Arc::new(AtomicUsize::new(0));
    let count = Arc::clone(&parks);
    let mut runtime = Builder::new_current_thread();
    let runtime = runtime.enable_time().on_thread_park(move || _ = count.fetch_add(1, SeqCst));
    runtime.build().unwrap().block_on(async {
        let limited = source::iter(0..100).rate_limit(1, Duration::from_millis(2));
        within(below(limited, |wire| wire.pipe(sink::each(drop))).1).await.unwrap();
    });
    // One that spins never parks. On a slow machine, up to ten items may go together.
    assert!((5..1_000).contains(&parks.load(SeqCst)), "{parks:?}");
}
