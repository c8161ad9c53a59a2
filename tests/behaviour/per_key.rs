//! `op::per_key`.

use std::collections::BTreeMap;
use std::task::Context;
use std::time::Duration;

use futures::FutureExt;
use futures::future::BoxFuture;
use recipience::op::{self, Emitter, Flush, Hold, Operator, Shape};
use recipience::{BoxError, ErrorKind, Recipience, plumbing, source};
use tokio::time::Instant;

use crate::support::*;

type Outcome = Result<(), BoxError>;

/// An item's key is its hundreds.
fn key(n: &u32) -> u32 {
    n / 100
}

fn keyed<O: Operator<u32> + Clone>(operator: O) -> Recipience<u32, O::Out> {
    named("keyed").apply(op::per_key(key, operator))
}

/// Gives each result with the whole second in which it came.
fn stamped<T: Send + 'static>() -> Recipience<T, (u64, T)> {
    let began = Instant::now();
    Recipience::new().convert(move |item| (began.elapsed().as_secs(), item))
}

/// Gathers a key's items until none has come for 10 seconds. It refuses one that ends in 13.
#[derive(Clone, Default)]
struct Session {
    items: Vec<u32>,
    hold: Hold,
}

impl Operator<u32> for Session {
    type Out = Vec<u32>;

    fn on_item(&mut self, n: u32, hold: Hold, out: &mut Emitter<Vec<u32>>) -> Outcome {
        if n % 100 == 13 {
            return Err(Boom(n).into());
        }
        self.items.push(n);
        self.hold.join(hold);
        out.wake_in(seconds(10));
        if n % 100 == 99 {
            self.on_timer(out)?;
            out.finish();
        }
        Ok(())
    }

    fn on_timer(&mut self, out: &mut Emitter<Vec<u32>>) -> Outcome {
        out.emit(std::mem::take(&mut self.items));
        out.release(std::mem::take(&mut self.hold));
        Ok(())
    }

    fn on_flush(&mut self, why: Flush, out: &mut Emitter<Vec<u32>>) -> Outcome {
        if why == Flush::Asked { Ok(()) } else { self.on_timer(out) }
    }
}

