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

#[cfg(unix)]
#[tokio::test(start_paused = true)]
async fn after_a_rotation_the_next_item_goes_to_the_path() {
    for rotation in ["rename", "remove", "create", "switch the link"] {
        let folder = tempfile::tempdir().unwrap();
        let at = |name| folder.path().join(name);
        if rotation == "switch the link" {
            std::os::unix::fs::symlink("old", at("log")).unwrap();
        }
        let (inlet, (), _flow) = below_inlet(|wire| wire.pipe(sink::append_lines(at("log"))));
        inlet.pipe(1).unwrap();
        within(inlet.receipt()).await.unwrap();
        match rotation {
            "rename" | "create" => fs::rename(at("log"), at("old")).unwrap(),
            _ => fs::remove_file(at("log")).unwrap(),
        }
        match rotation {
            "create" => fs::write(at("log"), "").unwrap(),
            "switch the link" => std::os::unix::fs::symlink("new", at("log")).unwrap(),
            _ => {}
        }
        inlet.pipe(2).unwrap();
        within(inlet.receipt()).await.unwrap();
        assert_eq!(fs::read_to_string(at("log")).unwrap(), "2\n", "{rotation}");
        let old = fs::read_to_string(at("old")).ok();
        assert_eq!(old.as_deref(), (rotation != "remove").then_some("1\n"), "{rotation}");
    }
}

#[cfg(unix)]
#[tokio::test(start_paused = true)]
async fn an_item_for_a_file_whose_folder_was_removed_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let (inlet, (), flow) =
        below_inlet(|it| it.pipe(sink::append_lines(folder.path().join("log"))));
    inlet.pipe(1).unwrap();
    within(inlet.receipt()).await.unwrap();
    drop(folder);
    inlet.pipe(2).unwrap();
    let error = within(flow).await.unwrap_err();
    assert!(error.to_string().contains("cannot create a file in the folder"), "{error}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_file_that_is_on_no_disk_is_written() {
    crate::child::in_child(async |path| {
        below(source::iter(["renamed"]), |wire| wire.pipe(sink::append(&path))).1.await.unwrap();
        assert_eq!(fs::read_to_string(path).unwrap(), "renamed\n");
    });
    crate::child::assert_passes(crate::child::this_test("/proc/self/comm").spawn().unwrap());
}
