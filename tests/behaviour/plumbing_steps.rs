//! What `route`, `catch`, `via`, `hub` and nodes made in place wire in `plumbing!`.

use std::num::ParseIntError;
use std::sync::Arc;
use std::time::Duration;

use recipience::sink::{self, Sink};
use recipience::source::{self, Source};
use recipience::{CancellationToken, Error, Outlet, Recipience, Wire, plumbing, recipience};

use crate::support::*;

/// Not `Clone`.
enum Event {
    Order(String),
    Query(u32),
    Ping,
}

async fn culprits(errors: Outlet<Error>) -> Vec<String> {
    items(errors).await.iter().map(|error| origin(error).1.to_owned()).collect()
}

#[tokio::test(start_paused = true)]
async fn a_route_moves_each_item_down_the_first_arm_that_matches() {
    let limit = 5;
    let events = [Event::Query(9), Event::Order("tea".into()), Event::Ping, Event::Query(2)];
    let net = plumbing! {
        events = source::iter(events) => route(
            Event::Order(name) => orders(name),
            Event::Query(cost) if cost < limit => cheap(cost) => pipe(replies = plain()),
            Event::Query(cost) => orders(format!("query {cost}")),
            _ => (),
        );
        orders = Recipience::new();
        cheap = plain().convert(|cost| cost * 10);
    };
    assert_eq!(items(net.orders).await, ["query 9", "tea"]);
    assert_eq!(items(net.replies).await, [20]);
    assert_eq!(net.flow.stats().node("events").unwrap().skipped(), 1);
}

#[tokio::test(start_paused = true)]
async fn an_arm_is_labelled_as_it_was_written() {
    let [a, b, c] = [(); 3].map(|()| Recipience::<Option<u32>>::new());
    #[rustfmt::skip]
    let net = plumbing!(a => route(
        Option::Some(n @ 1..=9) if n.is_power_of_two()
            || !matches!(n, 3) => b(Some(n)),
        None => c(None),
        other => c(other)
    ));
    let dot = net.flow.dot();
    assert!(
        dot.contains("Option::Some(n @ 1..=9) if n.is_power_of_two() || !matches!(n, 3)"),
        "{dot}"
    );
    assert!(dot.contains("None, other"), "{dot}");
}

#[tokio::test(start_paused = true)]
async fn a_route_follows_a_merge_a_fork_or_another_route_and_its_arms_can_merge() {
    let [all, even, odd, rest] = [(); 4].map(|()| plain());
    let net = plumbing! {
        merge(a = source::iter(0..3), b = source::iter(3..6))
            => fork(all)
            => route(n if n % 2 == 0 => even(n), n => odd(n) => route(1 => (), n => rest(n)));
        even => pipe(rest);
    };
    let mut rest = items(net.rest).await;
    rest.sort();
    assert_eq!((items(net.all).await.len(), rest), (6, vec![0, 2, 3, 4, 5]));
}

