//! Work that leaves the flow's task. Sleeping stands in for work, and no test measures how long it took.

use std::collections::HashSet;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Barrier};
use std::thread;
use std::time::Duration;

use recipience::{ErrorKind, Overflow, Plumbing, Recipience, plumbing, sink, source};
use tokio::task;

use crate::support::*;

fn work() {
    thread::sleep(Duration::from_micros(50));
}

/// Logs the task of each call.
fn slow(tasks: &Log<task::Id>) -> Recipience<u32> {
    let tasks = tasks.clone();
    plain().convert(move |n| {
        work();
        tasks.push(task::id());
        n
    })
}

fn distinct(tasks: &Log<task::Id>) -> usize {
    HashSet::<_>::from_iter(tasks.get()).len()
}

#[tokio::test(flavor = "multi_thread", worker_threads = 16)]
async fn slow_converts_leave_the_task_and_keep_their_order() {
    let logs = [(); 3].map(|()| Log::new());
    let (items_in, [a, b, c]) = (source::iter(0..500), logs.each_ref().map(slow));
    let net = plumbing!(items_in => pipe(a) => pipe(b) => pipe(c); parallel = true);
    assert!(items(net.c).await.into_iter().eq(0..500));
    net.flow.await.unwrap();
    assert!(logs.iter().all(|log| distinct(log) > 10));
}

/// Work for two nodes, with a count of the calls that began while the other node was in one.
fn work_of_two() -> (impl Fn(u32) -> u32 + Clone + Send, Arc<AtomicUsize>) {
    let (busy, overlaps) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicUsize::new(0)));
    let count = Arc::clone(&overlaps);
    let convert = move |n| {
        count.fetch_add(busy.fetch_add(1, SeqCst), SeqCst);
        work();
        busy.fetch_sub(1, SeqCst);
        n
    };
    (convert, overlaps)
}

