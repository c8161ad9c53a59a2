use std::fs;

use futures::TryStreamExt;

use crate::process::*;

#[path = "../watch/changes.rs"]
mod changes;

#[test]
fn it_prints_a_change_and_stops_when_its_listener_leaves() {
    let folder = tempfile::tempdir().unwrap();
    let mut watch = Running::start(example("watch").arg(folder.path()).arg("--count=1"));
    assert!(watch.line().starts_with("watching"));
    let path = folder.path().join("new\nfile");
    fs::write(&path, "").unwrap();
    assert_eq!(
        [watch.line(), watch.line()],
        [format!("created [{path:?}]"), "stopped watching".into()]
    );
    assert!(watch.child.wait().unwrap().success());
}

#[test]
fn a_missing_folder_is_named() {
    assert!(
        complaint(example("watch").arg("no-such-folder").output().unwrap())
            .contains("no-such-folder")
    );
}

#[tokio::test]
async fn the_watcher_lives_as_long_as_the_stream_and_no_longer() {
    let is_registered =
        || open_files(std::process::id()).iter().any(|file| file.ends_with("anon_inode:inotify"));
    let folder = tempfile::tempdir().unwrap();
    let (mut changes, flow) = changes::watch(folder.path()).unwrap();
    fs::write(folder.path().join("file"), "").unwrap();
    assert!(changes.try_next().await.unwrap().unwrap().0.starts_with("created"));
    assert!(is_registered());

    drop(changes);
    flow.await.unwrap();
    eventually("the watcher was unregistered", || !is_registered());
}
