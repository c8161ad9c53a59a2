//! The first screen. `ui-tests/fail` has the wirings that do not compile.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use recipience::{Error, ErrorKind, Recipience, plumbing, sink, source};
use tokio::time::{Instant, sleep};

use crate::{node, settle, stuck};

#[tokio::test(start_paused = true)]
async fn a_callback_works_on_any_thread_and_never_waits_for_the_consumer() {
    let net = plumbing!(lines = Recipience::new() => pipe(store = stuck()));
    let on_line = net.lines.callback();

    // Joining blocks the runtime's only thread, so nothing is consumed meanwhile.
    thread::spawn(move || (0..10_000).for_each(on_line)).join().unwrap();

    settle().await;
    assert_eq!(node(&net.flow, "store").items_in(), 10_000);
}

#[test]
fn the_api_reference_opens_with_the_same_program() {
    fn first_program<'a>(lines: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
        let from_it = lines.map(str::trim).skip_while(|line| !line.starts_with("use "));
        from_it.take_while(|line| *line != "```").collect()
    }

    let readme = first_program(include_str!("../../README.md").lines());
    let library = include_str!("../../recipience/src/lib.rs").lines();
    assert!(!readme.is_empty());
    assert_eq!(first_program(library.filter_map(|line| line.strip_prefix("//!"))), readme);
}

#[tokio::test]
async fn the_flow_gives_one_result_whose_error_names_the_node() {
    let net = plumbing!(
        numbers = source::iter(["1", "x"])
            => fork(log = sink::each(drop))
            => pipe(parse = Recipience::new().try_convert(str::parse::<u8>))
            => pipe(store = sink::each(drop))
    );
    let error = net.flow.await.unwrap_err();
    assert_eq!((error.kind(), error.node()), (ErrorKind::Convert, Some("parse")));
}

#[tokio::test(start_paused = true)]
async fn a_bad_record_is_set_aside_and_shutdown_stores_the_open_batch() {
    let ((reject, rejected), (store, stored)) = (mpsc::channel(), mpsc::channel());
    let net = plumbing!(
        numbers = Recipience::new().try_convert(str::parse::<u8>)
            => catch(rejects = sink::each(move |error: Error| reject.send(error.kind())))
            => pipe(batches = Recipience::new().batch(2, Duration::from_secs(60)))
            => pipe(store = sink::each(move |batch: Vec<u8>| store.send(batch)))
    );
    let on_line = net.numbers.callback();
    ["1", "x", "2", "3"].into_iter().for_each(&on_line);

    let stopped = net.flow.shutdown(Duration::from_secs(5));
    on_line("4");
    stopped.await.unwrap();

    assert_eq!(Vec::from_iter(stored), [vec![1, 2], vec![3]]);
    assert_eq!(Vec::from_iter(rejected), [ErrorKind::Convert]);
    assert_eq!(node(&net.flow, "numbers").dropped(), 1);
}

#[tokio::test(start_paused = true)]
async fn shutdown_lets_accepted_items_finish_until_its_deadline() {
    let slow = sink::each_async(|_| sleep(Duration::from_secs(2)));
    let net = plumbing!(jobs = Recipience::new() => pipe(slow));
    net.jobs.pipe_all(0..5).unwrap();

    let began = Instant::now();
    let error = net.flow.shutdown(Duration::from_secs(5)).await.unwrap_err();

    assert_eq!((error.kind(), began.elapsed()), (ErrorKind::Aborted, Duration::from_secs(5)));
    let slow = node(&net.flow, "slow");
    assert_eq!((slow.items_out(), slow.dropped()), (2, 3));
}
