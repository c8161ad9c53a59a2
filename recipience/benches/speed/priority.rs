//! How long an urgent thread's push waits for a thread of low priority on the same CPU.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};
use std::{mem, thread};

use futures::FutureExt;
use recipience::Recipience;
use rustix::process::setpriority_process;
use rustix::thread::{CpuSet, gettid, sched_getcpu, sched_setaffinity};

use crate::item::Checksum;
use crate::support::quantile;
use crate::table::duel;

const WINDOW: Duration = Duration::from_secs(1);
const URGENT_EVERY: Duration = Duration::from_millis(1);
/// Often enough to keep the backlog small, and too seldom to contend for the lock.
const DRAIN_EVERY: Duration = Duration::from_millis(5);

pub fn run() {
    duel("fairness: urgent push, p99", "std's Mutex<VecDeque>", through_ours, through_a_mutex);
}

fn through_ours() -> f64 {
    let (inlet, mut outlet) = Recipience::new().split();
    let mut batch = Vec::new();
    urgent_p99(
        |item| inlet.pipe(item).unwrap(),
        |checksum| {
            let received = outlet.recv_many(&mut batch, usize::MAX).now_or_never();
            received.transpose().unwrap();
            batch.drain(..).for_each(|item| checksum.add(item));
        },
    )
}

fn through_a_mutex() -> f64 {
    let (queue, mut batch) = (Mutex::new(VecDeque::new()), VecDeque::new());
    urgent_p99(
        |item| queue.lock().unwrap().push_back(item),
        |checksum| {
            mem::swap(&mut *queue.lock().unwrap(), &mut batch);
            batch.drain(..).for_each(|item| checksum.add(item));
        },
    )
}

/// The calling thread drains, on any CPU. It polls, since a mutex has no way to wake it.
fn urgent_p99(push: impl Fn(u64) + Sync, mut drain: impl FnMut(&mut Checksum)) -> f64 {
    let mut cpu = CpuSet::new();
    cpu.set(sched_getcpu());
    let (is_over, mut received) = (AtomicBool::new(false), Checksum::default());
    let (flooded, mut samples) = thread::scope(|scope| {
        let background = scope.spawn(|| {
            sched_setaffinity(None, &cpu).unwrap();
            // On Linux, a nice value belongs to one thread.
            setpriority_process(Some(gettid()), 19).unwrap();
            (0..).take_while(|_| !is_over.load(Relaxed)).map(&push).count()
        });
        let urgent = scope.spawn(|| {
            sched_setaffinity(None, &cpu).unwrap();
            time_pushes(&push)
        });
        while !urgent.is_finished() {
            thread::sleep(DRAIN_EVERY);
            drain(&mut received);
        }
        is_over.store(true, Relaxed);
        (background.join().unwrap(), urgent.join().unwrap())
    });

    let sent = Checksum::of((0..flooded as u64).chain(0..samples.len() as u64));
    let began = Instant::now();
    while received.total < sent.total && began.elapsed() < WINDOW {
        drain(&mut received);
    }
    assert_eq!(received.total, sent.total);
    quantile(&mut samples, 0.99)
}

fn time_pushes(push: impl Fn(u64)) -> Vec<f64> {
    let end = Instant::now() + WINDOW;
    let time = |item| {
        thread::sleep(URGENT_EVERY);
        let began = Instant::now();
        push(item);
        began.elapsed().as_nanos() as f64
    };
    (0..).take_while(|_| Instant::now() < end).map(time).collect()
}
