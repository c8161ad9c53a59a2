//! Nexmark's windowed queries by `op::window`, against the same queries in SQLite. Times are in milliseconds.

use std::time::Duration;

use futures::TryStreamExt;
use nexmark::EventGenerator;
use nexmark::config::NexmarkConfig;
use nexmark::event::{Bid, Event};
use recipience::op::{self, Window};
use recipience::source::{self, Source};
use rusqlite::Connection;

const SIZE: Duration = Duration::from_secs(10);

/// No event comes further behind a newer one than this.
const DISORDER: Duration = Duration::from_secs(1);

type Row = [i64; 3];

/// A minute of events, shuffled within each second.
fn events() -> Vec<Event> {
    let (base_time, rate) = (1_700_000_000_123, 500);
    let config =
        NexmarkConfig { base_time, first_rate: rate, next_rate: rate, ..Default::default() };
    let mut events = Vec::from_iter(EventGenerator::new(config).take(60 * rate));
    let mut rng = fastrand::Rng::with_seed(5);
    events.chunks_mut(rate).for_each(|second| rng.shuffle(second));
    events
}

fn bids(events: &[Event]) -> Source<Bid> {
    source::iter(events.to_vec())
        .filter_map(|it| if let Event::Bid(bid) = it { Some(bid) } else { None })
}

fn time_of(bid: &Bid) -> Duration {
    Duration::from_millis(bid.date_time)
}

fn row(time: Duration, id: usize, number: usize) -> Row {
    [time.as_millis() as i64, id as i64, number as i64]
}

/// Keeps all the ids that share the highest number.
fn keep_highest((highest, ids): &mut (usize, Vec<usize>), id: usize, number: usize) {
    if number > *highest {
        (*highest, *ids) = (number, Vec::new());
    }
    ids.extend((number == *highest).then_some(id));
}

fn rows_of_highest(window: Window<(), (usize, Vec<usize>)>) -> impl Iterator<Item = Row> {
    let (highest, ids) = window.value;
    ids.into_iter().map(move |id| row(window.start, id, highest))
}

fn sqlite(events: &[Event], query: &str) -> Vec<Row> {
    let database = Connection::open_in_memory().unwrap();
    let tables = "CREATE TABLE bid (time, auction, price); CREATE TABLE person (time, id, unused);
                  CREATE TABLE auction (time, id, seller); BEGIN";
    database.execute_batch(tables).unwrap();
    for event in events {
        let (table, first, second) = match event {
            Event::Bid(bid) => ("bid", bid.auction, bid.price),
            Event::Person(person) => ("person", person.id, 0),
            Event::Auction(auction) => ("auction", auction.id, auction.seller),
        };
        let values = row(Duration::from_millis(event.timestamp()), first, second);
        database.execute(&format!("INSERT INTO {table} VALUES (?, ?, ?)"), values).unwrap();
    }
    let mut query = database.prepare(&format!("{query} ORDER BY 1, 2, 3")).unwrap();
    let rows = query.query_map([], |row| Ok([row.get(0)?, row.get(1)?, row.get(2)?]));
    rows.unwrap().map(Result::unwrap).collect()
}

async fn assert_agree(ours: Source<Row>, expected: &[Row]) {
    let mut ours: Vec<_> = ours.into_outlet().try_collect().await.unwrap();
    assert!(ours.is_sorted_by_key(|[start, ..]| start) && expected.len() >= 6);
    ours.sort();
    assert_eq!(ours, expected);
}

#[tokio::test]
async fn query_5_finds_the_auctions_with_the_most_bids_in_each_sliding_window() {
    let events = events();
    let expected = sqlite(
        &events,
        "WITH steps (back) AS (VALUES (0), (1), (2), (3), (4)),
              counts AS (SELECT (time / 2000 - back) * 2000 AS start, auction, count(*) AS bids
                         FROM bid, steps GROUP BY start, auction)
         SELECT start, auction, bids FROM counts
         JOIN (SELECT start, max(bids) AS bids FROM counts GROUP BY start) USING (start, bids)",
    );

    let step = Duration::from_secs(2);
    let counts = op::window(SIZE, time_of).by_key(|bid| bid.auction).every(step).grace(DISORDER);
    let counts = counts.fold(|| 0, |count, _| *count += 1);
    let combined = counts.clone().combine(|count, other| *count += other);
    for counts in [bids(&events).apply(counts), bids(&events).apply(combined)] {
        let hottest = op::window(step, |count: &Window<usize, usize>| count.start)
            .fold(Default::default, |best, count| keep_highest(best, count.key, count.value));
        assert_agree(counts.apply(hottest).flat_map(rows_of_highest), &expected).await;
    }
}

#[tokio::test]
async fn query_7_finds_the_highest_bids_of_each_window() {
    let events = events();
    let expected = sqlite(
        &events,
        "SELECT start, auction, price FROM bid
         JOIN (SELECT time / 10000 * 10000 AS start, max(price) AS price FROM bid GROUP BY start)
         USING (price) WHERE time >= start AND time < start + 10000",
    );

    let highest = op::window(SIZE, time_of)
        .grace(DISORDER)
        .fold(Default::default, |best, bid| keep_highest(best, bid.auction, bid.price));
    assert_agree(bids(&events).apply(highest).flat_map(rows_of_highest), &expected).await;
}

#[tokio::test]
async fn query_8_finds_the_people_who_joined_and_sold_in_one_window() {
    let events = events();
    let expected = sqlite(
        &events,
        "SELECT person.time / 10000 * 10000, person.id, count(*) FROM person
         JOIN auction ON seller = person.id AND auction.time / 10000 = person.time / 10000
         GROUP BY 1, 2",
    );

    let people = op::window(SIZE, |event: &Event| Duration::from_millis(event.timestamp()))
        .by_key(|event| match event {
            Event::Person(person) => Some(person.id),
            Event::Auction(auction) => Some(auction.seller),
            Event::Bid(_) => None,
        })
        .grace(DISORDER)
        .fold(Default::default, |(has_joined, auctions): &mut (bool, usize), event| {
            *has_joined |= matches!(event, Event::Person(_));
            *auctions += usize::from(matches!(event, Event::Auction(_)));
        });
    let new_sellers = source::iter(events).apply(people).filter_map(|window| match window.value {
        (true, auctions @ 1..) => Some(row(window.start, window.key?, auctions)),
        _ => None,
    });
    assert_agree(new_sellers, &expected).await;
}
