//! What `ack`, `feed_back` and the key `budget` wire in the macros.

use recipience::sink::{self, Sink};
use recipience::{Error, ErrorKind, Outlet, Recipience, op, plumbing, recipience, source};

use crate::support::*;

/// Takes a second over each item, and then logs it.
fn slow_store(log: &Log<u32>) -> Sink<u32> {
    let log = log.clone();
    sink::each_async(move |n| {
        let log = log.clone();
        async move {
            sleep(1).await;
            log.push(n);
        }
    })
}

async fn sorted(outlet: Outlet<u32>) -> Vec<u32> {
    let mut all = items(outlet).await;
    all.sort_unstable();
    all
}

#[tokio::test(start_paused = true)]
async fn a_token_comes_after_its_item_is_stored_and_goes_on_down_its_arm() {
    let stored = Log::new();
    let mut net = plumbing! {
        numbers = source::iter([1, 2, 3])
            => ack(n => acks(n * 10) => pipe(told = plain()))
            => pipe(store = slow_store(&stored));
        acks = plain().convert(|token| token + 1);
    };
    for n in 1..=3 {
        assert_eq!(next(&mut net.told).await, n * 10 + 1);
        assert!(stored.get().contains(&n));
    }
    assert_eq!(items(net.told).await, []);
    within(net.flow).await.unwrap();
}

#[recipience(convert = |text: &'static str| text.parse().map(Row))]
#[derive(Clone)]
struct Row(u32);

#[tokio::test(start_paused = true)]
async fn tokens_wait_for_a_catch_a_batch_and_both_branches_of_a_fork() {
    let (events, told) = (Log::new(), Log::new());
    let store = |name: &'static str| {
        let events = events.clone();
        move |rows: Vec<Row>| events.push((name, rows.iter().map(|row| row.0).sum::<u32>()))
    };
    let net = plumbing!(
        messages = Recipience::<&str>::new()
            => ack(&message => acks(message))
            => pipe(rows: Row)
            => catch(bad = sink::each(|_: Error| {}))
            => pipe(batches = op::batch(500, seconds(5)))
            => fork(db = sink::each(store("db")), archive = sink::each(store("archive")));
        acks = told.sink()
    );
    ["1", "x", "2"].into_iter().for_each(net.messages.clone().callback());
    sleep(4).await;
    assert_eq!((events.get().len(), told.get().len()), (0, 0));
    sleep(2).await;
    assert_eq!(events.get(), [("db", 3), ("archive", 3)]);
    assert_eq!(told.get(), ["1", "x", "2"]);
}

#[tokio::test(start_paused = true)]
async fn a_chain_that_ends_in_acks_keeps_its_outlet() {
    let net = plumbing! {
        numbers = source::iter([1, 2]) => ack(n => same(*n)) => ack(n => texts(n.to_string()));
        same = plain();
        texts = Recipience::new();
    };
    assert_eq!(items(net.numbers).await, [1, 2]);
    let (same, texts) = tokio::join!(items(net.same), items(net.texts));
    assert_eq!(same, [1, 2]);
    assert_eq!(texts, ["1", "2"]);
}

#[tokio::test(start_paused = true)]
async fn merged_nodes_share_what_the_token_captures() {
    let mut serials = 1..;
    let net = plumbing! {
        merge(a = source::iter([0, 0]), b = source::iter([0]))
            => ack(_ => acks(serials.next().unwrap()))
            => pipe(store = sink::each(|_: u32| {}));
        acks = plain();
    };
    assert_eq!(sorted(net.acks).await, [1, 2, 3]);
}

#[tokio::test(start_paused = true)]
async fn the_tokens_before_a_lost_item_are_followed_by_an_error() {
    let net = plumbing! {
        numbers = source::iter(0..5) => ack(&n => acks(n)) => pipe(check = failing_at(2))
            => pipe(store = sink::each(drop));
        acks = plain();
    };
    assert_eq!(failure(net.acks).await.0, [0, 1]);
    assert!(within(net.flow).await.is_err());
}

#[tokio::test(start_paused = true)]
async fn a_through_below_an_ack_is_the_flows_wiring_error() {
    let net = plumbing! {
        numbers = source::iter(0..5) => ack(&n => acks(n))
            => pipe(opaque = plain().through(|items| items)) => pipe(store = sink::each(drop));
        acks = sink::each(drop);
    };
    assert_eq!(origin(&within(net.flow).await.unwrap_err()), (ErrorKind::Wiring, "opaque"));
}