#[tokio::test(start_paused = true)]
async fn each_key_has_its_own_debounce() {
    let (inlet, end, flow) =
        below_inlet(|wire| wire.pipe(keyed(op::debounce(seconds(10)))).pipe(stamped()).outlet());
    let listener = tokio::spawn(items(end));
    inlet.pipe_all([100, 200]).unwrap();
    for n in 101..=103 {
        sleep(6).await;
        inlet.pipe(n).unwrap();
    }
    sleep(60).await;
    drop(inlet);
    assert_eq!(listener.await.unwrap(), [(10, 200), (28, 103)]);
    assert_eq!(stats_of(&flow, "keyed").skipped(), 3);
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn at_the_end_keys_go_out_in_the_order_in_which_they_were_due() {
    let (inlet, end, _flow) =
        below_inlet(|wire| wire.pipe(keyed(op::debounce(seconds(10)))).outlet());
    for n in [100, 200, 300, 101] {
        inlet.pipe(n).unwrap();
        sleep(1).await;
    }
    drop(inlet);
    assert_eq!(items(end).await, [200, 300, 101]);
}

#[tokio::test(start_paused = true)]
async fn a_key_below_its_rate_is_remembered_until_the_span_is_over() {
    let (inlet, end, _flow) = below_inlet(|wire| {
        wire.pipe(keyed(op::rate_limit(2, seconds(60)))).pipe(stamped()).outlet()
    });
    let listener = tokio::spawn(items(end));
    for n in 0..4 {
        inlet.pipe(n).unwrap();
        sleep(5).await;
    }
    drop(inlet);
    assert_eq!(listener.await.unwrap(), [(0, 0), (5, 1), (60, 2), (65, 3)]);
}

#[tokio::test(start_paused = true)]
async fn items_that_wait_for_their_key_hold_up_no_other_and_keep_their_rate_at_the_end() {
    let input = source::iter((0..90).chain([100, 200]));
    let (end, flow) = below(input, |wire| {
        wire.pipe(keyed(op::rate_limit(1, seconds(5)))).pipe(stamped()).outlet()
    });
    let slow = (1..90).map(|n| (5 * u64::from(n), n));
    assert_eq!(
        items(end).await,
        Vec::from_iter([(0, 0), (0, 100), (0, 200)].into_iter().chain(slow))
    );
    assert_all_counted(&flow);
}

#[tokio::test(start_paused = true)]
async fn as_many_items_wait_for_their_key_as_the_capacity_or_1024() {
    for (capacity, waiting) in [(None, 1024), (Some(5), 5), (Some(3_000), 3_000)] {
        let limiter = op::per_key(|_: &u32| (), op::rate_limit(1, seconds(60)));
        let node = bounded(capacity).name("keyed").apply(limiter);
        let (_, flow) = below(endless().0, |wire| wire.pipe(node).pipe(Log::new().sink()));
        settle().await;
        assert_eq!(stats_of(&flow, "keyed").running(), waiting);
        assert!(flow.stats().diagnosis().contains("`keyed`"), "{}", flow.stats().diagnosis());
        flow.abort();
    }
}

#[tokio::test(start_paused = true)]
async fn behind_a_stalled_consumer_new_keys_do_not_pile_up_but_known_ones_are_read() {
    let debounce = op::per_key(|&n: &u32| n, op::debounce(seconds(1)));
    let node = named("keyed").capacity(8).apply(debounce);
    let (inlet, end) = node.split();
    for n in [0, 1, 2] {
        inlet.pipe(n).unwrap();
    }
    sleep(5).await;
    for _ in 0..100 {
        assert!(!is_pending(inlet.send(2)).await);
    }
    let mut sent = 3;
    while !is_pending(inlet.send(sent)).await {
        sent += 1;
        assert!(sent < 100, "it never pushes back");
    }
    drop(inlet);
    let mut got = items(end).await;
    got.sort();
    assert_eq!(got, Vec::from_iter(0..sent));
}

#[tokio::test(start_paused = true)]
async fn a_stalled_consumer_does_not_pass_for_a_keys_silence() {
    let (inlet, end, _flow) = below_inlet(|wire| wire.pipe(keyed(Session::default())).outlet());
    inlet.pipe_all([0, 199, 299]).unwrap();
    settle().await;
    inlet.pipe_all((0..500).map(|_| 399).chain([1])).unwrap();
    sleep(100).await;
    let listener = tokio::spawn(items(end));
    sleep(100).await;
    drop(inlet);
    assert_eq!(listener.await.unwrap().last(), Some(&vec![0, 1]));
}

#[tokio::test(start_paused = true)]
async fn a_clone_that_finishes_ends_only_itself() {
    let input = source::iter([0, 100, 99, 1]);
    let (end, _flow) = below(input, |wire| wire.pipe(keyed(Session::default())).outlet());
    let mut sessions = items(end).await;
    sessions.sort();
    assert_eq!(sessions, [vec![0, 99], vec![1], vec![100]]);
}

#[tokio::test(start_paused = true)]
async fn an_items_error_goes_to_the_catch_or_follows_what_all_keys_keep() {
    let input = || source::iter([0, 100, 113, 101]);
    let ((end, errors), flow) = below(input(), |wire| {
        let (sessions, errors) = wire.pipe_catching(keyed(Session::default()));
        (sessions.outlet(), errors.outlet())
    });
    assert_eq!(items(end).await, [vec![0], vec![100, 101]]);
    assert_eq!(items(errors).await[0].downcast_ref(), Some(&Boom(113)));
    assert_eq!(stats_of(&flow, "keyed").dropped(), 0);

    let (got, error) =
        failure(input().apply(op::per_key(key, Session::default())).into_outlet()).await;
    assert_eq!((got, error.kind()), (vec![vec![0], vec![100]], ErrorKind::Convert));
}

#[tokio::test(start_paused = true)]
async fn a_token_waits_for_the_oldest_key_and_a_flush_closes_every_batch() {
    let (tokens, stored) = (Log::new(), Log::new());
    let net = plumbing!(
        head = plain()
            => ack(n => acks(*n))
            => pipe(batches = op::per_key(key, op::batch(2, seconds(600))))
            => pipe(store = stored.sink());
        acks = tokens.sink()
    );
    net.head.pipe_all([0, 100, 1, 200, 201, 300]).unwrap();
    sleep(1).await;
    assert_eq!((stored.get().len(), tokens.get()), (2, vec![0]));
    within(net.flow.flush()).await.unwrap();
    assert_eq!((stored.get().len(), tokens.get().len()), (4, 6));
}

#[tokio::test(start_paused = true)]
async fn a_flush_waits_for_items_that_wait_for_their_key() {
    let log = Log::new();
    let (inlet, _, flow) =
        below_inlet(|wire| wire.pipe(keyed(op::rate_limit(1, seconds(5)))).pipe(log.sink()));
    inlet.pipe_all(0..3).unwrap();
    within(flow.flush()).await.unwrap();
    assert_eq!(log.get(), [0, 1, 2]);
}

#[tokio::test(start_paused = true)]
async fn keys_keep_their_items_and_timers_while_most_others_go() {
    let node = plain().apply(op::per_key(|n: &u32| n % 5_000, op::debounce(seconds(10))));
    let (inlet, end, _flow) = below_inlet(|wire| wire.pipe(node).pipe(stamped()).outlet());
    let listener = tokio::spawn(items(end));
    let survivors = |round: u32| (0..5_000).step_by(50).map(move |key| round * 5_000 + key);
    inlet.pipe_all(0..5_000).unwrap();
    for round in 1..=3 {
        sleep(6).await;
        inlet.pipe_all(survivors(round)).unwrap();
    }
    sleep(60).await;
    drop(inlet);
    let early = (0..5_000).filter(|n| n % 50 > 0).map(|n| (10, n));
    assert_eq!(listener.await.unwrap(), Vec::from_iter(early.chain(survivors(3).map(|n| (28, n)))));
}

#[tokio::test(start_paused = true)]
async fn it_nests_and_runs_a_fold() {
    let sums = op::per_key(key, op::per_key(|n: &u32| n % 2, op::fold(0, |sum, n| sum + n)));
    let mut got = items(source::iter([1, 2, 3, 101, 102, 104]).apply(sums).into_outlet()).await;
    got.sort();
    assert_eq!(got, [2, 4, 101, 206]);
}

/// Repeats each item three times, on demand. It fails in the middle of one that ends in 13.
#[derive(Clone, Default)]
struct Thrice(u32, u32, Hold);

impl Operator<u32> for Thrice {
    type Out = u32;

    fn on_item(&mut self, n: u32, hold: Hold, _: &mut Emitter<u32>) -> Outcome {
        *self = Self(n, 3, hold);
        Ok(())
    }

    fn has_more(&self) -> bool {
        self.1 > 0
    }

    fn on_room(&mut self, out: &mut Emitter<u32>) -> Outcome {
        if (self.0 % 100, self.1) == (13, 2) {
            return Err(Boom(self.0).into());
        }
        out.emit(self.0);
        self.1 -= 1;
        if self.1 == 0 {
            out.release(std::mem::take(&mut self.2));
        }
        Ok(())
    }

    fn shape(&self) -> Shape {
        Shape::Expands
    }
}

#[tokio::test(start_paused = true)]
async fn a_clone_with_more_results_gets_no_item_and_its_error_passes_the_catch() {
    let input = source::iter([0, 1, 100, 101]);
    let (end, _flow) = below(input, |wire| wire.pipe(keyed(Thrice::default())).outlet());
    let mut by_key = BTreeMap::<_, Vec<_>>::new();
    items(end).await.into_iter().for_each(|n| by_key.entry(key(&n)).or_default().push(n % 100));
    assert_eq!(Vec::from_iter(by_key.into_values()), [[0, 0, 0, 1, 1, 1]; 2]);

    let ((end, _errors), _flow) = below(source::iter([13]), |wire| {
        let (results, errors) = wire.pipe_catching(keyed(Thrice::default()));
        (results.outlet(), errors.outlet())
    });
    let (got, error) = failure(end).await;
    assert_eq!((got, origin(&error)), (vec![13], (ErrorKind::Convert, "keyed")));
}

/// Sleeps on one item at a time, for as many seconds as its last two digits say.
#[derive(Default)]
struct Delay(Option<(BoxFuture<'static, u32>, Hold)>);

impl Clone for Delay {
    fn clone(&self) -> Self {
        Self(None)
    }
}

impl Operator<u32> for Delay {
    type Out = u32;

    fn on_item(&mut self, n: u32, hold: Hold, _: &mut Emitter<u32>) -> Outcome {
        self.0 = Some((sleep((n % 100).into()).map(move |()| n).boxed(), hold));
        Ok(())
    }

    fn is_busy(&self) -> bool {
        self.0.is_some()
    }

    fn on_poll(&mut self, cx: &mut Context<'_>, out: &mut Emitter<u32>) -> Outcome {
        let Some((call, hold)) = &mut self.0 else { return Ok(()) };
        if let std::task::Poll::Ready(n) = call.poll_unpin(cx) {
            out.emit(n);
            out.release(std::mem::take(hold));
            self.0 = None;
        }
        Ok(())
    }

    fn credit(&self, _: usize) -> usize {
        self.0.is_none().into()
    }
}

#[tokio::test(start_paused = true)]
async fn busy_clones_run_beside_each_other() {
    let input = source::iter([7, 1, 102, 103]);
    let (end, _flow) =
        below(input, |wire| wire.pipe(keyed(Delay::default())).pipe(stamped()).outlet());
    assert_eq!(items(end).await, [(2, 102), (5, 103), (7, 7), (8, 1)]);
}

#[tokio::test(start_paused = true)]
async fn what_came_while_the_consumer_was_busy_goes_together_for_each_key() {
    let (inlet, mut end) = keyed(op::ready(10)).split();
    inlet.pipe(0).unwrap();
    tokio::time::sleep(Duration::from_millis(5)).await;
    inlet.pipe_all([1, 100, 2, 101]).unwrap();
    settle().await;
    drop(inlet);
    assert_eq!(drain(&mut end).await.0, [vec![0], vec![1, 2], vec![100, 101]]);
}

#[tokio::test(start_paused = true)]
async fn cloning_a_hold_that_stands_for_an_item_is_the_nodes_panic() {
    struct Copies;

    impl Operator<u32> for Copies {
        type Out = u32;

        fn on_item(&mut self, _: u32, hold: Hold, out: &mut Emitter<u32>) -> Outcome {
            out.release(hold.clone());
            Ok(())
        }
    }

    let (_, error) = failure(source::iter([1]).apply(Copies).into_outlet()).await;
    assert!(error.to_string().contains("cannot be cloned"), "{error}");
}

#[tokio::test(start_paused = true)]
async fn behind_a_slow_consumer_an_item_whose_turn_has_come_goes_before_new_ones() {
    let limiter = op::per_key(|&n: &u32| n.max(1), op::rate_limit(1, seconds(5)));
    let (end, _flow) = below(source::iter(0..500), |wire| {
        let slow = plain().convert_async(|n| sleep(1).map(move |()| n));
        wire.pipe(plain().apply(limiter)).pipe(slow).outlet()
    });
    let place = items(end).await.iter().position(|&n| n == 1).unwrap();
    assert!((5..10).contains(&place), "{place}");
}

#[tokio::test(start_paused = true)]
async fn results_that_wait_in_one_keys_clone_are_no_silence_for_another() {
    let events =
        (0..6_000).map(|n| if n % 2_000 == 1 { (true, n / 2_000) } else { (false, n * 100) });
    let window = op::window(seconds(100), |event: &(bool, u64)| seconds(event.1))
        .idle(seconds(5))
        .fold(Vec::new, |all, event| all.push(*event));
    let log = Log::new();
    let net = plumbing!(
        events = source::iter(events)
            => pipe(windows = op::per_key(|event: &(bool, u64)| event.0, window))
            => pipe(slow = Recipience::new().convert_async(|window: op::Window<_, _>| {
                tokio::time::sleep(Duration::from_millis(90)).map(|()| window.value)
            }))
            => pipe(store = log.sink())
    );
    within(net.flow).await.unwrap();
    assert!(log.get().contains(&vec![(true, 0), (true, 1), (true, 2)]));
}
