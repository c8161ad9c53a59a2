//! Random settings and disordered events, against a table that is filled by the definition.

use std::collections::BTreeMap;

use fastrand::Rng;
use recipience::{Recipience, op, plumbing, sink};

use super::*;

#[derive(Clone, Copy, Debug)]
struct Event {
    id: u32,
    key: u8,
    time: u64,
}

#[derive(Debug)]
struct Case {
    size: u64,
    step: u64,
    grace: u64,
    max_jump: u64,
    is_drained: bool,
    is_whole_only: bool,
    events: Vec<Event>,
}

/// By end and key: the ids of the events, and whether the window is whole.
type Table = BTreeMap<(u64, u8), (Vec<u32>, bool)>;

impl Case {
    fn random(rng: &mut Rng) -> Self {
        let (disorder, pace, keys) = (rng.u64(1..30), rng.u64(1..6), rng.u8(1..8));
        let mut now = 0;
        let events = (0..rng.u32(..150)).map(|id| {
            now += if rng.u8(..40) == 0 { rng.u64(..100) } else { rng.u64(..pace) };
            Event { id, key: rng.u8(..keys), time: now.saturating_sub(rng.u64(..disorder)) }
        });
        let (events, size) = (events.collect(), rng.u64(1..20));
        Self {
            size,
            step: if rng.u8(..4) == 0 { size } else { rng.u64(1..size + 4) },
            grace: if rng.bool() { 0 } else { rng.u64(..25) },
            max_jump: if rng.u8(..4) == 0 { rng.u64(1..90) } else { u64::MAX },
            is_drained: rng.bool(),
            is_whole_only: rng.bool(),
            events,
        }
    }

    /// Also gives the ids of the late events.
    fn expected(&self) -> (Table, Vec<u32>) {
        let (mut table, mut late, mut newest) = (Table::new(), Vec::new(), None::<u64>);
        for &Event { id, key, time } in &self.events {
            if newest.is_some_and(|newest| time.saturating_sub(newest) > self.max_jump) {
                late.push(id);
                continue;
            }
            newest = newest.max(Some(time));
            let ends = (0..=time).step_by(self.step as usize).map(|start| start + self.size);
            let (open, closed): (Vec<_>, Vec<_>) =
                ends.filter(|&end| time < end).partition(|end| Some(end + self.grace) > newest);
            late.extend((open.is_empty() && !closed.is_empty()).then_some(id));
            open.into_iter().for_each(|end| table.entry((end, key)).or_default().0.push(id));
        }
        for ((end, _), (_, is_whole)) in &mut table {
            *is_whole = !self.is_drained || Some(end + self.grace) <= newest;
        }
        table.retain(|_, (_, is_whole)| *is_whole || !self.is_whole_only);
        (table, late)
    }

    /// The events come in bursts of random length, and the results leave by a random read-ahead.
    async fn run(&self, combines: bool, rng: &mut Rng) -> (Vec<Window<u8, Vec<u32>>>, Vec<u32>) {
        let (late, results) = (Log::new(), Log::new());
        let late_ones = late.clone();
        let windows = op::window(seconds(self.size), |event: &Event| seconds(event.time))
            .by_key(|event| event.key)
            .every(seconds(self.step))
            .grace(seconds(self.grace))
            .max_jump(seconds(self.max_jump))
            .late(move |event| late_ones.push(event.id));
        let windows = if self.is_whole_only { windows.whole_only() } else { windows };
        let windows = windows.fold(Vec::new, |ids, event| ids.push(event.id));
        let node = Recipience::new().read_ahead(rng.usize(1..10));
        let node = if combines { node.apply(windows.combine(append)) } else { node.apply(windows) };
        let store: sink::Sink<_> = results.sink();
        let net = plumbing!(events = Recipience::new() => pipe(node) => pipe(store));

        for burst in self.events.chunks(rng.usize(1..60)) {
            net.events.pipe_all(burst.iter().copied()).unwrap();
            settle().await;
        }
        let flow = net.flow.handle();
        if self.is_drained {
            net.flow.drain()
        } else {
            net.events.done()
        }
        within(net.flow).await.unwrap();
        let stats = flow.stats();
        let node = stats.node("node").unwrap();
        assert_eq!((node.items_in(), node.running()), (self.events.len() as u64, 0));
        assert_eq!(node.items_out(), results.get().len() as u64);
        assert!(node.dropped() == 0 || (self.is_drained && self.is_whole_only), "{stats:#}");
        (results.get(), late.get())
    }
}

#[tokio::test(start_paused = true)]
async fn windows_agree_with_a_plain_table_over_disordered_events() {
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        let case = Case::random(&mut rng);
        let (expected, expected_late) = case.expected();
        for combines in [false, true] {
            let (windows, late) = case.run(combines, &mut rng).await;
            assert!(windows.is_sorted_by_key(|window| window.end), "seed {seed}");
            assert_eq!((windows.len(), &late), (expected.len(), &expected_late), "seed {seed}");
            let again = case.run(combines, &mut rng).await.0;
            assert_eq!(windows, again, "seed {seed}: the order depends on more than the input");

            let table = Table::from_iter(windows.into_iter().map(|mut window| {
                assert_eq!(window.end - window.start, seconds(case.size));
                if combines {
                    window.value.sort();
                }
                ((window.end.as_secs(), window.key), (window.value, window.is_whole))
            }));
            assert_eq!(table, expected, "seed {seed}, combines: {combines}, {case:?}");
        }
    }
}
