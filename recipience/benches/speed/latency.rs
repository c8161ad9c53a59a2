//! The round trip of one item when nothing else is going on.

use std::time::Instant;

use futures::StreamExt;
use recipience::{Recipience, plumbing};
use tokio::runtime::Runtime;
use tokio::sync::mpsc::unbounded_channel;

use crate::item::{Item, four_steps};
use crate::support::{is_chosen, quantile, samples};
use crate::table::print;

const TRIPS: u64 = 50_000;
const ROUNDS: usize = 21;

macro_rules! time_trips {
    (|$item:ident| $trip:block, $expected:expr) => {{
        let mut samples = Vec::with_capacity(TRIPS as usize);
        for $item in 0..TRIPS {
            let began = Instant::now();
            let returned = $trip;
            samples.push(began.elapsed().as_nanos() as f64);
            assert_eq!(returned, $expected);
        }
        samples
    }};
}

async fn echo_of_ours() -> Vec<f64> {
    let ((ping, pings), (pong, mut pongs)) = (Recipience::new().split(), Recipience::new().split());
    tokio::spawn(pings.each(pong.callback()));
    time_trips!(
        |item| {
            ping.pipe(item).unwrap();
            pongs.next().await.unwrap().unwrap()
        },
        item
    )
}

/// A task per step, each between two channels.
async fn tokio_tasks(steps: &[fn(u64) -> u64], whole: fn(u64) -> u64) -> Vec<f64> {
    let (first, mut last) = unbounded_channel();
    for &step in steps {
        let (output, next) = unbounded_channel();
        let mut input = std::mem::replace(&mut last, next);
        tokio::spawn(async move {
            while let Some(item) = input.recv().await {
                output.send(step(item)).unwrap();
            }
        });
    }
    time_trips!(
        |item| {
            first.send(item).unwrap();
            last.recv().await.unwrap()
        },
        whole(item)
    )
}

async fn flow_of_ours() -> Vec<f64> {
    let [a, b, c, d] = [(); 4].map(|()| Recipience::new().convert(u64::step));
    let mut net = plumbing!(a => pipe(b) => pipe(c) => pipe(d));
    time_trips!(
        |item| {
            net.a.pipe(item).unwrap();
            net.d.next().await.unwrap().unwrap()
        },
        four_steps(item)
    )
}

pub fn run(runtime: &Runtime) {
    let echo = || tokio_tasks(&[|item| item], |item| item);
    compare(runtime, "round trip, split()", "tokio", echo_of_ours, echo);
    let stages = || tokio_tasks(&[u64::step as fn(_) -> _; 4], four_steps);
    compare(runtime, "round trip, flow", "a tokio task per stage", flow_of_ours, stages);
}

fn compare<A, B>(runtime: &Runtime, row: &str, peer: &str, ours: fn() -> A, theirs: fn() -> B)
where
    A: Future<Output = Vec<f64>> + Send + 'static,
    B: Future<Output = Vec<f64>> + Send + 'static,
{
    for (name, fraction) in [("median", 0.5), ("p99", 0.99)].into_iter().filter(|_| is_chosen(row))
    {
        let times = samples(2, ROUNDS, |contender| {
            let trips =
                if contender == 0 { runtime.spawn(ours()) } else { runtime.spawn(theirs()) };
            quantile(&mut runtime.block_on(trips).unwrap(), fraction)
        });
        print(&format!("{row}, {name}"), &["recipience", peer], &times);
    }
}
