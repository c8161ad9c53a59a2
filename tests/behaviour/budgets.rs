//! A budget bounds the weight that is anywhere in a flow, and never stalls it. Each item is its weight.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use futures::SinkExt;
use recipience::{
    ErrorKind, Flow, Inlet, Overflow, PipeError, Plumbing, Recipience, Wire, sink, source,
};

use crate::support::*;

fn weight(item: &u32) -> usize {
    *item as usize
}

fn below_budget<R>(
    head: Recipience<u32>,
    limit: usize,
    wire_up: impl FnOnce(Wire<'_, u32>) -> R,
) -> (Inlet<u32>, R, Flow) {
    let plumbing = Plumbing::new();
    let (inlet, wire) = plumbing.inlet(head.name("head").budget(limit, weight));
    let ends = wire_up(wire);
    (inlet, ends, plumbing.start().unwrap())
}

/// Logs each item a second after it got it.
fn slow(log: &Log<u32>) -> sink::Sink<u32> {
    let log = log.clone();
    sink::each_async(move |n| {
        let log = log.clone();
        async move {
            sleep(1).await;
            log.push(n);
        }
    })
}

#[tokio::test(start_paused = true)]
async fn an_item_counts_until_the_slowest_branch_has_handled_it() {
    let log = Log::new();
    let (inlet, (), _flow) = below_budget(plain(), 10, |wire| {
        wire.fork(sink::each(drop)).pipe(plain()).pipe(slow(&log))
    });
    inlet.pipe_all([4, 4]).unwrap();
    settle().await;
    assert!(matches!(inlet.pipe(3), Err(PipeError::Full(3))));
    inlet.pipe(2).unwrap();
    within(inlet.send(8)).await.unwrap();
    assert_eq!(log.get(), [4, 4]);
}

#[tokio::test(start_paused = true)]
async fn an_item_over_the_limit_goes_alone_and_light_ones_do_not_pass_it() {
    let log = Log::new();
    let (inlet, (), flow) = below_budget(plain(), 10, |wire| wire.pipe(slow(&log).concurrency(9)));
    let began = tokio::time::Instant::now();
    let send = async |n| (inlet.send(n).await.unwrap(), began.elapsed().as_secs()).1;
    let times = within(futures::future::join_all([1, 50, 1, 1].map(send))).await;
    assert_eq!(times, [0, 1, 2, 2]);
    drop(inlet);
    within(flow).await.unwrap();
    assert_eq!(log.get(), [1, 50, 1, 1]);
}

#[tokio::test(start_paused = true)]
async fn a_heavy_sender_that_gives_up_holds_up_nobody() {
    let (inlet, (), _flow) = below_budget(plain(), 10, |wire| wire.pipe(stuck_sink()));
    inlet.pipe(5).unwrap();
    let (heavy, light) = tokio::join!(is_pending(inlet.send(9)), within(inlet.send(2)));
    assert!(heavy && light.is_ok());
}

#[tokio::test(start_paused = true)]
async fn a_budget_below_the_size_of_a_batch_closes_it_early() {
    let began = tokio::time::Instant::now();
    let hourly = || plain().batch(1_000, seconds(3_600));
    let (from_inlet, from_source) = (Log::new(), Log::new());
    let (inlet, (), flow) =
        below_budget(plain(), 10, |wire| wire.pipe(hourly()).pipe(from_inlet.sink()));
    for _ in 0..7 {
        within(inlet.send(3)).await.unwrap();
    }
    drop(inlet);
    within(flow).await.unwrap();
    let numbers = source::iter([3; 7]).budget(10, weight);
    within(below(numbers, |wire| wire.pipe(hourly()).pipe(from_source.sink())).1).await.unwrap();

    let batches = [vec![3; 3], vec![3; 3], vec![3]];
    assert_eq!((from_inlet.get(), from_source.get()), (batches.to_vec(), batches.to_vec()));
    assert!(began.elapsed().is_zero());
}

#[tokio::test]
async fn what_a_node_keeps_after_a_flush_no_longer_counts() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("whole");
    let (sum, flow) = below(source::iter([3; 100]).budget(10, weight), |wire| {
        wire.branch().pipe(plain().convert(u32::to_le_bytes)).pipe(sink::file(&path));
        wire.branch().pipe(plain().through(|input| input)).pipe(sink::each(drop));
        let (node, back) = plain().filter(|&n| n > 0).looped();
        wire.branch().pipe(node).pipe(plain().convert(|n| n - 1)).feed_back(&back);
        wire.pipe(plain().fold(0, |sum, n| sum + n)).outlet()
    });
    assert_eq!(within(sum.single()).await.unwrap(), 300);
    within(flow).await.unwrap();
    assert_eq!(std::fs::read(path).unwrap().len(), 400);
}

