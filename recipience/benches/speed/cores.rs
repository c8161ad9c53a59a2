//! Work that is heavy enough to need every core, beside the tasks that one would spawn by hand.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt, stream};
use rayon::prelude::*;
use recipience::{Outlet, Recipience, plumbing, sink, source};
use tokio::runtime::{Builder, Runtime};
use tokio::sync::mpsc;
use tokio::task::{spawn_blocking, yield_now};

use crate::support::{is_chosen, medians, quantile, samples};
use crate::table::{DUEL_ROUNDS, print};

/// Of each stage, in a round. The kernel may leave all threads on one core for much of a shorter one.
const WORK: Duration = Duration::from_millis(250);
const CHANNEL: usize = 1024;
const CALLS: usize = 64;
const CHUNK: usize = 256;
const ODD: u64 = 0x9E37_79B9_7F4A_7C15;

#[derive(Clone, Copy)]
struct Load {
    items: u64,
    /// Of arithmetic, per item.
    steps: u64,
    /// One async call in this many does the work of them all.
    one_in: u64,
}

impl Load {
    /// One copy for all contenders, since the speed of so short a loop depends on where it lies.
    #[inline(never)]
    fn burn(self, item: u64) -> u64 {
        // In registers: a loop through memory runs at speeds that differ fivefold on some CPUs.
        black_box((0..self.steps).fold(item, |state, _| (state ^ (state >> 29)).wrapping_mul(ODD)));
        item
    }

    fn of(nanoseconds: u64) -> Self {
        let trial = Self { items: 1, steps: 2_000_000, one_in: 1 };
        let time_trial = |_| {
            let began = Instant::now();
            trial.burn(1);
            began.elapsed().as_nanos() as f64
        };
        // One disturbed trial would leave a row with less work than its name says.
        let usual = medians(1, 51, time_trial)[0];
        let steps = nanoseconds * trial.steps / usual as u64;
        Self { items: (WORK.as_nanos() as u64 / nanoseconds).min(1_000_000), steps, ..trial }
    }

    fn on_one_in(self, one_in: u64) -> Self {
        Self { steps: self.steps * one_in, one_in, ..self }
    }
}

/// Gives the sum of the items that came out.
type Program = fn(Load) -> BoxFuture<'static, u64>;

macro_rules! program {
    ($name:expr) => {
        (|load| $name(load).boxed()) as Program
    };
}

pub fn run(runtime: &Runtime) {
    let chain = program!(|load| chain_of_ours(load, true));
    let tasks = program!(|load| chain_of_tasks(load, 4));
    for cost in [50, 200, 2_000, 20_000] {
        compare(runtime, "four converts", cost, chain, ("a task per stage", tasks));
    }
    for cost in [200, 2_000, 20_000, 2_000_000] {
        let tasks = ("a task per stage", program!(|load| chain_of_tasks(load, 2)));
        compare(runtime, "one of two converts", cost, program!(pair_of_ours), tasks);
    }
    let serial = program!(|load| chain_of_ours(load, false));
    compare(runtime, "four converts", 1, chain, ("ours without `parallel`", serial));
    for cost in [200, 2_000, 20_000] {
        compare(
            runtime,
            "two sinks",
            cost,
            program!(sinks_of_ours),
            ("a task per branch", program!(sinks_of_tasks)),
        );
    }
    for cost in [200, 2_000, 20_000] {
        compare(
            runtime,
            "64 async calls",
            cost,
            program!(calls_of_ours),
            ("spawn and buffered", program!(calls_of_tasks)),
        );
    }
    compare(
        runtime,
        "64 uneven calls",
        20_000,
        program!(|load: Load| calls_of_ours(load.on_one_in(20))),
        ("spawn and buffered", program!(|load: Load| calls_of_tasks(load.on_one_in(20)))),
    );
    for cost in [500, 5_000, 50_000] {
        compare(
            runtime,
            "blocking convert",
            cost,
            program!(pool_of_ours),
            ("spawn_blocking in chunks", program!(pool_in_chunks)),
        );
        compare(
            runtime,
            "beside rayon",
            cost,
            program!(pool_of_ours),
            ("rayon", program!(pool_of_rayon)),
        );
    }
    let crowded = Builder::new_multi_thread().worker_threads(16).enable_all().build().unwrap();
    compare(&crowded, "16 workers, converts", 2_000, chain, ("a task per stage", tasks));
    compare(
        &crowded,
        "16 workers, calls",
        20_000,
        program!(calls_of_ours),
        ("spawn and buffered", program!(calls_of_tasks)),
    );
}

fn compare(
    runtime: &Runtime,
    name: &str,
    cost: u64,
    ours: Program,
    (peer, theirs): (&str, Program),
) {
    let row = format!("parallel: {name}, {cost} ns");
    if !is_chosen(&row) {
        return;
    }
    let (load, mut cpu_times) = (Load::of(cost), [Vec::new(), Vec::new()]);
    let times = samples(2, DUEL_ROUNDS, |index| {
        let (began, cpu_before) = (Instant::now(), cpu_time());
        let sum = runtime.block_on(runtime.spawn([ours, theirs][index](load))).unwrap();
        cpu_times[index].push((cpu_time() - cpu_before).as_nanos() as f64 / load.items as f64);
        assert_eq!(sum, (0..load.items).sum());
        began.elapsed().as_nanos() as f64 / load.items as f64
    });
    print(&row, &["recipience", peer], &times);
    let [ours, theirs] = cpu_times.map(|mut times| quantile(&mut times, 0.5));
    if ours > 0.0 {
        println!("    CPU time: {ours:.0} ns against {theirs:.0}, {:.2}x", theirs / ours);
    }
}

