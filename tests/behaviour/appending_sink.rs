//! `sink::append`.

use std::fs;

use recipience::{ErrorKind, Plumbing, Recipience, sink, source};

use crate::support::*;

#[tokio::test(start_paused = true)]
async fn it_creates_the_file_and_then_adds_to_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log");
    for (lines, expected) in [(vec![], ""), (vec!["a", "b"], "ab"), (vec!["c"], "abc")] {
        within(below(source::iter(lines), |wire| wire.pipe(sink::append(&path))).1).await.unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), expected);
    }
}

#[tokio::test(start_paused = true)]
async fn items_are_written_as_they_come_and_stay_however_the_flow_ends() {
    for (ending, expected) in [("drain", "ab"), ("error", "ab"), ("abort", "a")] {
        let (folder, plumbing) = (tempfile::tempdir().unwrap(), Plumbing::new());
        let path = folder.path().join("log");
        let (inlet, wire) = plumbing.inlet(Recipience::new().require_done());
        wire.pipe(sink::append(&path));
        let mut flow = plumbing.start().unwrap();
        inlet.pipe("a").unwrap();
        settle().await;
        assert_eq!(fs::read_to_string(&path).unwrap(), "a");
        inlet.pipe("b").unwrap();
        match ending {
            "drain" => flow.drain(),
            "error" => inlet.error(Boom(0)),
            _ => flow.abort(),
        }
        within(&mut flow).await.unwrap_err();
        assert_eq!(fs::read_to_string(&path).unwrap(), expected);
        assert_all_counted(&flow);
    }
}

#[tokio::test(start_paused = true)]
async fn a_path_that_cannot_be_opened_is_named_in_an_error_that_no_catch_takes() {
    let folder = tempfile::tempdir().unwrap();
    let log = sink::append(folder.path().join("missing/log"));
    let lines = source::iter(std::iter::repeat("a"));
    let ((), flow) = below(lines, |wire| wire.pipe_catching(log).1.pipe(sink::each(drop)));
    let error = within(flow).await.unwrap_err();
    assert!(error.kind() == ErrorKind::Sink && error.to_string().contains("missing"), "{error}");
}
