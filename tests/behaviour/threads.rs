//! A system that refuses threads, and a worker that turns into a blocking thread.

use futures::StreamExt;
use recipience::sink::Sink;
use recipience::{ErrorKind, Flow, plumbing, sink, source};
use tokio::runtime::Builder;

use crate::support::*;

/// The flow must end by itself, with an error of the node `node` that says what was refused.
#[track_caller]
fn assert_refused(case: &str, node: &'static str, start: impl FnOnce() -> Flow + Send + 'static) {
    watched(case, move || {
        let impossible = usize::MAX / 4;
        let runtime = Builder::new_current_thread().thread_stack_size(impossible).build().unwrap();
        runtime.block_on(async {
            let mut flow = start();
            let error = (&mut flow).await.unwrap_err();
            assert_eq!(origin(&error), (ErrorKind::Panic, node), "{error}");
            assert!(error.to_string().contains("can't spawn worker thread"), "{error}");
            assert_all_counted(&flow);
        });
    });
}

fn feeding(sink: Sink<&'static str>) -> Flow {
    plumbing!(lines = source::iter(["a", "b"]) => pipe(out = sink)).flow
}

#[test]
fn a_file_sink_with_no_thread_fails_and_keeps_the_earlier_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    std::fs::write(&path, "old").unwrap();
    for (case, sink) in [("file", sink::file(&path)), ("append", sink::append(&path))] {
        assert_refused(case, "out", || feeding(sink));
    }
    assert_eq!(std::fs::read_to_string(path).unwrap(), "old");
}

#[test]
fn a_file_source_with_no_thread_fails() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let (bytes, lines) = (source::file(file.path()), source::lines(file.path()));
    assert_refused("file", "head", || below(bytes, |wire| wire.pipe(sink::each(drop))).1);
    assert_refused("lines", "head", || below(lines, |wire| wire.pipe(sink::each(drop))).1);
}

#[test]
fn a_blocking_sink_with_no_thread_fails() {
    assert_refused("each_blocking", "out", || feeding(sink::each_blocking(drop)));
}

#[test]
fn a_blocking_convert_with_no_thread_fails_even_with_a_catch() {
    let blocking = || plain().convert_blocking(|n| n);
    let cases = [
        ("alone", blocking()),
        ("concurrent", blocking().concurrency(4)),
        ("unordered", blocking().concurrency(4).unordered()),
        ("by key", blocking().concurrency(4).ordered_by(|n| n % 2)),
    ];
    for (case, work) in cases {
        assert_refused(case, "work", || {
            let net = plumbing!(
                numbers = source::iter(0..100)
                    => pipe(work)
                    => catch(errors = sink::each(drop))
                    => pipe(store = sink::each(drop))
            );
            net.flow
        });
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_reader_with_no_thread_fails_and_shutdown_does_without_one() {
    use std::time::Duration;

    use rustix::fs::{CWD, Mode, mkfifoat};
    use rustix::process::{Resource, Rlimit, Uid, geteuid, setrlimit};

    use crate::child::{assert_passes, in_child, this_test};

    in_child(async |fifo| {
        // The pool gets its thread first, so that a FIFO is found to be one.
        tokio::task::spawn_blocking(|| ()).await.unwrap();
        // The limit does not bind root.
        if geteuid().is_root() {
            rustix::thread::set_thread_uid(Uid::from_raw(61_004)).unwrap();
        }
        setrlimit(Resource::Nproc, Rlimit { current: Some(0), maximum: Some(0) }).unwrap();

        for (name, source) in [("standard input", source::stdin()), (&fifo, source::file(&fifo))] {
            let error = failure(source.into_outlet()).await.1;
            let cause = error.downcast_ref::<std::io::Error>().unwrap();
            assert_eq!(
                (error.kind(), cause.kind()),
                (ErrorKind::Source, std::io::ErrorKind::WouldBlock)
            );
            assert!(
                error.to_string().contains(&format!("{name}: cannot start a thread")),
                "{error}"
            );
        }

        let (inlet, _, flow) = below_inlet(|wire| wire.pipe(stuck_sink()));
        inlet.pipe(1).unwrap();
        let error = flow.shutdown(Duration::from_millis(1)).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Aborted);
    });

    let folder = tempfile::tempdir().unwrap();
    let fifo = folder.path().join("fifo");
    mkfifoat(CWD, &fifo, Mode::RUSR).unwrap();
    assert_passes(this_test(fifo.to_str().unwrap()).spawn().unwrap());
}

/// Before 1.50, tokio kept back a wake-up that a task had deferred before `block_in_place`.
#[test]
fn an_outlet_can_be_awaited_and_then_read_in_block_in_place() {
    watched("block_in_place", || {
        let runtime = Builder::new_multi_thread().worker_threads(1).build().unwrap();
        let reading = runtime.spawn(async {
            let mut outlet = source::iter(0..100_000).into_outlet();
            outlet.next().await.unwrap().unwrap();
            tokio::task::block_in_place(|| outlet.blocking_iter().count())
        });
        assert_eq!(runtime.block_on(reading).unwrap(), 99_999);
    });
}