#[cfg(target_os = "linux")]
fn cpu_time() -> Duration {
    rustix::time::clock_gettime(rustix::time::ClockId::ProcessCPUTime).try_into().unwrap()
}

#[cfg(not(target_os = "linux"))]
fn cpu_time() -> Duration {
    Duration::ZERO
}

async fn sum(outlet: Outlet<u64>) -> u64 {
    let mut sum = 0;
    outlet.each(|item| sum += item).await.unwrap();
    sum
}

async fn chain_of_ours(load: Load, parallel: bool) -> u64 {
    let items = source::iter(0..load.items);
    let [a, b, c, d] = [(); 4].map(|()| Recipience::new().convert(move |item| load.burn(item)));
    sum(plumbing!(items => pipe(a) => pipe(b) => pipe(c) => pipe(d); parallel = parallel).d).await
}

/// The second convert stays in the flow's task.
async fn pair_of_ours(load: Load) -> u64 {
    let items = source::iter(0..load.items);
    let [a, b] = [(); 2].map(|()| Recipience::new().convert(move |item| load.burn(item)));
    let a = a.parallel();
    sum(plumbing!(items => pipe(a) => pipe(b)).b).await
}

async fn chain_of_tasks(load: Load, stages: usize) -> u64 {
    let (first, mut last) = mpsc::channel(CHANNEL);
    tokio::spawn(async move {
        for item in 0..load.items {
            first.send(item).await.unwrap();
        }
    });
    for _ in 0..stages {
        let (output, next) = mpsc::channel(CHANNEL);
        let mut input = std::mem::replace(&mut last, next);
        tokio::spawn(async move {
            while let Some(item) = input.recv().await {
                output.send(load.burn(item)).await.unwrap();
            }
        });
    }
    sum_of_channel(last, |item| item).await
}

async fn sum_of_channel(mut input: mpsc::Receiver<u64>, map: impl Fn(u64) -> u64) -> u64 {
    let mut sum = 0;
    while let Some(item) = input.recv().await {
        sum += map(item);
    }
    sum
}

async fn sinks_of_ours(load: Load) -> u64 {
    #[derive(Default)]
    #[repr(align(128))]
    struct Sum(AtomicU64);

    let sums = [(); 2].map(|()| Arc::<Sum>::default());
    let [a, b] = sums
        .clone()
        .map(|sum| sink::each(move |item| _ = sum.0.fetch_add(load.burn(item), Relaxed)));
    let items = source::iter(0..load.items);
    plumbing!(items => fork(a, b); parallel = true).flow.await.unwrap();
    sums.iter().map(|sum| sum.0.load(Relaxed)).reduce(same).unwrap()
}

async fn sinks_of_tasks(load: Load) -> u64 {
    let [(a, a_task), (b, b_task)] = [(); 2].map(|()| {
        let (sender, input) = mpsc::channel(CHANNEL);
        (sender, tokio::spawn(sum_of_channel(input, move |item| load.burn(item))))
    });
    for item in 0..load.items {
        a.send(item).await.unwrap();
        b.send(item).await.unwrap();
    }
    drop((a, b));
    same(a_task.await.unwrap(), b_task.await.unwrap())
}

fn same(one: u64, other: u64) -> u64 {
    assert_eq!(one, other);
    one
}

async fn call(item: u64, load: Load) -> u64 {
    yield_now().await;
    if item % load.one_in == 0 { load.burn(item) } else { item }
}

async fn calls_of_ours(load: Load) -> u64 {
    let calls = source::iter(0..load.items).convert_async(move |item| call(item, load));
    sum(calls.concurrency(CALLS).parallel().into_outlet()).await
}

async fn calls_of_tasks(load: Load) -> u64 {
    let calls = stream::iter(0..load.items).map(|item| tokio::spawn(call(item, load)));
    calls.buffered(CALLS).fold(0, |sum, item| std::future::ready(sum + item.unwrap())).await
}

async fn pool_of_ours(load: Load) -> u64 {
    let calls = source::iter(0..load.items).convert_blocking(move |item| load.burn(item));
    sum(calls.concurrency(2).into_outlet()).await
}

async fn pool_in_chunks(load: Load) -> u64 {
    let convert =
        move |chunk: Vec<u64>| Vec::from_iter(chunk.into_iter().map(|item| load.burn(item)));
    let chunks = stream::iter(0..load.items)
        .chunks(CHUNK)
        .map(|chunk| spawn_blocking(move || convert(chunk)));
    chunks
        .buffered(4)
        .fold(0, |sum, chunk| std::future::ready(sum + chunk.unwrap().iter().sum::<u64>()))
        .await
}

/// It has all the items from the start, and keeps no order, which a stream cannot do.
async fn pool_of_rayon(load: Load) -> u64 {
    let sum = move || (0..load.items).into_par_iter().map(|item| load.burn(item)).sum();
    spawn_blocking(sum).await.unwrap()
}
