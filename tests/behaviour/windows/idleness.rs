//! What `idle` takes for silence, and what it does not.

use futures::StreamExt;
use recipience::{Recipience, op, plumbing, sink};
use tokio::time::Instant;

use super::*;

#[tokio::test(start_paused = true)]
async fn without_idle_silence_closes_nothing() {
    let (inlet, mut outlet) =
        plain().apply(op::window(seconds(1), at).fold(Vec::new, list)).split();
    inlet.pipe(0).unwrap();
    sleep(1_000_000).await;
    assert!(is_pending(outlet.next()).await);
}

#[tokio::test(start_paused = true)]
async fn after_the_quiet_time_event_time_goes_on_with_the_clock() {
    let windows = op::window(seconds(10), at).every(seconds(5)).grace(seconds(1)).idle(seconds(30));
    let (inlet, mut outlet) = plain().apply(windows.fold(Vec::new, list)).split();
    inlet.pipe(106).unwrap();
    sleep(29).await;
    inlet.pipe(107).unwrap();
    let began = Instant::now();
    for (end, after) in [(110, 34), (115, 39)] {
        let window = next(&mut outlet).await;
        assert_eq!((window.end, began.elapsed()), (seconds(end), seconds(after)));
        assert!(window.is_whole && window.value == [106, 107]);
    }
    inlet.pipe(108).unwrap();
    assert!(failure(outlet).await.1.to_string().contains("is late"));
}

#[tokio::test(start_paused = true)]
async fn a_stalled_consumer_does_not_pass_for_idleness() {
    for capacity in [1, 1000] {
        let windows = op::window(seconds(10), at).by_key(|n| n % 2).idle(seconds(1));
        let stored = Log::new();
        let log = stored.clone();
        let store = sink::each_async(move |window: Window<u32, u32>| {
            log.push(window.value);
            sleep(500)
        });
        let net = plumbing!(
            head = source::iter(0..1000)
                => pipe(windows = plain().capacity(capacity).apply(windows.fold(|| 0, |n, _| *n += 1)))
                => pipe(store)
        );
        net.flow.await.unwrap();
        assert_eq!(stored.get(), [5; 200]);
    }
}

#[tokio::test(start_paused = true)]
async fn an_item_that_waited_behind_idle_results_finds_its_window_open() {
    let windows = op::window(seconds(10), at).by_key(|&n| n).grace(seconds(200)).idle(seconds(1));
    let node: Recipience<u32, _> = plain().capacity(500).apply(windows.fold(Vec::new, list));
    let (inlet, outlet) = node.read_ahead(1).split();
    inlet.pipe_all((0..10).chain([150])).unwrap();
    sleep(100).await;
    inlet.pipe(150).unwrap();
    sleep(10_000).await;
    inlet.done();
    assert_eq!(items(outlet).await[10].value, [150, 150]);
}

#[tokio::test(start_paused = true)]
async fn with_idle_a_jump_may_be_as_long_as_the_silence_before_it() {
    let windows = op::window(seconds(10), at).idle(seconds(60)).max_jump(seconds(20)).late(drop);
    let (inlet, outlet) = plain().apply(windows.fold(Vec::new, list)).split();
    inlet.pipe(0).unwrap();
    sleep(3600).await;
    inlet.pipe_all([3700, 3600, 3700, 3601]).unwrap();
    inlet.done();
    assert_eq!(by_start(items(outlet).await), [(0, vec![0]), (3600, vec![3600, 3601])]);
}

#[tokio::test(start_paused = true)]
async fn in_per_key_each_key_has_its_own_event_time_and_its_own_silence() {
    let windows = op::window(seconds(10), at).idle(seconds(60)).fold(Vec::new, list);
    let (inlet, mut outlet) = plain().apply(op::per_key(|n| n % 2, windows)).split();
    let began = Instant::now();
    inlet.pipe_all([1000, 1, 1002, 11]).unwrap();
    for (value, after) in [(vec![1], 0), (vec![1000, 1002], 68), (vec![11], 69)] {
        assert_eq!((next(&mut outlet).await.value, began.elapsed()), (value, seconds(after)));
    }
}
