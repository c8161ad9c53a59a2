//! The table that opens `docs/endings.md`, where no example on that page shows it.

use std::fs;

use futures::{StreamExt, stream};
use recipience::{ErrorKind, Flow, Recipience, plumbing, sink, source};

use crate::settle;

/// Stops a source that has more to come, above a file that exists. Gives the result and the file.
async fn stop_halfway(stop: fn(&Flow)) -> (Result<(), ErrorKind>, String) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("report");
    fs::write(&path, "earlier").unwrap();

    let rows = source::stream(stream::iter(["half"]).chain(stream::pending()));
    let mut net = plumbing!(rows => fork(report = sink::file(&path), seen = Recipience::new()));
    net.seen.next().await;
    stop(&net.flow);
    (net.flow.await.map_err(|error| error.kind()), fs::read_to_string(path).unwrap())
}

#[tokio::test]
async fn a_drain_completes_a_file_with_what_a_stream_had_given() {
    assert_eq!(stop_halfway(Flow::drain).await, (Ok(()), "half".into()));
}

#[tokio::test]
async fn an_abort_keeps_the_earlier_file() {
    assert_eq!(stop_halfway(Flow::abort).await, (Err(ErrorKind::Aborted), "earlier".into()));
}

#[tokio::test(start_paused = true)]
async fn a_failed_branch_shows_at_once_only_in_failed() {
    let mut net = plumbing!(
        head = Recipience::new() => fork(store = sink::each(|_| Err("disk full")), log = sink::each(drop))
    );
    net.head.pipe(1).unwrap();
    settle().await;

    assert!(futures::poll!(&mut net.flow).is_pending());
    assert_eq!(net.flow.failed().await.unwrap().node(), Some("store"));
}
