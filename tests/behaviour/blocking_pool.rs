//! A flow shares tokio's blocking pool with the rest of the program.

use std::sync::mpsc;
use std::time::Duration;
use std::{fs, thread};

use futures::{FutureExt, StreamExt};
use recipience::{ErrorKind, Flow, Recipience, plumbing, sink, source};
use tokio::runtime::Builder;
use tokio::sync::oneshot;
use tokio::task::{spawn_blocking, yield_now};

use crate::support::*;

#[track_caller]
fn with_pool(threads: usize, scene: impl AsyncFnOnce() + Send + 'static) {
    watched(format!("a pool of {threads}"), move || {
        let mut runtime = Builder::new_current_thread();
        runtime.enable_time().max_blocking_threads(threads).build().unwrap().block_on(scene());
    });
}

/// Paused time stands still while a blocking job runs, so `settle` is of no use here.
async fn let_the_flow_run() {
    for _ in 0..200 {
        yield_now().await;
    }
}

/// Holds the pool's one thread until the result is dropped.
async fn occupy_the_pool() -> mpsc::Sender<()> {
    let ((begin, began), (release, released)) = (oneshot::channel(), mpsc::channel());
    spawn_blocking(move || {
        begin.send(()).unwrap();
        released.recv()
    });
    began.await.unwrap();
    release
}

async fn let_the_pool_catch_up(occupant: mpsc::Sender<()>) {
    drop(occupant);
    spawn_blocking(|| {}).await.unwrap();
}

async fn abort_and_await(flow: Flow) {
    let_the_flow_run().await;
    flow.abort();
    assert_eq!(flow.await.unwrap_err().kind(), ErrorKind::Aborted);
}

#[test]
fn an_endless_convert_that_fills_the_pool_lets_other_jobs_in() {
    for (threads, is_ordered) in [(1, true), (2, true), (2, false)] {
        with_pool(threads, async move || {
            let calls = Counter::default();
            let counter = calls.clone();
            let a = endless().0.concurrency(threads).convert_blocking(move |_| {
                counter.bump();
                thread::sleep(Duration::from_millis(20));
            });
            let (a, discard) = (if is_ordered { a } else { a.unordered() }, sink::each(drop));
            let flow = plumbing!(a => pipe(discard)).flow;
            for _ in 0..2 {
                let before = calls.get();
                while calls.get() < before + 2 * threads {
                    settle().await;
                }
                assert!(tokio::fs::metadata(".").await.unwrap().is_dir());
            }
            abort_and_await(flow).await;
        });
    }
}

#[test]
fn a_flow_does_not_wait_for_a_call_that_has_not_begun_and_it_never_begins() {
    for by_abort in [true, false] {
        with_pool(1, async move || {
            let occupant = occupy_the_pool().await;
            let (calls, dropped) = (Counter::default(), Counter::default());
            let (counter, guard) = (calls.clone(), dropped.guard());
            let b = Recipience::new().concurrency(2).convert_blocking(move |_: Guard| {
                guard.hold();
                counter.bump();
            });
            let a = Recipience::new();
            let net = plumbing!(a => pipe(b));
            net.a.pipe_all([(); 3].map(|()| dropped.guard())).unwrap();
            let handle = net.flow.handle();
            if by_abort {
                abort_and_await(net.flow).await;
            } else {
                let_the_flow_run().await;
                drop(net.b);
                net.flow.await.unwrap();
            }
            assert_eq!(dropped.get(), 1 + 3, "the convert and its items are gone by now");
            assert_eq!(handle.stats().node("b").unwrap().dropped(), 3);
            let_the_pool_catch_up(occupant).await;
            assert_eq!(calls.get(), 0);
        });
    }
}

#[test]
fn an_aborted_flow_does_not_wait_for_a_file_that_is_yet_to_be_opened() {
    with_pool(1, async || {
        let file = tempfile::NamedTempFile::new().unwrap();
        let _occupant = occupy_the_pool().await;
        for a in [source::file(file.path()).convert(drop), source::lines(file.path()).convert(drop)]
        {
            let discard = sink::each(drop);
            abort_and_await(plumbing!(a => pipe(discard)).flow).await;
        }
    });
}

#[test]
fn an_aborted_flow_does_not_wait_for_a_read_that_has_not_begun() {
    with_pool(1, async || {
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(1 << 30).unwrap();
        let (a, b) = (source::file(file.path()), Recipience::new());
        let mut net = plumbing!(a => pipe(b));
        next(&mut net.b).await;
        let _occupant = occupy_the_pool().await;
        for _ in 0..1_000 {
            net.b.next().now_or_never();
            yield_now().await;
        }
        abort_and_await(net.flow).await;
    });
}

#[test]
fn an_aborted_flow_does_not_wait_for_a_write_that_has_not_begun_and_leaves_no_file() {
    for is_open in [false, true] {
        with_pool(1, async move || {
            let folder = tempfile::tempdir().unwrap();
            let files = || fs::read_dir(folder.path()).unwrap().count();
            let (a, store) = (Recipience::new(), sink::file(folder.path().join("out")));
            let net = plumbing!(a => pipe(store); start = is_open);
            while is_open && files() == 0 {
                settle().await;
            }
            let occupant = occupy_the_pool().await;
            net.a.pipe("text").unwrap();
            net.a.done();
            net.flow.start();
            abort_and_await(net.flow).await;
            assert_eq!(files(), 0);
            let_the_pool_catch_up(occupant).await;
            assert_eq!(files(), 0);
        });
    }
}
