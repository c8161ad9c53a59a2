//! The `tracing` feature. It has a process of its own, because tracing caches per process whether
//! anyone listens to an event.

mod requests;
mod warnings;

use std::fs;
use std::sync::Arc;

use recipience::{Overflow, Recipience, plumbing, sink};

#[tokio::test]
async fn a_flow_has_a_span_and_reports_endings_failures_and_first_drops() {
    let log = tempfile::NamedTempFile::new().unwrap();
    let subscriber = tracing_subscriber::fmt()
        .without_time()
        .with_ansi(false)
        .with_target(false)
        .with_max_level(tracing::Level::DEBUG);
    let subscriber = subscriber.with_writer(Arc::new(log.reopen().unwrap())).finish();
    tracing::subscriber::set_global_default(subscriber).unwrap();

    let a = Recipience::<u8>::new().capacity(1).overflow(Overflow::DropNewest);
    let store = sink::each(|_| {
        tracing::info!("storing");
        Err("no\nspace")
    });
    let net = plumbing!(a => pipe(store));
    (0..5).for_each(net.a.callback());
    net.flow.await.unwrap_err();

    let expected = r#"
 WARN flow: node dropped items node="a" count=1
DEBUG flow: node done node="a"
 INFO flow: storing
 WARN flow: node dropped items node="store" count=1
ERROR flow: node failed node="store" error="sink `store` failed: no\nspace"
DEBUG flow: flow ended error="sink `store` failed: no\nspace"
"#;
    assert_eq!(fs::read_to_string(&log).unwrap(), expected[1..]);
}