#[tokio::test(start_paused = true)]
async fn a_chain_feeds_back_until_nothing_is_left_in_its_loop() {
    let net = plumbing! {
        seeds = source::iter([3]) => pipe(pages = plain()) => fork(seen = plain())
            => pipe(links = plain().filter(|&n| n > 0).convert(|n| n - 1)) => feed_back(pages)
    };
    assert_eq!(items(net.seen).await, [3, 2, 1, 0]);
    within(net.flow).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_fork_goes_straight_back_to_its_own_node() {
    let halve = plain().filter(|&n| n > 1).convert(|n| n / 2);
    let net = plumbing!(halve => fork(feed_back(halve)) => pipe(halves = plain()));
    net.halve.pipe(20).unwrap();
    net.halve.done();
    assert_eq!(items(net.halves).await, [10, 5, 2, 1]);
}

/// Not `Clone`.
enum Step {
    Again(u32),
    Restart,
    Done(u32),
}

#[tokio::test(start_paused = true)]
async fn arms_go_straight_back_each_with_its_own_item() {
    let step = |n| match n {
        0 => Step::Restart,
        1..10 => Step::Again(n),
        _ => Step::Done(n),
    };
    let net = plumbing! {
        jobs = plain() => pipe(work = plain().convert(step)) => route(
            Step::Again(n) => feed_back(jobs(n * 2)),
            Step::Restart => feed_back(jobs(7)),
            Step::Done(n) => done(n),
        );
        done = plain();
    };
    [0, 3, 11].into_iter().for_each(net.jobs.callback());
    assert_eq!(sorted(net.done).await, [11, 12, 14]);
    within(net.flow).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_catch_feeds_back_what_it_makes_of_an_error() {
    let net = plumbing! {
        numbers = source::iter([1, 2, 3]) => pipe(check = failing_at(2))
            => catch(mend = Recipience::new().convert(|_: Error| 20) => feed_back(check))
            => pipe(out = plain())
    };
    assert_eq!(sorted(net.out).await, [1, 3, 20]);
}

#[tokio::test(start_paused = true)]
async fn merged_nodes_each_feed_back() {
    let below = |limit, add| plain().filter(move |&n| n < limit).convert(move |n| n + add);
    let net = plumbing! {
        seed = source::iter([0]) => pipe(top = plain())
            => fork(out = plain(), left = below(1, 1), right = below(1, 2));
        merge(left, right) => feed_back(top)
    };
    assert_eq!(sorted(net.out).await, [0, 1, 2]);
}

plumbing! {
    struct Countdown(acks: Sink<u32>) {
        jobs: Recipience<u32> = plain()
            => route(n if n % 10 == 0 => done(n), n => feed_back(jobs(n - 1)));
        done: Recipience<u32> = plain() => ack(n => acks(n + 1));
    }
}

#[tokio::test(start_paused = true)]
async fn the_item_form_acknowledges_below_its_loop() {
    let told = Log::new();
    let Countdown { jobs, done, flow, .. } = Countdown::new(told.sink());
    jobs.pipe(23).unwrap();
    jobs.done();
    assert_eq!(items(done).await, [20]);
    within(flow).await.unwrap();
    assert_eq!(told.get(), [21]);
}

#[recipience(input = u32, convert = |_| Self, budget = (10, |_| 2))]
struct Weighed;

#[tokio::test(start_paused = true)]
async fn the_key_budget_makes_a_sender_wait() {
    let stuck = sink::each_async(|_| std::future::pending::<()>());
    let net = plumbing!(first: Weighed => pipe(stuck));
    assert_eq!(sent_until_full(&net.first).await, 5);
}

#[recipience(
    convert = |text: String| Self(text.len()),
    budget = (10, String::len),
    overflow = drop_newest
)]
struct Length(usize);

#[tokio::test(start_paused = true)]
async fn the_key_budget_weighs_the_input_and_obeys_overflow() {
    let net = plumbing!(lengths: Length => pipe(out = Recipience::new().convert(|Length(n)| n)));
    ["four", "seven", "six"].map(String::from).into_iter().for_each(net.lengths.callback());
    assert_eq!(items(net.out).await, [4, 5]);
}