#[tokio::test(start_paused = true)]
async fn a_catch_follows_a_source_a_middle_node_or_a_sink() {
    let refuse = |bad| move |n| if n == bad { Err(Boom(n)) } else { Ok(n) };
    let net = plumbing! {
        numbers = source::iter(0..5).try_convert(refuse(0)) => catch(errors = Recipience::new())
            => pipe(middle = failing_at(1)) => catch(errors)
            => fork(store = sink::each(move |n| refuse(2)(n).map(drop)) => catch(errors))
            => pipe(last = failing_at(3)) => catch(errors)
    };
    assert_eq!(items(net.last).await, [2, 4]);
    let mut nodes = culprits(net.errors).await;
    nodes.sort();
    assert_eq!(nodes, ["last", "middle", "numbers", "store"]);
    net.flow.await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn a_head_that_feeds_only_its_catch_keeps_its_ends() {
    let net = plumbing! {
        a = failing_at(1) => catch(errors = Recipience::new());
        b = source::iter([7]) => catch(errors)
    };
    let (inlet, outlet) = net.a;
    (0..3).for_each(inlet.callback());
    assert_eq!((items(outlet).await, items(net.b).await), (vec![0, 2], vec![7]));
    assert_eq!(culprits(net.errors).await, ["a"]);
}

#[tokio::test(start_paused = true)]
async fn a_catch_and_an_arm_of_the_same_node_can_share_a_branch() {
    let net = plumbing! {
        a = failing_at(0) => catch(errors = Recipience::new())
            => route(1 => errors(Error::other(Boom(1))), n => b(n));
        b = plain()
    };
    (0..3).for_each(net.a.callback());
    assert_eq!((items(net.b).await, items(net.errors).await.len()), (vec![2], 2));
}

#[tokio::test(start_paused = true)]
async fn a_sub_graph_is_named_after_each_use() {
    fn doubled(wire: Wire<'_, u32>) -> Wire<'_, u32> {
        wire.pipe(plain().convert(|n| n * 2).meta("name", "double"))
    }
    let net = plumbing!(a = source::iter([1, 2]) => via(first = doubled) => via(second = doubled));
    assert_eq!(items(net.second).await, [4, 8]);
    let stats = net.flow.stats();
    assert!(stats.node("first/double").is_some() && stats.node("second/double").is_some());
}

#[tokio::test(start_paused = true)]
async fn a_hub_takes_forks_beside_a_fixed_branch() {
    let net = plumbing!(say = plain() => fork(log = plain()) => hub(room));
    let member = net.room.fork(plain());
    settle().await;
    (0..2).for_each(net.say.callback());
    assert_eq!((items(member).await, items(net.log).await), (vec![0, 1], vec![0, 1]));
}

#[tokio::test(start_paused = true)]
async fn expressions_are_evaluated_in_the_order_written() {
    fn noted<T>(log: &Log<u32>, place: u32, value: T) -> T {
        log.push(place);
        value
    }
    let log = Log::new();
    let _net = plumbing! {
        c => pipe(d = noted(&log, 0, plain()));
        start = noted(&log, 1, true);
        b = noted(&log, 2, plain()) => via(c = noted(&log, 3, |wire| wire));
        capacity = noted(&log, 4, 8);
        a = noted(&log, 5, plain()) => pipe(b)
    };
    assert_eq!(log.get(), [0, 1, 2, 3, 4, 5]);
}

#[tokio::test(start_paused = true)]
async fn the_drain_token_closes_the_inlet_and_delivers_what_it_took() {
    let token = CancellationToken::new();
    let net = plumbing!(a = plain() => pipe(b = sleeping()); drain = token.clone());
    (1..4).for_each(|n| net.a.pipe(n).unwrap());
    token.cancel();
    assert_eq!(items(net.b).await, [1, 2, 3]);
    assert!(net.a.pipe(4).is_err());
    net.flow.await.unwrap();
}

plumbing! {
    struct Filter<T>(input: Source<T>, keep: fn(&T) -> bool, output: Sink<T>) {
        input => route(item if keep(&item) => output(item), item => rest(item));
        rest: Recipience<T> = Recipience::new()
    }
}

#[tokio::test(start_paused = true)]
async fn the_item_form_takes_nodes_and_values_as_arguments() {
    let kept = Log::new();
    let Filter { rest, flow, .. } = Filter::new(source::iter(0..4), |n| n % 2 == 0, kept.sink());
    assert_eq!(items(rest).await, [1, 3]);
    flow.await.unwrap();
    assert_eq!(kept.get(), [0, 2]);
}

#[tokio::test(start_paused = true)]
async fn an_ingest_stores_batches_and_sets_bad_lines_aside() {
    #[recipience(input = String, convert = parse)]
    struct Record(u32);

    #[recipience(input = Record, state = Arc<u32>, convert = enrich, concurrency = 64)]
    struct Row(u32);

    fn parse(line: String) -> Result<Record, ParseIntError> {
        line.parse().map(Record)
    }
    async fn enrich(record: Record, client: Arc<u32>) -> Result<Row, Boom> {
        Ok(Row(record.0 + *client))
    }
    fn insert(connection: &mut Log<Vec<u32>>, rows: Vec<Row>) -> Result<(), Boom> {
        connection.push(rows.iter().map(|row| row.0).collect());
        Ok(())
    }

    let (folder, stored, client) = (tempfile::tempdir().unwrap(), Log::new(), Arc::new(100));
    let (path, mut connection) = (folder.path().join("rejected"), stored.clone());
    let net = plumbing!(
        lines = Recipience::<String>::new()
            => pipe(records: Record)
            => catch(reasons = Recipience::new().convert(|e: Error| format!("{e}\n")) => pipe(rejected = sink::append(&path)))
            => pipe(rows = Row::recipience(client))
            => pipe(batches = Recipience::new().batch(500, Duration::from_millis(200)))
            => pipe(store = sink::each_blocking(move |rows| insert(&mut connection, rows)));
        capacity = 1000
    );
    let mut on_line = net.lines.callback();
    ["1", "x", "2"].map(String::from).into_iter().for_each(&mut on_line);
    net.flow.shutdown(Duration::from_secs(2)).await.unwrap();
    assert_eq!(stored.get(), [[101, 102]]);
    assert_eq!(std::fs::read_to_string(path).unwrap().lines().count(), 1);
}
