//! Each warning is an event, once.

use std::process::Command;
use std::sync::Arc;
use std::{env, fs, thread};

use recipience::{Overflow, Recipience, plumbing, sink};

/// Set in the process that runs this test alone, since it needs a subscriber of its own.
const ALONE: &str = "RECIPIENCE_TEST_ALONE";

#[tokio::test]
async fn each_warning_is_emitted_once_in_a_flow_and_for_a_node_that_is_split() {
    if env::var_os(ALONE).is_none() {
        let mut this_test = Command::new(env::current_exe().unwrap());
        this_test.args([thread::current().name().unwrap(), "--exact"]).env(ALONE, "1");
        let report = String::from_utf8(this_test.output().unwrap().stdout).unwrap();
        return assert!(report.contains(" 1 passed"), "{report}");
    }
    let log = tempfile::NamedTempFile::new().unwrap();
    let subscriber = tracing_subscriber::fmt().without_time().with_ansi(false);
    subscriber.with_writer(Arc::new(log.reopen().unwrap())).init();

    let (a, store) = (Recipience::<u8>::new(), sink::each_blocking(drop).concurrency(4));
    let net = plumbing!(a => pipe(store));
    let never_full = |name| Recipience::<u8>::new().name(name).overflow(Overflow::Fail);
    let _without_a_task = never_full("b").split();
    let _with_a_task = never_full("c").convert_async(async |n| n).split();
    let warning = net.flow.stats().warnings().remove(0);
    drop(net.a);
    net.flow.await.unwrap();

    let log = fs::read_to_string(&log).unwrap();
    let [store, b, c] = log.lines().collect::<Vec<_>>()[..] else { panic!("{log}") };
    assert_eq!(store, format!(" WARN flow: recipience: {warning} node=\"store\""));
    assert!(b.starts_with(" WARN recipience: `overflow` on `b`"), "{log}");
    assert!(c.starts_with(" WARN flow: recipience: `overflow` on `c`"), "{log}");
}
