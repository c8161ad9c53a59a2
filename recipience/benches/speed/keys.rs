//! A debounce for each key, beside a `DelayQueue`.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::time::Duration;

use futures::{StreamExt, stream};
use recipience::{Recipience, op, plumbing, source};
use tokio::runtime::Runtime;
use tokio::task::coop::consume_budget;
use tokio_util::time::DelayQueue;

use crate::item::Checksum;
use crate::table::{contender, race};

const KEYS: u64 = 1_000_000;
const UPDATES_EACH: u64 = 3;

#[derive(Clone, Copy)]
struct Update {
    key: u64,
    version: u64,
}

#[derive(Clone, Copy)]
struct Load {
    /// How many keys take turns, each until it has had all its updates.
    interleaved: u64,
    quiet: Duration,
}

pub fn run(runtime: &Runtime) {
    let rows = [
        // Every key is live when the input ends, and no timer has fired.
        (
            "debounce, a million keys at once",
            Load { interleaved: KEYS, quiet: Duration::from_secs(600) },
        ),
        // Timers fire all along.
        (
            "debounce, a million keys in turn",
            Load { interleaved: 1_000, quiet: Duration::from_millis(20) },
        ),
    ];
    for (row, load) in rows {
        let expected = updates(load).fold(Results::default(), Results::with).latest.total;
        let ours = || vec![runtime.block_on(with_per_key(load))];
        let theirs = || vec![runtime.block_on(runtime.spawn(with_a_delay_queue(load))).unwrap()];
        let peers = vec![contender("a DelayQueue and a map", theirs)];
        race(row, KEYS * UPDATES_EACH, |sum| sum.total == expected, ours, peers);
    }
}

fn updates(Load { interleaved, .. }: Load) -> impl Iterator<Item = Update> + Send {
    (0..KEYS).step_by(interleaved as usize).flat_map(move |first| {
        (1..=UPDATES_EACH).flat_map(move |version| {
            (first..first + interleaved).map(move |key| Update { key, version })
        })
    })
}

/// The results, and how many of them a later update should have replaced.
#[derive(Clone, Copy, Default)]
struct Results {
    latest: Checksum,
    stale: u64,
}

impl Results {
    fn with(mut self, update: Update) -> Self {
        match update.version {
            UPDATES_EACH => self.latest.add(update.key),
            _ => self.stale += 1,
        }
        self
    }

    /// A thread that is held up for the quiet time rightly hands on the keys that were in mid-burst.
    fn checked(self) -> Checksum {
        assert!(self.stale < KEYS / 20, "{} updates were not replaced", self.stale);
        self.latest
    }
}

async fn with_per_key(load: Load) -> Checksum {
    let net = plumbing!(
        updates = source::iter(updates(load))
            => pipe(calm = op::per_key(|update: &Update| update.key, op::debounce(load.quiet)))
            => pipe(results = Recipience::new().fold(Results::default(), Results::with))
    );
    net.results.single().await.unwrap().checked()
}

async fn with_a_delay_queue(load: Load) -> Checksum {
    let (mut input, mut results) = (stream::iter(updates(load)), Results::default());
    let (mut timers, mut latest) = (DelayQueue::<u64>::new(), HashMap::new());
    loop {
        // As a channel would, so that the task yields and its timer can be polled again.
        consume_budget().await;
        tokio::select! {
            biased;
            Some(expired) = timers.next() => {
                let (update, _) = latest.remove(expired.get_ref()).unwrap();
                results = results.with(update);
            }
            update = input.next() => {
                let Some(update) = update else { break };
                match latest.entry(update.key) {
                    Entry::Vacant(place) => {
                        place.insert((update, timers.insert(update.key, load.quiet)));
                    }
                    Entry::Occupied(mut known) => {
                        timers.reset(&known.get().1, load.quiet);
                        known.get_mut().0 = update;
                    }
                }
            }
        }
    }
    latest.into_values().map(|(update, _)| update).fold(results, Results::with).checked()
}
