//! Nothing keeps its thread for long, however much is cached. The tests count items, not time: a
//! convert that sleeps longer than the whole budget must be followed by a yield.

use std::time::{Duration, Instant};

use futures::{StreamExt, TryStreamExt};
use recipience::{Outlet, Recipience, plumbing, sink};
use tokio::runtime::Builder;
use tokio::sync::mpsc;
use tokio::task::yield_now;

use crate::support::*;

fn slow_from(first_slow: u32, calls: &Counter) -> impl FnMut(u32) -> u32 + use<> {
    let calls = calls.clone();
    move |n| {
        if n >= first_slow {
            std::thread::sleep(Duration::from_millis(2));
            calls.bump();
        }
        n
    }
}

/// How many slow calls the flow makes before this task, on the same thread, runs again.
async fn calls_before_yielding(a: Recipience<u32>, calls: &Counter) -> usize {
    let discard = sink::each(drop);
    let net = plumbing!(a => pipe(discard));
    net.a.pipe_all(0..20_000).unwrap();
    while calls.get() == 0 {
        yield_now().await;
    }
    net.flow.abort();
    calls.get()
}

#[tokio::test]
async fn a_slow_convert_hands_each_result_on_before_it_goes_on() {
    let calls = Counter::default();
    let (a, b) = (plain().convert(slow_from(0, &calls)), plain());
    let mut net = plumbing!(a => pipe(b));
    net.a.pipe_all(0..100_000).unwrap();
    for n in 0..5 {
        assert_eq!(next(&mut net.b).await, n);
        assert!(calls.get() <= n as usize + 2, "{calls:?}");
    }
    net.flow.abort();
}

#[tokio::test]
async fn a_lone_item_in_a_chain_of_slow_converts_yields_on_its_way() {
    let calls = Counter::default();
    let [a, b, c, d, e, f] = [(); 6].map(|()| plain().convert(slow_from(0, &calls)));
    let mut net = plumbing!(a => pipe(b) => pipe(c) => pipe(d) => pipe(e) => pipe(f));
    // The first item finds the nodes in the queue, and the second finds them waiting.
    for n in 0..2 {
        let mut seen = calls.get();
        net.a.pipe(n).unwrap();
        while seen < 6 * (n as usize + 1) {
            yield_now().await;
            assert!(calls.get() <= seen + 2, "{calls:?} after {seen}");
            seen = calls.get();
        }
        assert_eq!(next(&mut net.f).await, n);
    }
}

#[tokio::test]
async fn a_convert_that_turns_slow_is_noticed_within_the_stated_stride() {
    let calls = Counter::default();
    let made = calls_before_yielding(plain().convert(slow_from(10_000, &calls)), &calls).await;
    assert!(made <= 128 + 1, "{made}");
}

#[tokio::test]
async fn a_filter_that_skips_everything_yields_too() {
    let calls = Counter::default();
    let skipping = plain().convert(slow_from(0, &calls)).filter_map(|_| None);
    assert!(calls_before_yielding(skipping, &calls).await <= 2);
}

#[tokio::test]
async fn an_async_convert_that_never_waits_yields_too() {
    let calls = Counter::default();
    let mut slow = slow_from(0, &calls);
    let node = plain().convert_async(move |n| std::future::ready(slow(n)));
    assert!(calls_before_yielding(node, &calls).await <= 2);
}

#[tokio::test]
async fn a_through_stage_that_reads_without_yielding_is_paused() {
    let calls = Counter::default();
    let slow = slow_from(0, &calls);
    let folding =
        plain().through(|input| input.map_ok(slow).try_filter(|_| std::future::ready(false)));
    assert!(calls_before_yielding(folding, &calls).await <= 8);
}

#[tokio::test]
async fn a_listener_with_a_long_backlog_lets_other_tasks_run() {
    let (inlet, mut outlet) = plain().split();
    inlet.pipe_all(0..100_000).unwrap();
    let other = tokio::spawn(async {});
    let mut read = 0;
    while !other.is_finished() {
        outlet.next().await;
        read += 1;
        assert!(read < 10_000);
    }
}

#[tokio::test]
async fn a_sender_that_never_has_to_wait_lets_other_tasks_run() {
    let (inlet, _outlet) = plain().split();
    let other = tokio::spawn(async {});
    for sent in (0..).take_while(|_| !other.is_finished()) {
        inlet.send(sent).await.unwrap();
        assert!(sent < 10_000);
    }
}

