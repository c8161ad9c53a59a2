//! Concurrency and order of async converts.

use recipience::{ErrorKind, Recipience, plumbing};
use tokio::time::Instant;

use crate::support::*;

async fn run(node: Recipience<u32>, input: &[u32]) -> (Vec<u32>, u64) {
    let began = Instant::now();
    let (inlet, outlet) = node.split();
    input.iter().copied().for_each(inlet.callback());
    (items(outlet).await, began.elapsed().as_secs())
}

/// Sleeps for the item's last digit, then fails if the item is 100 or more.
fn failing_late() -> Recipience<u32> {
    plain().concurrency(8).try_convert_async(|n| async move {
        sleep((n % 10).into()).await;
        if n < 100 { Ok(n) } else { Err(Boom(n)) }
    })
}

#[tokio::test(start_paused = true)]
async fn calls_run_one_at_a_time_by_default() {
    assert_eq!(run(sleeping(), &[3, 1, 2]).await, (vec![3, 1, 2], 6));
}

#[tokio::test(start_paused = true)]
async fn concurrent_calls_keep_input_order() {
    assert_eq!(run(sleeping().concurrency(3), &[3, 1, 2]).await, (vec![3, 1, 2], 3));
}

#[tokio::test(start_paused = true)]
async fn unordered_calls_come_as_they_finish() {
    assert_eq!(run(sleeping().concurrency(3).unordered(), &[3, 1, 2]).await, (vec![1, 2, 3], 3));
}

#[tokio::test(start_paused = true)]
async fn exactly_as_many_calls_run_as_concurrency_says() {
    assert_eq!(run(sleeping().concurrency(300), &[1; 900]).await.1, 3);
    assert_eq!(run(sleeping().concurrency(300), &[1; 901]).await.1, 4);
    assert_eq!(run(sleeping().concurrency(usize::MAX), &[1; 5_000]).await.1, 1);
}

#[tokio::test(start_paused = true)]
async fn converts_of_every_kind_chain_within_one_node() {
    let node = sleeping()
        .filter_map(|n| (n != 2).then_some(n))
        .convert_blocking(|n| n * 10)
        .convert_async(|n| async move { n + 1 })
        .concurrency(2);
    assert_eq!(run(node, &[3, 2, 1]).await.0, [31, 11]);
}

#[tokio::test(start_paused = true)]
async fn calls_make_progress_while_the_listener_is_busy() {
    let (inlet, mut outlet) = sleeping().concurrency(2).split();
    [1, 5, 5].into_iter().for_each(inlet.callback());
    assert_eq!(next(&mut outlet).await, 1);
    sleep(10).await;
    let resumed = Instant::now();
    assert_eq!(items(outlet).await, [5, 5]);
    assert_eq!(resumed.elapsed().as_secs(), 0);
}

#[tokio::test(start_paused = true)]
async fn calls_in_flight_are_delivered_before_the_producers_error() {
    let (inlet, outlet) = sleeping().concurrency(2).split();
    inlet.pipe_all([5, 1, 2]).unwrap();
    inlet.error("late");
    let (items, error) = failure(outlet).await;
    assert_eq!((items, error.kind()), (vec![5, 1, 2], ErrorKind::Source));
}

#[tokio::test(start_paused = true)]
async fn in_order_the_stream_has_the_earliest_items_error_and_the_flow_the_first_in_time() {
    let (a, b) = (plain(), failing_late());
    let mut net = plumbing!(a => pipe(b));
    net.a.pipe_all([9, 105, 2, 101, 3]).unwrap();
    let (items, error) = drain(&mut net.b).await;
    assert_eq!((items, net.b.dropped()), (vec![9], 4));
    assert_eq!(error.unwrap().downcast_ref(), Some(&Boom(105)));
    assert_eq!(net.flow.await.unwrap_err().downcast_ref(), Some(&Boom(101)));
}

#[tokio::test(start_paused = true)]
async fn unordered_a_failure_waits_for_earlier_calls_and_cancels_later_ones() {
    let (a, b) = (plain(), failing_late().unordered());
    let net = plumbing!(a => pipe(b));
    net.a.pipe_all([9, 102, 1, 5]).unwrap();
    let began = Instant::now();
    assert_eq!(net.flow.failed().await.unwrap().downcast_ref(), Some(&Boom(102)));
    assert_eq!(began.elapsed().as_secs(), 2);
    assert_eq!(failure(net.b).await.0, [1, 9]);
}

#[test]
fn a_concurrency_of_zero_is_refused_where_it_is_set() {
    assert_eq!(panic_message(|| drop(plain().concurrency(0))), "`concurrency` must be at least 1");
}

/// Makes a node of `script`, where a letter is a step and a number a `concurrency`, and gives the most
/// calls that each async step ran at once. `s` is a sync step.
async fn peaks(script: &str) -> Vec<usize> {
    let mut peaks = Vec::new();
    let node = script.split(' ').fold(plain(), |node, word| match (word, word.parse()) {
        (_, Ok(calls)) => node.concurrency(calls),
        ("s", _) => node.convert(|n| n),
        _ => {
            let (log, begun, ended) = (Log::new(), Counter::default(), Counter::default());
            // Each step is much slower than the one before, so that it gets all the items it can take.
            let time = 100u64.pow(peaks.len() as u32);
            peaks.push(log.clone());
            node.convert_async(move |n| {
                begun.bump();
                log.push(begun.get() - ended.get());
                let call = ended.guard();
                async move {
                    tokio::time::sleep(std::time::Duration::from_millis(time)).await;
                    drop(call);
                    n
                }
            })
        }
    });
    run(node, &[0; 64]).await;
    peaks.iter().map(|log| log.get().into_iter().max().unwrap()).collect()
}

#[tokio::test(start_paused = true)]
async fn each_of_several_concurrencies_holds_for_the_steps_that_it_goes_with() {
    for (script, expected) in [
        ("a 2 b 32", &[2, 32][..]),
        ("a 32 b 2", &[32, 2]),
        ("2 a 32 b", &[2, 32]),
        ("2 a b 32", &[2, 32]),
        ("a s 2 b s 32", &[2, 32]),
        ("a 2 s 32 b", &[2, 32]),
        ("a b 2 c 32", &[2, 2, 32]),
        ("2 a b 32 c", &[2, 2, 32]),
        ("a 2 b 8 c", &[2, 8, 8]),
    ] {
        assert_eq!(peaks(script).await, expected, "{script}");
    }
}

#[tokio::test(start_paused = true)]
async fn one_concurrency_holds_for_the_whole_node_wherever_it_stands() {
    for script in ["4 a b", "a 4 b", "a b 4", "a b s 4"] {
        assert_eq!(peaks(script).await, [4, 4], "{script}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_later_concurrency_for_the_same_step_replaces_an_earlier_one() {
    for (script, expected) in [
        ("a 2 8", &[8][..]),
        ("2 a 8", &[8]),
        ("8 a 2", &[2]),
        ("a 2 s 8", &[8]),
        ("a b 2 8", &[8, 8]),
        ("a 2 4 b 8", &[4, 8]),
    ] {
        assert_eq!(peaks(script).await, expected, "{script}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_concurrency_on_an_annotated_node_replaces_its_attributes() {
    #[recipience::recipience(convert = async |_: u32| { sleep(1).await; Self }, concurrency = 2)]
    struct Slept;

    let began = Instant::now();
    let (inlet, outlet) = Slept::recipience().concurrency(8).split();
    (0..8).for_each(inlet.callback());
    assert_eq!((items(outlet).await.len(), began.elapsed().as_secs()), (8, 1));
}