#[tokio::test(start_paused = true)]
async fn a_source_is_read_one_item_beyond_its_budget() {
    let (numbers, read) = endless();
    let ((), _flow) =
        below(numbers.budget(100, |_| 30), |wire| wire.pipe(plain()).pipe(stuck_sink()));
    sleep(1).await;
    assert_eq!(read.get(), 4);
}

#[tokio::test(start_paused = true)]
async fn a_full_budget_follows_the_overflow_policy() {
    let outcome = async |policy| {
        let log = Log::new();
        let (inlet, (), flow) =
            below_budget(plain().overflow(policy), 12, |wire| wire.pipe(slow(&log)));
        inlet.pipe_all([1, 2]).unwrap();
        settle().await;
        let refused = [3, 4, 9].into_iter().filter(|&n| inlet.pipe(n).is_err()).count();
        let receipt = inlet.receipt();
        drop(inlet);
        assert_eq!(flow.stats().warnings(), [""; 0]);
        within(receipt).await.unwrap();
        (within(flow).await.map_err(|error| error.to_string()), refused, log.get())
    };
    assert_eq!(outcome(Overflow::DropNewest).await, (Ok(()), 0, vec![1, 2, 3, 4]));
    assert_eq!(outcome(Overflow::DropOldest).await, (Ok(()), 0, vec![1, 2, 9]));
    let error = "`head` overflowed: an item arrived that did not fit in its budget of 12";
    assert_eq!(outcome(Overflow::Fail).await, (Err(error.to_owned()), 1, vec![1, 2, 3, 4]));
}

#[tokio::test(start_paused = true)]
async fn a_capacity_holds_beside_a_budget_and_a_split_node_may_have_one() {
    let (mut inlet, mut outlet) = plain().capacity(2).budget(1_000, weight).split();
    assert!(inlet.pipe_all([1, 1, 1]).is_err());
    assert_eq!((next(&mut outlet).await, next(&mut outlet).await), (1, 1));

    SinkExt::send(&mut inlet, 999).await.unwrap();
    assert_eq!(next(&mut outlet).await, 999);
    assert!(is_pending(Inlet::send(&inlet, 2)).await);
    assert!(is_pending(futures::StreamExt::next(&mut outlet)).await);
    inlet.pipe(1_000).unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn many_senders_never_have_more_than_the_limit_in_the_flow() {
    let (in_flow, peak) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicUsize::new(0)));
    let (entered, highest) = (Arc::clone(&in_flow), Arc::clone(&peak));
    let head = plain().inspect(move |n| {
        highest.fetch_max(entered.fetch_add(weight(n), SeqCst) + weight(n), SeqCst);
    });
    let (inlet, (), flow) = below_budget(head, 100, |wire| {
        wire.pipe(plain().batch(50, seconds(3_600))).pipe(sink::each_blocking(
            move |batch: Vec<_>| {
                in_flow.fetch_sub(batch.iter().map(weight).sum(), SeqCst);
            },
        ));
    });
    for sender in 0..50 {
        let inlet = inlet.clone();
        tokio::spawn(async move {
            for n in 0..200 {
                inlet.send((sender * n) % 41).await.unwrap();
            }
        });
    }
    drop(inlet);
    let handle = flow.handle();
    within(flow).await.unwrap();
    assert_eq!(handle.stats().node("head").unwrap().items_out(), 10_000);
    assert!((61..=100).contains(&peak.load(SeqCst)), "{peak:?}");
}

#[tokio::test]
async fn a_budget_of_zero_or_on_a_node_that_others_feed_is_refused() {
    assert!(panic_message(|| drop(plain().budget(0, weight))).contains("at least 1"));

    let (numbers, middle) = (source::iter(0..3), plain().budget(5, weight));
    let net = recipience::plumbing!(numbers => pipe(middle));
    let error = within(net.flow).await.unwrap_err();
    assert_eq!(origin(&error), (ErrorKind::Wiring, "middle"));
    assert!(error.to_string().contains("on the first node or the source"), "{error}");
    assert_eq!(failure(net.middle).await.1.kind(), ErrorKind::Wiring);
}

#[tokio::test(start_paused = true)]
async fn items_that_weigh_nothing_are_bounded_too() {
    let (inlet, (), _flow) = below_budget(plain(), 10, |wire| wire.pipe(stuck_sink()));
    assert_eq!((0..100_000).take_while(|_| inlet.pipe(0).is_ok()).count(), 65_536);
}

#[tokio::test(start_paused = true)]
async fn a_batch_is_flushed_before_a_producer_that_cannot_wait_finds_the_budget_full() {
    let batches = Log::new();
    let (inlet, (), flow) = below_budget(plain(), 100, |wire| {
        wire.pipe(plain().batch(500, seconds(3_600))).pipe(batches.sink())
    });
    let callback = inlet.callback();
    for weight in [40, 5, 5, 5, 30, 30, 30, 30, 5, 40] {
        callback(weight);
        settle().await;
    }
    drop(callback);
    within(flow).await.unwrap();
    assert_eq!(batches.get().concat().len(), 10);
}