#[tokio::test(flavor = "multi_thread", worker_threads = 3)]
async fn two_sinks_run_at_the_same_time() {
    let (work, overlaps) = work_of_two();
    let [a, b] = [work.clone(), work].map(|work| sink::each(move |n| _ = work(n)).parallel());
    let numbers = source::iter(0..1_000);
    let mut flow = plumbing!(numbers => fork(a, b)).flow;
    (&mut flow).await.unwrap();
    assert!(flow.stats().nodes().iter().all(|node| node.items_out() == 1_000));
    assert!(overlaps.load(SeqCst) > 200, "{overlaps:?}");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_lone_parallel_node_runs_beside_one_that_stays_in_the_task() {
    let (work, overlaps) = work_of_two();
    let (leaving, staying) =
        (plain().convert(work.clone()).parallel(), sink::each(move |n| _ = work(n)));
    let numbers = source::iter(0..1_000);
    plumbing!(numbers => pipe(leaving) => pipe(staying)).flow.await.unwrap();
    assert!(overlaps.load(SeqCst) > 200, "{overlaps:?}");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn async_calls_spread_over_the_workers_and_keep_their_order() {
    let tasks = Log::new();
    let log = tasks.clone();
    let calls = source::iter(0..100).concurrency(8).parallel().convert_async(move |n| {
        let log = log.clone();
        async move {
            work();
            log.push(task::id());
            n
        }
    });
    assert!(items(calls.into_outlet()).await.into_iter().eq(0..100));
    assert_eq!(distinct(&tasks), 100);
}

#[tokio::test]
async fn slow_calls_among_quick_ones_leave_the_task() {
    const QUICK_START: u32 = 1_000;
    const SLOW_CALLS: u32 = 400;
    for one_in in [2, 10, 16] {
        let (tasks, all) = (Log::new(), 0..QUICK_START + SLOW_CALLS * one_in);
        let log = tasks.clone();
        let calls = source::iter(all.clone()).concurrency(8).parallel().convert_async(move |n| {
            let log_if_slow = (n >= QUICK_START && n % one_in == 0).then(|| log.clone());
            async move {
                if let Some(log) = log_if_slow {
                    work();
                    log.push(task::id());
                }
                n
            }
        });
        assert!(items(calls.into_outlet()).await.into_iter().eq(all));
        assert!(distinct(&tasks) > 300, "one in {one_in}: {} tasks", distinct(&tasks));
    }
}

#[tokio::test(start_paused = true)]
async fn a_lone_item_passes_at_once() {
    let (inlet, mut outlet) = slow(&Log::new()).parallel().split();
    let began = tokio::time::Instant::now();
    for n in 0..5 {
        inlet.pipe(n).unwrap();
        assert_eq!(next(&mut outlet).await, n);
    }
    assert_eq!(began.elapsed(), Duration::ZERO);
}

#[tokio::test(start_paused = true)]
async fn a_read_ahead_or_a_capacity_holds_as_it_does_without() {
    for (read_ahead, capacity, most) in [(4, usize::MAX, 4), (64, 3, 3)] {
        let (numbers, read) = endless();
        let (numbers, stuck) = (numbers.read_ahead(read_ahead), stuck_sink());
        let middle = slow(&Log::new()).parallel();
        let net = plumbing!(numbers => pipe(middle) => pipe(stuck); capacity = capacity);
        settle().await;
        let stats = net.flow.stats();
        assert!(stats.nodes().iter().all(|node| node.peak() <= most), "{stats}");
        assert!(read.get() <= 1 + 2 * most, "{stats}");
    }
}

#[tokio::test(start_paused = true)]
async fn without_a_bound_it_reads_ahead_by_no_more_than_is_stated() {
    let ((numbers, read), middle, stuck) = (endless(), slow(&Log::new()).parallel(), stuck_sink());
    let _net = plumbing!(numbers => pipe(middle) => pipe(stuck));
    settle().await;
    let batch_of_200_microseconds = 4;
    assert!(read.get() <= 1 + 2 * READ_AHEAD + 3 * batch_of_200_microseconds, "{read:?}");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn a_failure_or_an_abort_in_mid_batch_counts_every_item_and_drops_the_convert() {
    for kind in [ErrorKind::Convert, ErrorKind::Panic, ErrorKind::Aborted] {
        let (dropped, (reached, mut at_fifty)) = (Counter::default(), plain().split());
        let guard = dropped.guard();
        let middle = plain().parallel().try_convert(move |n| {
            guard.hold();
            work();
            match kind {
                _ if n != 50 => Ok(n),
                ErrorKind::Convert => Err(Boom(n)),
                ErrorKind::Panic => explode("on purpose"),
                _ => Ok(reached.pipe(n).map_or(n, |()| n)),
            }
        });
        let (numbers, stored) = (endless().0, Log::new());
        let store = stored.sink();
        let mut flow = plumbing!(numbers => pipe(middle) => pipe(store)).flow;
        if kind == ErrorKind::Aborted {
            next(&mut at_fifty).await;
            flow.abort();
        }
        assert_eq!((within(&mut flow).await.unwrap_err().kind(), dropped.get()), (kind, 1));
        let stats = flow.stats();
        assert!(
            stats.nodes().iter().all(|node| node.items_in() == node.items_out() + node.dropped()),
            "{stats}"
        );
        assert!(kind == ErrorKind::Aborted || stored.get().into_iter().eq(0..50));
    }
}

#[tokio::test]
async fn blocking_calls_that_were_batched_still_run_side_by_side() {
    let together = Barrier::new(3);
    let calls = source::iter(0..30_000).concurrency(3).convert_blocking(move |n| {
        if n >= 29_997 {
            together.wait();
        }
        n
    });
    assert!(items(calls.into_outlet()).await.into_iter().eq(0..30_000));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_sink_that_fails_when_full_is_not_overflowed_for_being_parallel() {
    for is_pulled in [true, false] {
        let plumbing = Plumbing::new();
        let (inlet, piped) = plumbing.inlet(plain());
        let pulled = plumbing.source(source::iter(0..if is_pulled { 1_000 } else { 0 }));
        (0..if is_pulled { 0 } else { 1_000 }).for_each(inlet.callback());
        let store = sink::each(|_| work()).capacity(4).overflow(Overflow::Fail).parallel();
        piped.merge(pulled).pipe(store);
        within(plumbing.start().unwrap()).await.unwrap();
    }
}