fn work(micros: u64, done: &Counter) {
    let began = Instant::now();
    while began.elapsed() < Duration::from_micros(micros) {}
    done.bump();
}

/// Tokio's channel yields after this many items.
const CHANNEL_TURN: usize = 128;

/// The most converts that `listen` runs between two turns of another task.
async fn longest_turn(keeps: bool, listen: impl AsyncFnOnce(Outlet<u32>)) -> usize {
    const ITEMS: usize = 1_000;
    let calls = Counter::default();
    let counter = calls.clone();
    let node = plain().filter_map(move |n| {
        work(100, &counter);
        keeps.then_some(n)
    });
    let (inlet, outlet) = node.split();
    [0; ITEMS].into_iter().for_each(inlet.callback());
    let other = tokio::spawn(async move {
        let (mut seen, mut longest) = (0, 0);
        while seen < ITEMS {
            longest = longest.max(calls.get() - seen);
            seen = calls.get();
            yield_now().await;
        }
        longest
    });
    listen(outlet).await;
    other.await.unwrap()
}

#[tokio::test]
async fn a_listener_that_runs_slow_converts_yields_as_soon_as_a_channel_would() {
    for keeps in [true, false] {
        let turns =
            [
                longest_turn(keeps, async |mut outlet| while outlet.next().await.is_some() {})
                    .await,
                longest_turn(keeps, async |outlet| outlet.each(drop).await.unwrap()).await,
                longest_turn(keeps, async |outlet| outlet.each_async(async |_| {}).await.unwrap())
                    .await,
                longest_turn(keeps, async |mut outlet| {
                    while outlet.recv_many(&mut Vec::new(), 1).await.unwrap() > 0 {}
                })
                .await,
            ];
        assert!(turns.iter().all(|&calls| calls <= CHANNEL_TURN + 1), "{keeps}: {turns:?}");
    }
}

const BACKLOG: u32 = 200_000;

/// How many items `consume` gets done while 8 pairs of tasks, which always have work, take 4,000 turns.
fn share_of_a_busy_runtime(workers: usize, consume: impl FnOnce(Counter)) -> usize {
    let runtime = Builder::new_multi_thread().worker_threads(workers).build().unwrap();
    let _entered = runtime.enter();
    let (turns, done) = (Counter::default(), Counter::default());
    let (report, reports) = std::sync::mpsc::channel();
    for _ in 0..8 {
        let [(ping, pinged), (pong, ponged)] = [(); 2].map(|()| mpsc::unbounded_channel());
        ping.send(()).unwrap();
        for (mut ball, back) in [(pinged, pong), (ponged, ping)] {
            let (turns, done, report) = (turns.clone(), done.clone(), report.clone());
            tokio::spawn(async move {
                while ball.recv().await.is_some() {
                    if done.get() > 0 {
                        work(100, &turns);
                    }
                    if turns.get() >= 4_000 {
                        let _ = report.send(done.get());
                    }
                    let _ = back.send(());
                }
            });
        }
    }
    consume(done);
    reports.recv().unwrap()
}

#[test]
fn a_flow_with_a_backlog_gets_a_channels_share_of_a_busy_runtime() {
    for (workers, is_async) in [(1, false), (2, false), (2, true)] {
        let channel = share_of_a_busy_runtime(workers, |done| {
            let (sender, mut receiver) = mpsc::unbounded_channel();
            (0..BACKLOG).for_each(|n| sender.send(n).unwrap());
            tokio::spawn(async move {
                while receiver.recv().await.is_some() {
                    work(20, &done);
                }
            });
        });
        let flow = share_of_a_busy_runtime(workers, |done| {
            let step = move |_| work(20, &done);
            let store = if is_async {
                sink::each_async(move |n| {
                    step(n);
                    async {}
                })
            } else {
                sink::each(step)
            };
            let a = plain();
            let net = plumbing!(a => pipe(store); start = false);
            net.a.pipe_all(0..BACKLOG).unwrap();
            net.flow.start();
        });
        // With two workers, the shares also depend on which tasks each one happens to get.
        assert!(flow * 2 * workers >= channel, "{flow} against {channel} on {workers} workers");
    }
}
